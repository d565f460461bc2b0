"""Choosing rows, and the layouts of other tools."""

import pandas as pd
import pytest
from support import ROOT, rows_of
from support import read_input as read

import mulch
from mulch import cli

CALLS = pd.DataFrame(
    {
        "from": list("abcab"),
        "to": list("bcaca"),
        "time": ["1", "3", "soon", "8", "9"],
        "type": ["call", "text", "note", "call", "text"],
        "long": [1.0, 0.0, None, 0.0, 1.0],
    }
)


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ({"type": "call"}, [1, 8]),
        ({"type": ["call", "text"]}, [1, 3, 8, 9]),
        ({"TYPE": "text", "long": 1}, [9]),
        ({"from": "a"}, [1, 8]),
    ],
)
def test_where_keeps_rows_and_counts_the_others(where, times, tmp_path):
    CALLS.to_csv(tmp_path / "a.csv")
    for source in (CALLS, tmp_path / "a.csv"):
        events = read(source, where=where)[0]
        assert events.times.tolist() == times
        assert f"Left out: {5 - len(times)} rows with other values" in str(events.reading)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"type": ["call", "fax"]}, "'fax' never occurs .* 'call', 'text', 'note'"),
        ({"kind": "call"}, "'kind' is not a column"),
        ({"type": "note", "long": 1}, "no row has all"),
        ("type=call", "must map columns"),
    ],
)
def test_where_names_what_is_wrong(where, cause):
    with pytest.raises(mulch.InputError, match=cause):
        read(CALLS, where=where)


def test_where_on_the_command_line(tmp_path, capsys):
    CALLS.to_csv(tmp_path / "a.csv")
    assert cli.main(["describe", str(tmp_path / "a.csv"), "--where=type=call", "--where=3=9"]) == 1
    line = ["describe", str(tmp_path / "a.csv"), "--where", "type=call", "--where", "type=text"]
    assert cli.main(line) == 0
    assert "4 events on" in capsys.readouterr().out


def test_mirrored_rows():
    assert "network='undirected' and drop_mirrored=True" in read("mirrored_rows.csv")[1]
    assert "counts twice" in read("mirrored_rows.csv", network="undirected")[1]
    events, said = read("mirrored_rows.csv", network="undirected", drop_mirrored=True)
    assert (len(events), events.reading.mirrored, said) == (12, 12, "")


def test_only_a_rows_own_mirror_image_is_dropped():
    frame = pd.DataFrame({"from": list("aabab"), "to": list("bbaca"), "time": [1, 1, 1, 1, 2]})
    events = read(frame, network="undirected", drop_mirrored=True)[0]
    assert rows_of(events) == [("a", "b", 1), ("a", "b", 1), ("a", "c", 1), ("a", "b", 2)]


def test_columns_without_a_name_at_the_end(tmp_path):
    events, said = read("unnamed_tail_columns.csv")
    assert (len(events), len(events.nodes), said) == (24, 6, "")
    (tmp_path / "a.csv").write_text("a,b,2024-01-01,\nb,a,2024-01-02,note\na,b,2024-01-05,\n")
    assert len(read(tmp_path / "a.csv")[0]) == 3


def test_gephis_timestamps_and_type():
    events = read("gephi_timeset.csv")[0]
    assert (len(events), len(events.nodes), events.reading.rows) == (6, 3, 3)
    assert "says Undirected" in read("type_undirected.csv")[1]
    assert len(read("gephi_timeset.csv", where={"Source": "Cy"})[0]) == 3


@pytest.mark.parametrize(
    ("cells", "times", "warns"),
    [
        (["<[1.0, 4.0]; [7.0, 9.0)>", "<[2.0, Infinity]>"], [1, 2, 7], False),
        (["<[1.0, 4.0]>", "<[2.0, 3.0]>"], [1, 2], True),
        (["<[1.0, 4.0]>", "<[2.0]>"], [1, 2, 4], False),
    ],
)
def test_gephis_intervals_begin_with_their_event(cells, times, warns):
    events, said = read(pd.DataFrame({"Source": [1, 2], "Target": [2, 1], "timeset": cells}))
    assert (events.times.tolist(), "taken as an interval" in said) == (times, warns)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("fit_crash.csv", r"2022-\d\d-\d\dT\d\d:\d\d:\d\d"),
        ("type_undirected.csv", r"2022-\d\d-\d\d"),
        ("integer64_times.rds", r"17\d{11}"),
        ("clock_only.csv", r"\d+:\d\d:\d\d"),
    ],
)
def test_simulated_times_can_be_written_as_the_history_has_them(name, written, tmp_path):
    history = read(name)[0]
    mulch.CHIP().fit(history).save(tmp_path / "model.json")
    line = f"simulate {tmp_path} --history {ROOT}/tests/fixtures/inputs/{name} --times-as-read"
    assert cli.main([*line.split(), "--out", str(tmp_path / "more.csv")]) == 0
    assert pd.read_csv(tmp_path / "more.csv", dtype=str).time.str.fullmatch(written).all()
    more = read(tmp_path / "more.csv")[0]
    assert history.end <= more.start < more.end <= history.end + history.duration
