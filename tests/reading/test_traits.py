import gzip

import pandas as pd
import pytest

import mulch
from mulch.reading.traits import read_pairs, read_traits

EVENTS = mulch.Events(["ann", "bob", "007"], ["bob", "007", "ann"], [1, 2, 3])
NAMES = ["ann", "bob", "007"]
NUMBERED = mulch.Events([1, 2, 3], [2, 3, 1], [1, 2, 3])


def traits_in(tmp_path, text, events=EVENTS, encoding="utf-8"):
    (tmp_path / "nodes.csv").write_bytes(text.encode(encoding))
    return read_traits(tmp_path / "nodes.csv", events)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,age\nann,1.5\nbob,2\n007,3\n", "utf-8"),
        ("age;who\r\n1,5;ann\r\n2; bob \r\n3;007\r\n", "utf-16"),
        ("Our staff\nname\tage\nann\t1.5\nbob\t2\n007\t3\n", "utf-8-sig"),
        ('"age"\t"x"\n"ann"\t1.5\t0\n"bob"\t2\t0\n"007"\t3\t0\n', "cp1252"),
    ],
)
def test_traits_are_read_as_people_store_them(tmp_path, text, encoding, recwarn):
    assert traits_in(tmp_path, text, encoding=encoding).age.to_dict() == {
        "ann": 1.5,
        "bob": 2,
        "007": 3,
    }


def test_other_formats_give_the_same(tmp_path):
    table = pd.DataFrame({"team": ["NA", "b", "b"], "id": [3, 1, 2], "boss": [True, False, False]})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    table.to_parquet(tmp_path / "a.parquet")
    table.to_json(tmp_path / "a.json", orient="records")
    (tmp_path / "a.gz").write_bytes(gzip.compress(table.to_csv(index=False).encode()))
    for source in (*tmp_path.iterdir(), table, table.set_index("id")):
        traits = read_traits(source, NUMBERED)
        assert traits.loc[[1, 2, 3]].to_numpy().tolist() == [
            ["b", False],
            ["b", False],
            ["NA", True],
        ]


def test_a_file_without_a_header_loses_no_row(tmp_path):
    assert traits_in(tmp_path, "ann x\nbob y\n007 x\n").column1.tolist() == ["x", "y", "x"]


def test_names_that_do_not_match_are_counted(tmp_path):
    with pytest.warns(mulch.DataWarning) as caught:
        traits_in(tmp_path, "name,age\nann,1\nBob,2\n7,3\ncy,4\n")
    assert [str(warning.message)[:27] for warning in caught] == [
        "2 node(s) of the events hav",
        "3 node(s) among the traits ",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,age\nx,1\ny,2\n", "no column names any node"),
        ("name,age\nann,1\nann,2\n", "each node may stand once.*ann"),
        ("name,age,age\nann,1,2\n", "each column may stand once"),
        ("ann\nbob\n", "two columns or more"),
        ("", "nodes.csv: "),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, cause):
    with pytest.raises(mulch.InputError, match=cause):
        traits_in(tmp_path, text)


def test_a_name_in_both_modes_needs_its_mode(tmp_path):
    events = mulch.Events(["a", "b"], ["a", "c"], [1, 2], network="two_mode")
    with pytest.raises(mulch.InputError, match="add a column 'mode'"):
        traits_in(tmp_path, "id,x\na,1\nb,2\nc,3\n", events)
    text = "id,mode,x\na,sender,1\nb,sender,2\na,receiver,3\nc,receiver,4\n"
    assert traits_in(tmp_path, text, events).x[("receiver", "a")] == 3


def test_pairs_go_by_their_headings(tmp_path):
    (tmp_path / "pairs.csv").write_text("weight,to,from\n2,ann,bob\n1,ann,cy\n")
    with pytest.warns(mulch.DataWarning, match="1 pair.* unknown node .first: line 3"):
        pairs = read_pairs(tmp_path / "pairs.csv", EVENTS, EVENTS.nodes)
    assert pairs.to_numpy().tolist() == [[2, 1, 2]]


@pytest.mark.parametrize("nodes", [[0, 1, 2], ["0", "1", "2"]])
def test_row_numbers_are_the_nodes_unless_a_column_is(nodes):
    events = mulch.Events(nodes, nodes[1:] + nodes[:1], [1, 2, 3])
    table = pd.DataFrame({"rank": [2, 0, 1], "team": list("abc")})
    by_row = read_traits(table, events)
    by_id = read_traits(table.rename(columns={"rank": "id"}), events)
    assert by_row.team[nodes].tolist() == list("abc")
    assert by_id.team[nodes].tolist() == list("bca")
    assert (list(by_row), list(by_id)) == (["rank", "team"], ["team"])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["yes", "No", "NA"], [True, False, None]),
        (["TRUE", "false", "true"], [True, False, True]),
        (["1e3", "-.5", "n/a"], [1000, -0.5, None]),
        (["1", "20", "300"], [1, 20, 300]),
        (["1,5", "2,250", "3"], [1.5, 2.25, 3]),
        (["01", "20", "30"], ["01", "20", "30"]),
        (["a", "", "b"], ["a", None, "b"]),
        (["", "", ""], [None] * 3),
    ],
)
def test_the_kind_of_a_column(tmp_path, cells, expected):
    rows = "".join(f"{name};{cell};z\n" for name, cell in zip(NAMES, cells, strict=True))
    column = traits_in(tmp_path, "name;x;y\n" + rows).x
    assert [None if pd.isna(cell) else cell for cell in column] == expected


def test_typed_columns_stay_as_they_are():
    table = pd.DataFrame({"x": pd.Categorical(["1", "2", "1"]), "y": [1e-20, 2, 3]}, NAMES)
    pd.testing.assert_frame_equal(read_traits(table, EVENTS), table)


def test_titles_and_rows_without_a_name_are_counted(tmp_path):
    text = "Staff,,,\nof 2024,,,\nname,a,b,\nann,1,2,\nbob,1,2,x\n007,1,2,x\n,1,2,x\nann2,1,2,x\n"
    with pytest.warns(mulch.DataWarning) as caught:
        traits = traits_in(tmp_path, text)
    assert list(traits) == ["a", "b", "column3"]
    assert [str(warning.message) for warning in caught] == [
        "skipped 2 title line(s) above the table",
        "left out 1 row(s) of traits that name no node",
        "1 node(s) among the traits have no events: 'ann2'",
    ]


def test_a_first_row_of_numbers_is_no_header(tmp_path, recwarn):
    traits = traits_in(tmp_path, "cy,4\nann,1\nbob,2\n007,3\n")
    assert traits.column1.to_dict() == {"cy": 4, "ann": 1, "bob": 2, "007": 3}


def test_the_column_with_most_names_has_the_nodes(tmp_path):
    traits = traits_in(tmp_path, "boss id,who,deputy\n1,1,3\n1,2,1\n2,3,2\n", NUMBERED)
    assert traits.deputy.to_dict() == {1: 3, 2: 1, 3: 2}


def test_nodes_that_are_floats_match_whole_numbers(tmp_path):
    events = mulch.Events([1.0, 2.5], [2.5, 1.0], [1, 2])
    assert traits_in(tmp_path, "id,x\n1,a\n2.5,b\n", events).x.to_dict() == {1: "a", 2.5: "b"}


def test_an_index_that_lacks_a_node_still_names_the_rest():
    with pytest.warns(mulch.DataWarning, match="1 node.* no traits: '007'"):
        traits = read_traits(pd.DataFrame({"x": [1, 2]}, ["bob", "ann"]), EVENTS)
    assert traits.to_dict() == {"x": {"bob": 1, "ann": 2}}
    with pytest.raises(mulch.InputError, match=r"^no column names"):
        read_traits(pd.DataFrame({"x": [1, 2], "y": [1, 2]}), EVENTS)


def test_two_modes_go_by_name_or_by_the_index(tmp_path):
    events = mulch.Events(["a", "b"], ["c", "c"], [1, 2], network="two_mode")
    expected = {("sender", "a"): 1, ("sender", "b"): 2, ("receiver", "c"): 3}
    traits = traits_in(tmp_path, "id,mode,x\na,sender,1\nb,bus,2\nc,car,3\n", events)
    assert (traits.x.to_dict(), list(traits)) == (expected, ["mode", "x"])
    with pytest.warns(mulch.DataWarning, match="no traits"):
        assert len(read_traits(pd.Series(expected)[1:].to_frame("x"), events)) == 2
    pairs = read_pairs(pd.DataFrame({"x": ["b"], "y": ["c"]}), events, events.nodes)
    assert pairs.to_numpy().tolist() == [[1, 2, 1]]


def test_pairs_without_headings_go_by_position():
    table = pd.DataFrame({"to": ["ann", "007"], "b": ["007", "bob"], "c": [0.5, 2]}, [7, 9])
    assert read_pairs(table, EVENTS, EVENTS.nodes).to_numpy().tolist() == [[1, 0, 0.5], [0, 2, 2]]
    for bad, cause in (
        (table.assign(d=1), "at most one value"),
        (table.assign(c=["x", "y"]), "'c'. must all be numbers"),
        (table.assign(c=[1, None]), "must all be numbers"),
    ):
        with pytest.raises(mulch.InputError, match=cause):
            read_pairs(bad, EVENTS, EVENTS.nodes)
