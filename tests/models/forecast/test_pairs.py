"""Expected events of all pairs, against a whole matrix."""

from itertools import permutations

import numpy as np
import pytest

import mulch
from mulch.events.networks import PairsAtRisk
from mulch.models.forecast import Forecast, PairTerms, decayed_counts

N, K = 9, 3


def random_forecast(seed):
    """Each optional term is there half of the time, and any of them may be the largest."""
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.random(shape) ** 3 * rng.choice([0.1, 1, 10])

    labels, base = rng.integers(K, size=N), draw(K, K)
    listed = (rng.random((N, N)) < rng.choice([0, 0.1])) & ~np.eye(N, dtype=bool)
    forecast = Forecast(labels, base, *np.nonzero(listed), draw(listed.sum()))
    matrix = base[labels][:, labels]
    if seed & 1:
        forecast.activity = draw(N), draw(N)
        matrix = matrix * np.outer(*forecast.activity)
    if seed & 2:
        sender, receiver = forecast.node_terms = draw(N, K), draw(N, K)
        matrix = matrix + sender[:, labels] + receiver[:, labels].T
    if seed & 4:
        out, into = draw(N), draw(N)
        own = (out[:, None] + into) * rng.random((N, N)) ** 0.1
        forecast.pair_terms = PairTerms(lambda src, dst: own[src, dst], out, into)
        matrix = matrix + own
    matrix[listed] += forecast.extra
    return forecast, matrix


@pytest.mark.parametrize("at_once", [1, 2 * N, 10**6])
@pytest.mark.parametrize("network", ["directed", "undirected"])
def test_the_top_pairs_are_those_of_the_matrix(network, at_once, monkeypatch):
    monkeypatch.setattr("mulch.models.forecast.pairs._PAIRS_AT_ONCE", at_once)
    pairs = [(i, j) for i, j in permutations(range(N), 2) if i < j or network == "directed"]
    src, dst = np.transpose(pairs)
    for seed in range(160):
        forecast, matrix = random_forecast(seed)
        forecast.at_risk = PairsAtRisk(network, np.zeros(N, int))
        assert np.array_equal(forecast.rows(np.arange(N)), (src, dst))
        assert np.allclose(forecast.expected(src, dst), matrix[src, dst])
        for count in (1, 4):
            senders, receivers, values = forecast.top(count)
            assert np.allclose(values, np.sort(matrix[src, dst])[::-1][:count])
            assert np.allclose(values, matrix[senders, receivers])


def test_listed_pairs_and_the_rest():
    forecast = Forecast.of_pairs(3, np.array([0]), np.array([2]), np.array([5.0]), 0.5)
    assert forecast.expected(*forecast.rows(np.arange(3))).tolist() == [0.5, 5] + [0.5] * 4
    assert Forecast.of_pairs(3, *np.zeros((3, 0), int)).top(1)[2].tolist() == [0]
    forecast = Forecast.of_matrix(np.arange(4.0).reshape(2, 2))
    assert [own.tolist() for own in forecast.top(5)] == [[1, 0], [0, 1], [2, 1]]


def test_decayed_counts_take_the_earlier_events():
    events = mulch.Events([0, 0, 1, 0], [1, 1, 0, 1], [1, 2, 3, 4])
    assert decayed_counts(events, 4, 0.5) == pytest.approx(
        [np.exp(-1.5) + np.exp(-1), np.exp(-0.5)]
    )
    assert decayed_counts(events, 1, 0.5).dtype == float
