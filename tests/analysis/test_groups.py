import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import mulch
from mulch import cli
from mulch.analysis.groups import describe_groups
from mulch.pipeline.studies.networks.made_up import rewired, timing_only

pytestmark = pytest.mark.filterwarnings("ignore::mulch.ConvergenceWarning")


def planted(rates, size=12, n_events=1500, seed=0, **options):
    """Bursts between nodes of unequal activity, at `rates` between the groups."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(len(rates)), size)
    activity = rng.gamma(6, size=len(groups))
    chances = np.array(rates, float)[groups][:, groups] * np.outer(activity, activity)
    np.fill_diagonal(chances, 0)
    pairs = rng.choice(chances.size, n_events // 2, p=chances.ravel() / chances.sum())
    lengths = rng.geometric(0.5, len(pairs))
    src, dst = np.divmod(np.repeat(pairs, lengths), len(groups))
    times = np.repeat(rng.uniform(0, 1000, len(pairs)), lengths) + rng.exponential(1, len(src))
    if options.pop("sessions", False):
        options["sessions"] = times // 200
    return mulch.Events(src, dst, times, **options), groups


def communities(count, inside=15):
    return 1 + (inside - 1) * np.eye(count)


def agreement(model, events, groups):
    return adjusted_rand_score(groups[events.names], model.labels_)


def described(model, events, traits=None):
    return describe_groups(model, events, model.block_confidence(events), None, traits)


@pytest.mark.parametrize("options", [{}, {"network": "undirected"}, {"sessions": True}])
def test_communities_are_found_off_the_grid(options):
    events, groups = planted(communities(5), n_events=2500, **options)
    model = mulch.auto_fit(events)
    assert model.n_blocks == 5
    assert agreement(model, events, groups) > 0.9
    assert {block.kind for block in described(model, events).blocks} == {"community"}


def test_each_mode_gets_its_groups():
    rates = np.kron([[0, 1], [0, 0]], communities(3))
    events, groups = planted(rates, network="two_mode")
    model = mulch.auto_fit(events)
    assert model.n_blocks == 3
    assert agreement(model, events, groups) > 0.9


def test_groups_that_deal_with_others_are_roles():
    events, groups = planted([[1, 12], [12, 1]], size=25, n_events=1000)
    model = mulch.auto_fit(events)
    assert agreement(model, events, groups) > 0.9
    blocks = described(model, events).blocks
    assert [(block.kind, block.favourite) for block in blocks] == [("role", 1), ("role", 0)]


def test_blocks_that_differ_in_timing_alone_are_found():
    events, groups = timing_only(7)
    model = mulch.auto_fit(events)
    assert agreement(model, events, groups.to_numpy()) > 0.9
    replying = described(model, events).blocks[model.labels_[0]]
    assert (replying.kind, replying.cause[0]) == ("timing", "reciprocal")


@pytest.mark.parametrize("seed", range(3))
def test_a_rewired_network_has_one_block(seed):
    events, _ = planted(communities(5), seed=seed)
    shuffled = rewired(events, seed).events

    def n_partners(own):
        return np.bincount(own.coded.pairs.src).tolist()

    assert n_partners(shuffled) == n_partners(events)
    assert mulch.auto_fit(shuffled).n_blocks == 1


def test_a_given_number_of_blocks_gets_the_better_start():
    events, groups = planted(communities(7), n_events=2500)
    assert agreement(mulch.auto_fit(events, 7), events, groups) > 0.9
    assert agreement(mulch.MULCH(7, start="groups").fit(events), events, groups) > 0.9
    assert mulch.auto_fit(events, 7, start="spectral").start == "spectral"


def test_misplaced_nodes_are_less_sure():
    events, groups = planted(communities(3, inside=4), size=30, n_events=1500)
    model = mulch.auto_fit(events, 3)
    truth = pd.Series(groups[events.nodes], events.nodes)
    is_right = truth == truth.groupby(model.labels_).transform(lambda own: own.mode()[0])
    confidence = model.block_confidence(events)
    assert (~is_right).sum() >= 3
    assert confidence[~is_right].mean() < confidence[is_right].mean() - 0.05


def test_the_report_says_which_trait_lines_up(tmp_path, capsys):
    events, groups = planted(communities(3))
    events.to_frame().to_csv(tmp_path / "events.csv", index=False)
    traits = {"id": range(36), "coin": ["a", "b"] * 18, "<team>": [f"<{g}>" for g in groups]}
    pd.DataFrame(traits).to_csv(tmp_path / "nodes.csv", index=False)
    files = [str(tmp_path / "events.csv"), "--nodes", str(tmp_path / "nodes.csv")]
    assert cli.main(["fit", *files, "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "The blocks line up with &lt;team&gt;." in page
    assert "They are communities" in page
    assert "<team>" not in page
    assert list(pd.read_csv(tmp_path / "blocks.csv")) == ["node", "block", "confidence"]
