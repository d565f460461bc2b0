import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from support import random_events, random_mulch, two_blocks

import mulch
from mulch.models.mulch.fitting.move_gains import move_gains
from mulch.models.parts import spectral
from mulch.models.parts.kmeans import kmeans


def recomputed_gains(model, events):
    labels, gains = model._labels.copy(), np.zeros((len(model._labels), len(model.mu_)))
    before = model.log_likelihood(events)
    for node, block in np.ndindex(gains.shape):
        model._labels = np.where(np.arange(len(labels)) == node, block, labels)
        gains[node, block] = model.log_likelihood(events) - before
    model._labels = labels
    return gains


@given(
    st.integers(0, 10_000), st.integers(2, 8), st.sampled_from(["strict", "repeat"]), st.booleans()
)
def test_move_gains_equal_full_recomputation(seed, n_nodes, ties, plus):
    model, events = random_mulch(seed, n_nodes, 3, ties, plus), random_events(seed, n_nodes, 60)
    if plus:
        model._activity = np.random.default_rng(seed).uniform(0.5, 2, (2, n_nodes))
    gains = move_gains(*model._on_nodes(model.nodes_).design(events), model.parameters())
    assert gains == pytest.approx(recomputed_gains(model, events), abs=1e-8)


def test_gains_around_a_hub_are_close():
    rng = np.random.default_rng(0)
    ends = np.column_stack((np.zeros(6000, int), rng.integers(1, 300, 6000)))
    events = mulch.Events(*rng.permuted(ends, axis=1).T, rng.uniform(0, 300, 6000).round(1))
    model = random_mulch(0, 300)
    arguments = (*model._on_nodes(events.nodes).design(events), model.parameters())
    exact, quick = move_gains(*arguments, hub_partners=1000), move_gains(*arguments)
    assert 0 < np.abs(quick - exact).max() < 0.01 * exact.std()


@pytest.mark.parametrize("rule", ["monotone", "published"])
@pytest.mark.parametrize("seed", range(4))
def test_refinement_never_lowers_the_likelihood(seed, rule):
    events = two_blocks(14).simulate(60, seed)
    start = mulch.MULCH(4, [2, 0.1], max_refine=0).fit(events)
    model = mulch.MULCH(4, [2, 0.1], refinement=rule).fit(events)
    assert model.log_likelihood_path_[0] == start.log_likelihood_
    assert np.all(np.diff(model.log_likelihood_path_) > 0)
    assert model.log_likelihood_path_[-1] == model.log_likelihood_
    assert (model.labels_.nunique(), start.stop_reason_) == (4, "max_refine reached")


def test_the_default_carries_on_where_the_published_rule_gives_up(paper_data):
    train = paper_data("enron")[0]
    gains = []
    for n_blocks in range(2, 8):
        published, default = (
            mulch.MULCH(n_blocks, ["1w", "2d", "6h"], max_refine=50, refinement=rule).fit(train)
            for rule in ("published", "monotone")
        )
        if published.stop_reason_ == "the likelihood would fall":
            gains.append(default.log_likelihood_ - published.log_likelihood_)
    assert gains
    assert np.mean(gains) > 0


@pytest.mark.parametrize("dense_up_to", [0, 300])
def test_blocks_are_recovered(dense_up_to, monkeypatch):
    monkeypatch.setattr(spectral, "_DENSE_UP_TO", dense_up_to)
    truth = two_blocks(30)
    model = mulch.MULCH(2, [2, 0.1], max_refine=0).fit(truth.simulate(200, 0))
    assert adjusted_rand_score(truth.labels_, model.labels_) == 1


@pytest.mark.parametrize("n_blocks", [5, 7, 8])
def test_many_blocks_with_idle_nodes(n_blocks):
    events = mulch.Events([0, 2, 4], [1, 3, 5], [1, 2, 3], nodes=[6, 7])
    assert mulch.MULCH(n_blocks, [1]).fit(events).labels_.nunique() == n_blocks


def test_kmeans_is_as_good_as_scikit_learns():
    points = np.random.default_rng(0).normal(size=(150, 4))
    labels = kmeans(points, 5, np.random.default_rng(0))
    inertia = sum(
        ((points[labels == k] - points[labels == k].mean(axis=0)) ** 2).sum() for k in range(5)
    )
    assert inertia <= KMeans(5, n_init=50, random_state=0).fit(points).inertia_ * 1.005


def test_threads_do_not_change_a_single_bit(monkeypatch):
    events, fits = two_blocks(400, mu=0.0005).simulate(120, 0), []
    assert len(events) > 30_000
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        fits.append(mulch.MULCH(3, [2, 0.1], max_refine=2).fit(events.replaced()))
    assert fits[0].log_likelihood_ == fits[1].log_likelihood_
    assert np.array_equal(fits[0].alpha_, fits[1].alpha_)
