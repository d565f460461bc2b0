"""How many events the next window will have, in a network whose level drifts.

Several simple forecasters compete on the past windows: moving averages of the counts, the model
as it is, and the model times a moving average of how far it was off. The centre is their mean,
weighted by their recent errors. The spread is that of the centre's own recent errors.
"""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events

LEAST_WINDOWS = 4  # so that there are three errors to go by
_MEMORIES = (1, 0.5, 0.25, 0.1)  # the weight of the newest window in each moving average
_DISCOUNT = 0.85  # on an error, for each window since
_SHARPNESS = 8  # a forecaster's weight is its error to this negative power
_POWER = 0.25  # errors are about symmetric for the fourth root of the count
_FREEDOM = 4  # of Student's t, whose mean absolute value is then 1
_MEAN_ABSOLUTE = 0.8  # of a standard normal
_TINY, _HUGE = 1e-6, 1e12


class Moments(NamedTuple):
    """What a model expects of each of several windows, from the events before it."""

    means: Array
    variances: Array  # only the last is used
    lengths: Array  # on the model's clock, which follows its rhythm


class Total(NamedTuple):
    """The Box-Cox transform of 1 + the count is the centre, plus the scale times Student's t."""

    centre: float
    scale: float
    power: float

    def sizes(self, n_runs: int) -> Array:
        """Evenly spaced quantiles, in order, to stand for so many runs."""
        from scipy.special import inv_boxcox1p, stdtrit

        levels = np.arange(1, n_runs + 1) / (n_runs + 1)
        values = np.maximum(self.centre + self.scale * stdtrit(_FREEDOM, levels), 0)
        return np.rint(np.minimum(inv_boxcox1p(values, self.power), _HUGE)).astype(np.int64)


def past_windows(events: Events, window: float, most: int) -> tuple[Array, Array]:
    """The edges of the whole windows back from the end, and the events in each (start, end]."""
    n_windows = min(most, int(events.duration / window + _TINY))
    edges = events.end - window * np.arange(n_windows, -1, -1)
    return edges, np.diff(events.times.searchsorted(edges, "right"))


def why_no_drift(events: Events, window: float) -> str | None:
    if events.windows is not None:
        return "sessions have no record of past windows"
    if len(past_windows(events, window, LEAST_WINDOWS)[1]) < LEAST_WINDOWS:
        return f"the events span fewer than {LEAST_WINDOWS} windows of this length"
    return None


def drifting_total(counts: Array, moments: Moments) -> Total:
    """The `moments` are for the windows of the `counts`, and then for the next."""
    from scipy.special import boxcox1p, inv_boxcox1p

    means = np.clip(np.nan_to_num(moments.means, nan=_HUGE), _TINY, _HUGE)
    lengths = moments.lengths
    forecasts = [means]
    for memory in _MEMORIES:
        rates = _averages(counts, memory) / _averages(lengths[:-1], memory)
        corrections = _averages(counts + 1, memory) / _averages(means[:-1] + 1, memory)
        forecasts += [rates * lengths, corrections * means]
    members = boxcox1p(forecasts, _POWER)
    observed = boxcox1p(counts, _POWER)

    errors = _TINY + _discounted_sums(np.abs(members[:, :-1] - observed))
    weights = (errors.min(axis=0) / errors) ** _SHARPNESS
    centres = np.average(members, axis=0, weights=weights)

    # What chance alone would do, by the model, counts as one more error.
    level = inv_boxcox1p(centres[-1], _POWER)
    burstiness = np.clip(np.nan_to_num(moments.variances[-1] / means[-1]), 1, 1 + counts.max())
    by_chance = _poisson_error(level, _POWER) * np.sqrt(burstiness * level / (1 + level))
    missed = _discounted_sums(np.abs(centres[:-1] - observed))[-1]
    scale = (missed + by_chance) / (_discounted_sums(np.ones(len(counts)))[-1] + 1)
    return Total(float(centres[-1]), max(scale, _poisson_error(level, _POWER)), _POWER)


def naive_total(counts: Array) -> Total:
    """As many as in the window before, give or take the recent changes in log(1 + count)."""
    observed = np.log1p(counts)
    changes = np.abs(np.diff(observed))
    scale = np.average(changes, weights=0.9 ** np.arange(len(changes))[::-1])
    return Total(observed[-1], max(scale, _poisson_error(counts[-1], 0)), power=0)


def _poisson_error(level: float, power: float) -> float:
    """The mean absolute error of a Poisson count, after the transform."""
    return float(_MEAN_ABSOLUTE * (1 + level) ** (power - 0.5))


def _averages(values: Array, memory: float) -> Array:
    """The moving average before each value, and after the last. It starts at the first."""
    averages = [float(values[0])]
    for value in values.tolist():
        averages.append(averages[-1] + memory * (value - averages[-1]))
    return np.array(averages)


def _discounted_sums(errors: Array) -> Array:
    """Before each window and after the last, along the last axis. The first window is no test."""
    sums = np.zeros((*errors.shape[:-1], errors.shape[-1] + 1))
    for window in range(1, errors.shape[-1]):
        sums[..., window + 1] = _DISCOUNT * sums[..., window] + errors[..., window]
    return sums
