"""Effects against statsmodels, and against slow transcriptions."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.discrete.conditional_models import ConditionalLogit
from support import two_blocks

import mulch
from mulch import cli
from mulch.analysis.effects.survey import holm
from mulch.pipeline.studies.networks import enron_staff

pytestmark = pytest.mark.filterwarnings("ignore::mulch.DataWarning")

N = 9  # the last node has no event
RNG = np.random.default_rng(0)
TRAITS = pd.DataFrame(
    {"team": list("aaaabbbcc"), "age": RNG.uniform(20, 60, N), "the boss": np.arange(N) % 3 == 0}
)
FRIENDS = pd.DataFrame({"sender": [0, 1, 2, 5], "receiver": [3, 0, 7, 2], "value": [1, 2, 1, 0.5]})
FORMULA = "same(team) + difference(age) + receive(team) + send('the boss'):receive(age) + tie(f)"
MODEL = two_blocks(N - 1, mu=0.03)
EVENTS = MODEL.simulate(40, 0)


def terms_of(i, j):
    team, age, boss = (TRAITS[name] for name in TRAITS)
    tie = FRIENDS.value[(FRIENDS.sender == i) & (FRIENDS.receiver == j)].sum()
    by_team = [team[i] == team[j], abs(age[i] - age[j]), team[j] == "b", team[j] == "c"]
    return np.array([*by_team, boss[i] * age[j], tie], float)


TERMS = {pair: terms_of(*pair) for pair in permutations(range(N), 2)}


def effects(events=EVENTS, formula=FORMULA, nodes=TRAITS, **options):
    return mulch.effects(events, formula, nodes, {"f": FRIENDS}, **options)


def assert_agree(table, fit):
    assert table.estimate.to_numpy() == pytest.approx(fit.params[: len(table)], abs=1e-6)
    assert table.std_error.to_numpy() == pytest.approx(fit.bse[: len(table)], abs=1e-6)


def poisson(events, design):
    counts = events.to_frame().value_counts(["sender", "receiver"])
    observed = np.array([counts.get(pair, 0) for pair in design])
    columns = sm.add_constant(np.array(list(design.values()), float), prepend=False)
    return sm.GLM(observed, columns, sm.families.Poisson()).fit(tol=1e-13)


def test_traits_alone_are_a_poisson_regression():
    table = effects(errors="classical")
    assert_agree(table, poisson(EVENTS, TERMS))
    assert list(table) == ["estimate", "std_error", "low", "high", "p_value"]
    assert table.index[2] == "receive(team=b vs a)"


def test_an_undirected_pair_has_both_its_ends():
    rows = EVENTS.to_frame()
    events = mulch.Events(rows.sender, rows.receiver, rows.time, network="undirected")
    age, team = TRAITS.age, TRAITS.team
    design = {(i, j): [age[i] + age[j], team[i] == team[j]] for i, j in TERMS if i < j}
    table = effects(events, "send(age) + same(team)", errors="classical")
    assert_agree(table, poisson(events, design))


def test_each_mode_needs_only_its_own_traits():
    rows = EVENTS.to_frame()
    events = mulch.Events(rows.sender, rows.receiver + 10, rows.time, network="two_mode")
    age = TRAITS.age[:8]
    traits = pd.concat([age.to_frame(), age.rename("price").set_axis(range(10, 18))])
    design = {(i, j + 10): [age[i], age[j]] for i in range(8) for j in range(8)}
    table = mulch.effects(events, "send(age) + receive(price)", traits, errors="classical")
    assert_agree(table, poisson(events, design))


@pytest.mark.parametrize("given", [None, "sender"])
@pytest.mark.parametrize("sessions", [False, True])
def test_with_a_history_they_are_a_conditional_logit(given, sessions):
    rows = EVENTS.to_frame()[:90]
    rows["time"] = rows.time.round(1)
    runs = (rows.time // 8).to_numpy() if sessions else None
    events = mulch.Events(rows.sender, rows.receiver, rows.time, nodes=range(N), sessions=runs)
    traits = TRAITS.assign(gone=[np.nan] * 8 + [6])
    design, chosen, sets = [], [], []
    for run in events.sessions():
        for sender, receiver, time in run.to_frame().itertuples(index=False):
            pairs = [pair for pair in TERMS if given is None or pair[0] == sender]
            pairs = [pair for pair in pairs if time <= 6 or 8 not in pair]
            rates = MODEL.intensity(run, *np.transpose(pairs), time)
            design += [
                [*TERMS[pair], np.log(rate)] for pair, rate in zip(pairs, rates, strict=True)
            ]
            chosen += [pair == (sender, receiver) for pair in pairs]
            sets += [len(sets)] * len(pairs)
    logit = ConditionalLogit(np.array(chosen, int), np.array(design), groups=np.array(sets))
    fit = logit.fit(method="newton", disp=False)
    table = effects(
        events, nodes=traits, model=MODEL, given=given, errors="classical", leaves="gone"
    )
    assert_agree(table, fit)
    assert table.attrs["kappa"] == pytest.approx(fit.params[-1], abs=1e-6)
    assert table.attrs["log_likelihood"] == pytest.approx(fit.llf, abs=1e-6)


def test_dyadic_errors_sum_over_the_pairs_that_share_a_node():
    fit = poisson(EVENTS, TERMS)
    influence = fit.model.score_obs(fit.params) @ fit.cov_params()

    def summed(linked):
        links = np.array([[linked(set(one), set(other)) for other in TERMS] for one in TERMS])
        return np.diag(influence.T @ links @ influence)[:-1]

    variances = np.maximum(summed(lambda a, b: bool(a & b)), summed(lambda a, b: a == b))
    with pytest.warns(mulch.DataWarning, match="a few dozen nodes"):
        assert effects().std_error.to_numpy() == pytest.approx(np.sqrt(variances), rel=1e-6)


@pytest.mark.parametrize("network", ["directed", "undirected", "two_mode"])
@pytest.mark.parametrize("history", [False, True])
def test_a_sample_agrees_with_all_pairs(network, history):
    rows = two_blocks(170, mu=0.0003).simulate(15, 0).to_frame()
    events = mulch.Events(rows.sender, rows.receiver, rows.time, network=network)
    traits = pd.DataFrame({"early": [name < 102 for name in events.names]}, events.nodes)
    model = mulch.MULCH(timescales=[2, 0.1]).fit(events) if history else None
    options = {"model": model, "errors": "classical"}
    exact = mulch.effects(events, "same(early)", traits, max_pairs=10**8, **options)
    with pytest.warns(mulch.DataWarning, match="a sample of"):
        sampled = mulch.effects(events, "same(early)", traits, max_pairs=13_000, **options)
    assert exact.attrs["n_draws"] is None
    assert abs(sampled.estimate - exact.estimate).item() < sampled.std_error.item()
    if history:
        kappas = [table.attrs["kappa"] for table in (sampled, exact)]
        assert abs(kappas[0] - kappas[1]) < 2 * sampled.attrs["kappa_std_error"]


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("same(teem)", {}, "did you mean 'team'"),
        ("sme(team)", {}, "did you mean 'same'"),
        ("same(team) + __import__('os').system('ls')", {}, "cannot read the terms from"),
        ("same(team) +", {}, "to their end"),
        ("same(team)", {"nodes": TRAITS[1:]}, "1 node.* no traits: 0"),
        ("send(age)", {"nodes": TRAITS.assign(age=TRAITS.age[1:])}, "missing for 1 node"),
        ("send(one)", {"nodes": TRAITS.assign(one=1)}, r"send\(one\) .* constant"),
        ("send(age)", {"given": "sender"}, "constant"),
        ("send(age) + send(x)", {"nodes": TRAITS.assign(x=2 * TRAITS.age)}, "collinear with send"),
        (
            "same(team) + send(x)",
            {"nodes": TRAITS.assign(x=TRAITS.index == 8)},
            r"x\) .* separates",
        ),
        ("difference(team)", {}, "needs numbers"),
        ("send(team, reference=z)", {}, "no level 'z'"),
        ("tie(g)", {}, "no table of pairs"),
        ("same(team)", {"enters": "age"}, "before a node enters"),
    ],
)
def test_errors_name_the_cause(formula, options, cause):
    with pytest.raises(mulch.InputError, match=cause):
        effects(formula=formula, **options)


def test_holm_is_that_of_statsmodels():
    p_values = RNG.uniform(size=12) ** 4
    assert holm(p_values) == pytest.approx(sm.stats.multipletests(p_values, method="holm")[1])


def test_perry_and_wolfes_figures(mirror):
    names = ("employees", "messages", "recipients")
    paths = [mirror / "enron-employees" / f"{name}.tsv" for name in names]
    marks = ["department=Legal", "department=Trading", "seniority=Junior", "gender=Female"]
    terms = [f"receive({mark})" for mark in marks]
    terms += [f"send({one}):receive({other})" for one in marks for other in marks]
    events, traits = enron_staff.events(paths, 5), enron_staff.traits(paths)
    table = mulch.effects(events, "+".join(terms), traits, given="sender")
    assert table.estimate[4::5].tolist() == pytest.approx([3.70, 1.92, 1.70, 0.83], abs=0.01)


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
