"""The score of a partition, and the number of groups, against direct transcriptions."""

import numpy as np
import pytest
from support import random_events

import mulch
from mulch.models.parts.groups.count import count_groups
from mulch.models.parts.groups.graph import Graph
from mulch.models.parts.partition import Partition


def dense_counts(events):
    counts = np.zeros((len(events.nodes),) * 2)
    np.add.at(counts, (events.coded.src, events.coded.dst), 1)
    return counts + counts.T


def fitted_likelihood(weights, labels):
    """Poisson, with the degree-corrected model's best rates."""
    members = np.eye(labels.max() + 1)[labels]
    between = members.T @ weights @ members
    shares = weights.sum(axis=1) / between.sum(axis=1)[labels]
    rates = np.outer(shares, shares) * between[labels][:, labels]
    return (weights[weights > 0] * np.log(rates[weights > 0])).sum() / 2


@pytest.mark.parametrize("seed", range(4))
def test_the_score_is_a_block_models_likelihood_less_its_cost(seed):
    events = random_events(seed, n_nodes=12, n_events=150)
    labels = np.random.default_rng(seed).permutation(12) % 3
    weights = np.log1p(dense_counts(events))
    gain = fitted_likelihood(weights, labels) - fitted_likelihood(weights, 0 * labels)
    cost = 12 * np.log(3) + 5 * np.log(np.count_nonzero(weights) / 2) / 2
    assert Graph.of(events).score(Partition(labels, 3)) == pytest.approx(gain - cost, abs=0.01)


@pytest.mark.parametrize(("n_nodes", "n_groups"), [(210, 1), (210, 3), (600, 1), (600, 4)])
def test_groups_are_the_negative_eigenvalues_of_the_bethe_hessian(n_nodes, n_groups):
    rng = np.random.default_rng(0)
    src = rng.integers(n_nodes, size=6 * n_nodes)
    steps = np.where(rng.random(len(src)) < 0.8, n_groups, 1)
    dst = (src + steps * rng.integers(1, n_nodes // n_groups, len(src))) % n_nodes
    events = mulch.Events(src, dst, rng.random(len(src)))
    links = dense_counts(events) > 0
    degrees = links.sum(axis=1)
    r = np.sqrt((degrees**2).sum() / degrees.sum() - 1)
    hessians = [np.diag(r**2 - 1 + degrees) + sign * r * links for sign in (1, -1)]
    n_negative = sum((np.linalg.eigvalsh(hessian) < 0).sum() for hessian in hessians)
    assert count_groups(Graph.of(events), 64) == n_negative == n_groups
