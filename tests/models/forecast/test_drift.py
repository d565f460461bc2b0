"""The total of the next window, against a transcription of docs/model.md."""

import numpy as np
import pytest
from scipy import stats

import mulch
from mulch.models.forecast.drift import (
    Moments,
    Total,
    drifting_total,
    naive_total,
    past_windows,
    why_no_drift,
)


def root(count):
    return 4 * ((1 + count) ** 0.25 - 1)


def moving_average(values, memory, window):
    """Of the values before that window."""
    average = values[0]
    for value in values[:window]:
        average = memory * value + (1 - memory) * average
    return average


def total_by_hand(counts, means, variances, lengths):
    def forecasts(window):
        found = [means[window]]
        for memory in (1, 0.5, 0.25, 0.1):
            count, length, mean = (
                moving_average(v, memory, window) for v in (counts, lengths, means)
            )
            found += [count / length * lengths[window], (count + 1) / (mean + 1) * means[window]]
        return root(np.array(found))

    def recent_errors(forecast, window):
        past = range(1, window)
        return sum(0.85 ** (window - 1 - w) * abs(forecast(w) - root(counts[w])) for w in past)

    def centre(window):
        weights = (1e-6 + recent_errors(forecasts, window) + np.zeros(9)) ** -8
        return forecasts(window) @ weights / weights.sum()

    ahead = len(counts)
    level = (1 + centre(ahead) / 4) ** 4 - 1
    poisson = 0.8 * (1 + level) ** -0.25
    burstiness = min(max(variances[-1] / means[-1], 1), 1 + max(counts))
    by_chance = poisson * np.sqrt(burstiness * level / (1 + level))
    n_errors = 1 + sum(0.85**age for age in range(ahead - 1))
    return centre(ahead), max(poisson, (recent_errors(centre, ahead) + by_chance) / n_errors), 0.25


@pytest.mark.parametrize("burstiness", [0.3, 3, 1e4])
@pytest.mark.parametrize(("level", "unrest"), [(2, 0.1), (50, 0), (50, 0.5)])
def test_the_total_is_that_of_the_manual(level, unrest, burstiness):
    rng = np.random.default_rng(0)
    lengths = rng.uniform(0.8, 1.2, 9)
    means = level * lengths * rng.uniform(0.9, 1.1, 9)
    counts = np.rint(means * np.exp(unrest * np.cumsum(rng.normal(size=9))))[:-1]
    moments = Moments(means, means * np.append(np.ones(8), burstiness), lengths)
    assert drifting_total(counts, moments) == pytest.approx(total_by_hand(counts, *moments))


@pytest.mark.parametrize("mean", [0, np.nan, np.inf])
def test_a_model_that_expects_nothing_or_explodes_is_outvoted(mean):
    moments = Moments(np.full(9, mean), np.full(9, np.nan), np.ones(9))
    assert drifting_total(np.full(8, 100), moments).sizes(1).item() == 100


@pytest.mark.parametrize("n_runs", [1, 2, 19])
def test_sizes_are_evenly_spaced_quantiles(n_runs):
    levels = np.linspace(0, 1, n_runs + 2)[1:-1]
    roots = np.maximum(stats.t.ppf(levels, 4, loc=9, scale=6), 0)
    assert Total(9, 6, 0.25).sizes(n_runs).tolist() == np.rint((1 + roots / 4) ** 4 - 1).tolist()


def test_the_naive_total_goes_by_recent_changes():
    scale = (0.9 * np.log(2) + np.log(4)) / 1.9
    assert naive_total(np.array([99, 199, 49])) == pytest.approx((np.log(50), scale, 0))
    assert naive_total(np.array([99, 99, 99])).scale == pytest.approx(0.08)
    assert naive_total(np.array([4, 3, 3])).scale == pytest.approx(0.4)


def test_past_windows_end_with_the_events_and_hold_their_own_end():
    events = mulch.Events([0] * 6, [1] * 6, [0.5, 1, 2, 3, 3, 7], start=0)
    for most, edges, counts in ((9, [1, 3, 5, 7], [3, 0, 1]), (2, [3, 5, 7], [0, 1])):
        assert [own.tolist() for own in past_windows(events, 2, most)] == [edges, counts]
    assert len(past_windows(events, 7 / 3 + 1e-12, 9)[1]) == 3
    assert why_no_drift(events, 7 / 4) is None
    assert "fewer than 4" in why_no_drift(events, 1.76)
