import numpy as np
import pytest
from scipy import stats

from mulch.models.forecast.relevance import discounts
from mulch.models.forecast.totals import Total

SPREADS = [
    (burstiness, unrest)
    for burstiness in (1, 1.5, 2.5, 4, 8, 16, 32, 64, 128, 256, 512)
    for unrest in (0, 0.05, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.6)
]


def law(mean, burstiness, unrest):
    variance = burstiness * mean + (unrest * mean) ** 2
    if variance == mean:
        return stats.poisson(mean)
    return stats.nbinom(mean**2 / (variance - mean), mean / variance)


@pytest.mark.parametrize(
    ("forecasts", "counts"),
    [
        ([9, 30, 25, 40, 35], [0, 22, 41, 38]),
        ([0.01, 0.01, 0.3, 0.2], [5, 1, 0]),
        ([5, 5, 900], [5, 5]),
        ([9, 0.1, 30, 28, 0.1, 35], [7, 0, 22, 50, 0]),
        ([200, 210, 220, 230, 240], [215, 0, 205, 235]),
    ],
)
def test_each_spread_counts_by_how_likely_it_makes_the_recent_windows(forecasts, counts):
    relevance = np.linspace(0.5, 1, len(counts))
    weights = np.zeros(len(SPREADS))
    for mean, count, weight in zip(forecasts, counts, relevance, strict=False):
        weights += weight * np.array([law(mean, *own).logpmf(count) for own in SPREADS])
    values = np.arange(6000)
    up_to = np.average(
        [law(forecasts[-1], *own).cdf(values) for own in SPREADS], 0, np.exp(weights)
    )
    total = Total.around(np.array(forecasts), np.array(counts), relevance)
    assert total.mean == forecasts[-1]
    assert total.sizes(99).tolist() == up_to.searchsorted(np.arange(1, 100) / 100).tolist()
    assert total.limits(0.95) == tuple(up_to.searchsorted([0.025, 0.975]))


@pytest.mark.parametrize(("mean", "shape"), [(30, 1e6), (30, 4), (5000, 20)])
def test_ranges_hold_about_as_often_as_they_say(mean, shape):
    rng = np.random.default_rng(0)
    held = []
    for counts in rng.negative_binomial(shape, shape / (shape + mean), (300, 21)):
        low, high = Total.around(np.full(21, mean), counts[:-1], discounts(20)).limits(0.9)
        held.append(low <= counts[-1] <= high)
    assert 0.86 < np.mean(held) < 0.97
