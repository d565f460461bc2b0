import tracemalloc

import numpy as np
import oracles
import pytest
from sklearn.metrics import roc_auc_score
from support import random_events, rows_of, two_blocks

import mulch
from mulch.metrics import links

MODELS = [
    mulch.MULCH(3, [2, 0.1]),
    mulch.MULCH(2, [2, 0.1], excitations=2),  # with many tied scores
    mulch.MULCH(2, [2, 0.1], node_activity=2),
    mulch.CHIP(2),
    mulch.BHM(3),
    mulch.DLS(2),
]


@pytest.mark.parametrize("enumerated_up_to", [0, 10**6])
@pytest.mark.parametrize("protocol", ["strict", "published"])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_auc_equals_scikit_learns(model, protocol, enumerated_up_to, monkeypatch):
    monkeypatch.setattr(links, "_ENUMERATED_PAIRS", enumerated_up_to)
    monkeypatch.setattr(links, "_TIED", 0)  # scikit-learn knows only exact ties
    events = two_blocks(25, mu=0.002).simulate(60, 0)
    train, test = events.split(0.7)
    model.fit(train)
    starts = [test.start, test.times[10]]
    result = mulch.link_auc(model, test, train, 5, starts, protocol, exact=True)
    aligned = model.aligned(train.followed_by(test))
    for start, value in zip(starts, result.values, strict=True):
        forecast = model.forecaster(aligned)(start, 5)
        src, dst = forecast.rows(np.arange(len(aligned.nodes)))
        linked = {(i, j) for i, j, t in rows_of(events) if start <= t <= start + 5}
        truth = [
            pair in linked for pair in zip(aligned.nodes[src], aligned.nodes[dst], strict=True)
        ]
        loops = [0] * len(aligned.nodes) * (protocol == "published")
        assert value == pytest.approx(
            roc_auc_score(truth + loops, [*forecast.expected(src, dst), *loops]), abs=1e-9
        )


@pytest.mark.parametrize(("name", "index"), [("reality", 0), ("enron", 3), ("mid", 5)])
def test_the_authors_auc(name, index, reference, paper_data, monkeypatch):
    fit, expected = reference("mulch_fits")[index], reference("link_auc")[name]
    train, test, starts, window = paper_data(name)
    parameters = (fit[key] for key in ("mu", "alpha", "kernel_weights", "timescales"))
    model = mulch.MULCH.from_parameters(*parameters, labels=dict.fromkeys(fit["nodes"], 0))
    with_margin = mulch.link_auc(model, test, train, window, starts, "published")
    monkeypatch.setattr(links, "_TIED", 0)  # the authors' code knows only exact ties
    published = mulch.link_auc(model, test, train, window, starts, "published")
    assert with_margin.mean == pytest.approx(published.mean, abs=5e-4)
    strict = mulch.link_auc(model, test, train, window, starts)
    assert published.values[0] == pytest.approx(expected["first_window_published"], abs=1e-4)
    assert published.mean == pytest.approx(expected["mean_published"], abs=1e-4)
    assert strict.mean == pytest.approx(expected["mean_without_self_pairs"], abs=1e-4)


def test_sampling_stays_within_its_stated_error():
    truth = two_blocks(200, mu=0.0002)
    train, test = truth.simulate(100, 0).split(0.8)
    starts = np.linspace(81, 90, 10)
    exact, sampled = (
        mulch.link_auc(truth, test, train, 5, starts, exact=flag) for flag in (True, False)
    )
    assert exact.sampling_error == 0
    assert 0 < abs(sampled.mean - exact.mean) < 3 * sampled.sampling_error < 0.001


def test_empty_windows_are_counted_as_skipped():
    history, test = random_events(0), mulch.Events([0, 1], [1, 2], [30, 40])
    result = mulch.link_auc(mulch.CHIP().fit(history), test, history, 2, [29, 33, 39])
    assert (result.n_skipped, list(np.isnan(result.values))) == (1, [False, True, False])
    assert result.mean == np.nanmean(result.values)


def test_top_links_include_pairs_without_history(monkeypatch):
    monkeypatch.setattr("mulch.models.forecast.pairs._PAIRS_AT_ONCE", 1)
    model = two_blocks(12)
    model.alpha_[:, :, 2:] *= 100
    events = model.aligned(random_events(0, 12, 8, ties=False))
    expected = sorted(oracles.expected_events(model, events, 20, 1).values(), reverse=True)
    top = model.predict_links(events, 20, 1, top=15)
    assert top.probability.to_numpy() == pytest.approx(-np.expm1(-np.array(expected[:15])))


def test_no_array_over_all_pairs():
    train, test = random_events(0, 30_000, 20_000, ties=False).split(0.8)
    model = mulch.MULCH(2, [5], max_refine=1)
    mulch.link_auc(model.fit(train), test, train, 0.2, 1)  # compile outside the measurement
    tracemalloc.start()
    mulch.link_auc(model.fit(train), test, train, 0.2, 2)
    model.predict_links(train, train.end, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(train.nodes) ** 2 / 4  # bytes


def test_edgebank_has_an_auc():
    history = mulch.Events([0, 1], [1, 2], [0, 1])
    test = mulch.Events([0, 2], [1, 0], [2, 3], start=1)
    # Of the two links one was seen, and of the four other pairs one.
    assert mulch.link_auc(mulch.EdgeBank(), test, history, 2, [1.5]).mean == 5 / 8


@pytest.mark.parametrize("rule", [mulch.Recency(), mulch.EdgeBank()])
def test_a_rule_does_not_know_the_pairs_that_meet_later(rule):
    events = random_events(0, 200, 100, ties=False)
    full, past = (rule.forecaster(own)(5, 1) for own in (events, events.before(5)))
    assert (full.src.tolist(), full.dst.tolist()) == (past.src.tolist(), past.dst.tolist())


def test_the_mean_and_spread_are_over_the_scored_windows():
    model = two_blocks(8)
    history, test = model.simulate(100, 0).split(0.5)
    result = mulch.link_auc(model, test, history, 0.5)
    assert len(result.values) == 100
    assert result.std == pytest.approx(np.nanstd(result.values))
    assert 0 < result.n_skipped == np.isnan(result.values).sum()


def test_a_window_in_which_every_pair_meets_is_skipped():
    history, test = mulch.Events([0], [1], [0]), mulch.Events([0, 1], [1, 0], [2, 3], start=0)
    result = mulch.link_auc(mulch.EdgeBank(), test, history, 2, [1.5])
    assert np.isnan([result.mean, result.std]).all()
    assert (result.n_skipped, result.sampling_error) == (1, 0)
    assert mulch.link_auc(mulch.EdgeBank(), test, history, 1, [1.5]).mean == 1


def test_a_window_holds_both_its_ends():
    history, test = mulch.Events([0] * 6, [1] * 6, range(6)).split(1)
    (window,) = links.link_windows(mulch.Recency(), test, history, 2, [2], None)
    assert window.rows == slice(2, 5)


def test_windows_fall_evenly_wherever_they_fit():
    """The test's sessions last 2, 6 and 10, and a window 4."""
    times = [0, 1, 10, 12, 20, 26, 30, 40]
    history, test = mulch.Events([0] * 8, [1] * 8, times, sessions=np.arange(8) // 2).split(2)
    rng = np.random.default_rng(0)
    windows = links.link_windows(mulch.Recency(), test, history, 4, 2000, rng)
    starts = [window.start for window in windows]
    shares = np.histogram(starts, [20, 22, 30, 33, 36])[0] / 2000
    assert shares == pytest.approx([2 / 8, 0, 3 / 8, 3 / 8], abs=0.03)
    assert all(own.events.start <= own.start <= own.events.end - 4 for own in windows)
    assert links.link_windows(mulch.Recency(), test, history, 10, 1, rng)[0].length == 10
    with pytest.raises(mulch.InputError, match=r"longer than the test period, 10$"):
        links.link_windows(mulch.Recency(), test, history, 10.5, 1, rng)
    (alone,) = links.link_windows(mulch.Recency(), test.sessions()[2], history, 4, [31], None)
    assert len(alone.events) == 2
    with pytest.raises(mulch.InputError, match="starts"):
        links.link_windows(mulch.Recency(), test, history, 1, 0, rng)


@pytest.mark.parametrize("sizes", [(0, 10**9), (0, 0), (10**6, 0)])
@pytest.mark.parametrize("exact", [None, True, False])
def test_only_large_networks_are_sampled_unless_asked(exact, sizes, monkeypatch):
    monkeypatch.setattr(links, "_ENUMERATED_PAIRS", sizes[0])
    monkeypatch.setattr(links, "_EXACT_STEPS", sizes[1])
    model = two_blocks(8)
    history, test = model.simulate(100, 0).split(0.5)
    result = mulch.link_auc(model, test, history, 5, [70] * 4, exact=exact)
    n_links = len(links.link_windows(model, test, history, 5, [70], None)[0].links())
    is_sampled = exact is False or (exact is None and sizes == (0, 0))
    assert result.sampling_error == pytest.approx(is_sampled * 0.001 * 56 / (56 - n_links) / 2)
