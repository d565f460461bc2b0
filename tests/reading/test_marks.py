"""Types and weights stay with their events."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import mulch
from mulch import cli

ROWS = pd.DataFrame(
    {
        "from": list("abcaba"),
        "to": ["b", "a;c", "a", "b", "c", "b"],
        "time": [3, 1, 2, 3, 5, 3],
        "kind": ["text", "call", "text", "call", "call", "call"],
        "minutes": [1, 2.5, 0, 4, 5, 3],
    }
)
MARKS = {"type": "kind", "weight": "minutes", "split_receivers": ";"}
EXPECTED = [
    ["b", "a", 1, "call", 2.5],
    ["b", "c", 1, "call", 2.5],
    ["c", "a", 2, "text", 0],
    ["a", "b", 3, "call", 3],
    ["a", "b", 3, "call", 4],
    ["a", "b", 3, "text", 1],
    ["b", "c", 5, "call", 5],
]


def rows_of(events):
    return events.to_frame().to_numpy().tolist()


@pytest.mark.parametrize("seed", range(3))
def test_each_receiver_gets_them_whatever_the_order_of_the_rows(seed, tmp_path):
    ROWS.sample(frac=1, random_state=seed).to_csv(
        tmp_path / "e.csv", index=False, sep="\t", decimal=","
    )
    events = mulch.read_events(tmp_path / "e.csv", **MARKS)
    assert rows_of(events) == EXPECTED
    assert "Weight: column 4 ('minutes'). These are for effects" in str(events.reading)
    assert list(mulch.read_events(ROWS, split_receivers=";").to_frame()) == [
        "sender",
        "receiver",
        "time",
    ]


def test_they_survive_splitting_joining_and_spreading():
    events = mulch.read_events(ROWS, **MARKS)
    first, second = events.split(3)
    assert rows_of(first) + rows_of(second) == rows_of(first.followed_by(second)) == EXPECTED
    spread = events.spread_ties(1).to_frame()
    assert spread.weight.tolist() != events.weights.tolist()
    assert sorted(spread.assign(time=np.floor(spread.time)).to_numpy().tolist()) == sorted(EXPECTED)


def test_a_row_is_no_mirror_image_of_one_of_another_type():
    rows = pd.DataFrame(
        {"from": list("abab"), "to": list("baba"), "time": [1, 1, 2, 2], "kind": list("xxxy")}
    )
    events = mulch.read_events(rows, network="undirected", drop_mirrored=True, type="kind")
    assert events.types.tolist() == ["x", "x", "y"]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("call,-1", "line 3: the weight .* is '-1'"),
        ("call,", "line 3: the weight"),
        ("call,long", "line 3: the weight .* is 'long'"),
        ("call,inf", "line 3: the weight"),
        (",2", "line 3: the type .* is missing"),
    ],
)
def test_a_wrong_cell_is_an_error_that_names_its_line(cells, cause, tmp_path):
    (tmp_path / "e.csv").write_text(f"from,to,time,kind,minutes\na,b,1,call,1\nb,a,2,{cells}\n")
    with pytest.raises(mulch.InputError, match=cause):
        mulch.read_events(tmp_path / "e.csv", **MARKS)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ({"weights": [1, -1]}, "negative.* row 1"),
        ({"weights": [1, "x"]}, "must be numbers"),
        ({"weights": [1]}, "1 weights for 2 events"),
        ({"types": [None, "a"]}, "no type"),
    ],
)
def test_so_is_a_wrong_argument(marks, cause):
    with pytest.raises(mulch.InputError, match=cause):
        mulch.Events([0, 1], [1, 0], [1, 2], **marks)


def test_a_model_ignores_them_says_so_and_remembers_the_options(tmp_path, capsys):
    ROWS.to_csv(tmp_path / "e.csv", index=False)
    with pytest.warns(mulch.DataWarning, match="ignore types and weights"):
        model = mulch.CHIP().fit(mulch.read_events(tmp_path / "e.csv", **MARKS))
    plain = mulch.CHIP().fit(mulch.read_events(tmp_path / "e.csv", split_receivers=";"))
    assert model.log_likelihood_ == plain.log_likelihood_
    model.save(tmp_path / "m.json")
    assert mulch.load(tmp_path / "m.json").preparation_.options == MARKS
    cli.main(
        [
            "effects",
            str(tmp_path / "e.csv"),
            "--model",
            str(tmp_path / "m.json"),
            "--terms",
            "inertia(type=call)",
        ]
    )
    assert "--type kind --weight minutes" in capsys.readouterr().err


def test_a_remembered_weight_may_be_blank_where_it_is_of_no_use(tmp_path, capsys):
    events, model = str(tmp_path / "e.csv"), str(tmp_path / "m.json")
    ROWS.to_csv(events, index=False)
    with pytest.warns(mulch.DataWarning):
        mulch.CHIP().fit(mulch.read_events(events, **MARKS)).save(model)
    ROWS.assign(minutes=[None, *ROWS.minutes[1:]]).to_csv(events, index=False)
    predict = ["predict", model, events, "--window", "1"]
    assert cli.main(predict) == 0
    effects = ["effects", events, "--model", model, "--terms=inertia()"]
    for words in ([*predict, "--weight=minutes"], effects):
        assert cli.main(words) != 0
        assert "the weight in column 4" in capsys.readouterr().err


def test_a_command_says_once_that_its_many_fits_ignore_them(capsys):
    inputs = ROOT / "tests/fixtures/inputs"
    words = f"effects {inputs}/weighted.csv --weight weight --nodes {inputs}/staff.csv"
    assert cli.main(words.split()) == 0
    assert capsys.readouterr().err.count("ignore types and weights") == 1


def test_types_that_look_alike_get_a_warning():
    with pytest.warns(mulch.DataWarning, match="types that look alike.*Call"):
        mulch.read_events(ROWS.assign(kind=["Call", *ROWS.kind[1:]]), **MARKS)


@pytest.mark.parametrize(("mark", "heading"), [("weight", "time"), ("type", "source")])
def test_a_blank_remembered_mark_is_still_no_other_column(tmp_path, capsys, mark, heading):
    events, model = str(tmp_path / "e.csv"), str(tmp_path / "m.json")
    rows = pd.DataFrame({heading: [9, 8, 7], "from": [*"abc"], "to": [*"bca"], "start": [1, 2, 4]})
    rows.to_csv(events, index=False)
    with pytest.warns(mulch.DataWarning):
        mulch.CHIP().fit(mulch.read_events(events, **{mark: heading})).save(model)
    assert cli.main(["predict", model, events, "--window", "1"]) == 0
    whole = capsys.readouterr().out
    rows.assign(**{heading: [9, None, 7]}).to_csv(events, index=False)
    assert cli.main(["predict", model, events, "--window", "1"]) == 0
    said = capsys.readouterr()
    assert said.out == whole
    assert f"The {mark} is left unread" in said.err
