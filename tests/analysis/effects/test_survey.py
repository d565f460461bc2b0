"""The terms that are chosen for a table of traits, and their two tables."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import random_events, two_blocks

import mulch
from mulch import cli
from mulch.analysis.effects.setting import Setting
from mulch.analysis.effects.survey import holm, planned, survey

pytestmark = pytest.mark.filterwarnings("ignore::mulch.DataWarning")

NODES = np.arange(30)
EVENTS = random_events(0, 30, 600, ties=False)


def plan_for(values, events=EVENTS, given=None):
    traits = pd.DataFrame({"x": values}, events.nodes)
    return planned(Setting.of(events, traits, given=given), None)


def names(plan):
    return [column.name for column in plan.columns]


def of_kind(network):
    rows = EVENTS.to_frame()
    if network == "two_mode":
        return mulch.Events(rows.sender % 15, rows.receiver % 15, rows.time, network=network)
    return mulch.Events(rows.sender, rows.receiver, rows.time, network=network)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (NODES % 2 == 0, ["same(x)", "send(x)", "receive(x)"]),
        (NODES % 2, ["same(x)", "send(x)", "receive(x)"]),
        (NODES % 3 / 2, ["difference(x)", "send(x)", "receive(x)"]),
        (list("abcde" * 6), ["same(x)"]),
        (
            list("a" * 9 + "bcd" * 7),
            ["same(x)", *(f"{end}(x={b} vs a)" for end in ("send", "receive") for b in "bcd")],
        ),
    ],
)
def test_each_kind_of_trait_gets_its_terms(values, expected):
    assert names(plan_for(values)) == expected


def test_an_end_that_cannot_differ_gets_no_term():
    assert names(plan_for(NODES % 2, given="sender")) == ["same(x)", "receive(x)"]
    assert len(names(plan_for(NODES % 2, of_kind("undirected")))) == 2


def test_a_trait_of_one_mode_is_tested_on_that_mode():
    events = of_kind("two_mode")
    is_sender = events.at_risk.modes == 0
    assert names(plan_for(np.where(is_sender, NODES % 2, np.nan), events)) == ["send(x)"]
    assert names(plan_for(np.where(is_sender, np.nan, NODES % 2), events)) == ["receive(x)"]


def test_a_level_needs_five_nodes():
    plan = plan_for(list("a" * 21 + "b" * 5 + "c" * 4))
    assert names(plan) == ["same(x)", "send(x=b vs a)", "receive(x=b vs a)"]
    assert list(plan.skipped) == ["send(x=c vs a)", "receive(x=c vs a)"]
    assert names(plan_for(NODES < 4)) == []
    assert len(names(plan_for(NODES < 5))) == 3


def test_a_missing_value_changes_no_term():
    assert names(plan_for([np.nan, *NODES[1:] / 7])) == names(plan_for(NODES / 7))
    assert names(plan_for([None] * 6 + list("ab" * 12))) == names(plan_for(list("ab" * 15)))
    events = of_kind("two_mode")
    assert names(plan_for([np.nan, *NODES[1:] % 2], events)) == ["same(x)", "send(x)", "receive(x)"]


@pytest.mark.parametrize(("n_lacking", "skipped"), [(6, []), (12, ["rare"])])
def test_one_trait_may_not_cost_the_others_half_of_the_events(n_lacking, skipped):
    traits = pd.DataFrame({"x": NODES % 2, "rare": np.where(n_lacking > NODES, np.nan, NODES / 7)})
    assert list(planned(Setting.of(EVENTS, traits), None).skipped) == skipped
    assert planned(Setting.of(EVENTS, traits[["rare"]]), None).skipped == {}


@pytest.mark.parametrize(
    ("values", "options", "kinds"),
    [
        (NODES % 10, {}, ["same", "difference"]),
        (NODES % 11, {}, ["difference"]),
        (NODES % 10, {"numbers": "x"}, ["difference"]),
        (NODES % 10, {"categories": "x"}, ["same"]),
    ],
)
def test_a_few_whole_numbers_are_tried_as_a_category_too(values, options, kinds):
    traits = mulch.read_traits(pd.DataFrame({"x": values}), EVENTS, **options)
    found = [column.factors[0].kind for column in planned(Setting.of(EVENTS, traits), None).columns]
    assert [kind for kind in found if kind in ("same", "difference")] == kinds


def test_the_tables_are_those_of_effects_without_the_terms_that_have_no_estimate():
    traits = pd.DataFrame({"x": NODES % 2 == 0, "twin": NODES % 2 == 0, "since": -NODES % 7})
    friends = {"f": pd.DataFrame({"sender": NODES, "receiver": (NODES + 1) % 30})}
    setting = Setting.of(EVENTS, traits, friends)
    model = mulch.MULCH.from_parameters([[0.01]], [[[0.3] + [0] * 5]], [[[1]]], [1], n_nodes=30)
    found = survey(planned(setting, None, reserved=("since",)), model, "dyadic", 0)
    terms = "tie(f) + same(x) + send(x) + receive(x)"
    for table, own in ((found.alone, None), (found.beyond, model)):
        expected = mulch.effects(EVENTS, terms, traits, friends, own)
        expected["p_adjusted"] = sm.stats.multipletests(expected.p_value, method="holm")[1]
        pd.testing.assert_frame_equal(table, expected)
    assert found.plan.skipped["same(twin)"] == "it is collinear with same(x)"
    with pytest.raises(mulch.InputError, match=r"same\(twin\) has no estimate"):
        survey(planned(setting, "same(x) + same(twin)"), model, "dyadic", 0)
    with pytest.raises(mulch.InputError, match="Left out: x, as it is the same for all"):
        survey(plan_for(NODES * 0), model, "dyadic", 0)


def test_holm_is_that_of_statsmodels():
    p_values = np.random.default_rng(0).uniform(size=12) ** 4
    assert holm(p_values) == pytest.approx(sm.stats.multipletests(p_values, method="holm")[1])


def test_the_commands_pick_terms_and_skip_names(tmp_path, capsys):
    two_blocks(40, mu=0.001).simulate(100, 0).to_frame().to_csv(tmp_path / "e.csv", index=False)
    ids = np.arange(40)
    traits = {"id": ids, "name": [f"n{i}" for i in ids], "<b>$team$": np.where(ids < 24, "x", "=y")}
    pd.DataFrame(traits).to_csv(tmp_path / "n.csv", index=False)
    files = [str(tmp_path / "e.csv"), "--nodes", str(tmp_path / "n.csv")]
    assert cli.main(["effects", *files, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    same = result["effects"][0]
    assert same["term"] == "same(<b>$team$)"
    assert same["alone_estimate"] > same["beyond_estimate"] > same["beyond_low"] > 0
    assert list(result["skipped"]) == ["name"]

    assert cli.main(["fit", *files, "--out", str(tmp_path), "--blocks", "1"]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "Nodes with the same &lt;b&gt;$team$ deal with each other" in page
    assert "These are associations" in page
