"""How many events a coming window will have, in a network whose level drifts.

Several simple forecasters compete on the past windows: moving averages of the counts, the same
window on earlier days and weeks, the model as it is, and the model times a moving average of how
far it was off. The forecast is their mean, weighted by their recent errors.
"""

import math
from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch._margins import SCORE_MARGIN, first_best
from mulch.events.container import Events
from mulch.models.forecast.totals import DISCOUNT, Total

LEAST_WINDOWS = 4  # so that there are three errors to go by
MOST_WINDOWS = 60
_MEMORIES = (1, 0.5, 0.25, 0.1)  # the weight of the newest window in each moving average
_CYCLES = (86_400, 7 * 86_400)  # seconds
_CYCLE_WEIGHTS = 0.6 ** np.arange(4)  # of the last days, or weeks
_SHARPNESS = 8  # a forecaster's weight is its error to this negative power
_FINE = 20  # steps of the times in a window; from here on, one step is a negligible part of it
_FEW = 0.1  # events, added on both sides of a ratio
_TINY, _HUGE = 1e-6, 1e12


class Past(NamedTuple):
    """The last whole windows of some events, and one to come."""

    events: Events
    window: float
    starts: Array  # (W + 1,)
    counts: Array  # (W,)
    # For the day and for the week, (4, W + 1): the same windows in the last cycles, or NaN.
    earlier: list[Array]

    @classmethod
    def of(cls, events: Events, window: float, most: int, gap: float = 0) -> "Past":
        """The one to come begins after a `gap`."""
        edges, counts = past_windows(events, window, most)
        counts[-1] -= min(_n_closing(events, window), counts[-1])
        starts = np.append(edges[:-1], edges[-1] + gap)
        earlier = [_earlier(events, starts, window, cycle) for cycle in _cycles(events, window)]
        return cls(events, window, starts, counts, earlier)


def past_windows(events: Events, window: float, most: int) -> tuple[Array, Array]:
    """The edges of the whole windows back from the end, and the events in each (start, end]."""
    n_windows = min(most, int(events.duration / window + _TINY))
    edges = _snapped(events.end - window * np.arange(n_windows, -1, -1), events, window)
    return edges, np.diff(events.times.searchsorted(edges, "right"))


def _snapped(edges: Array, events: Events, window: float) -> Array:
    """Rounded times lie on the edges, and must not fall to either side by their last bit."""
    margin = np.maximum(_TINY * window, 4 * np.abs(np.spacing(edges)))
    n_before = events.times.searchsorted(edges + margin, "right")
    return np.maximum(edges, np.append(-np.inf, events.times)[n_before])


def _n_closing(events: Events, window: float) -> int:
    """Data that end with their last event have it in their last window, however rare events are.

    So it says nothing of the rate; nor do the other receivers of the same mail.
    """
    spread = (events.preparation and events.preparation.spread_within) or 0
    if events.end_given or len(events) == 0 or events.end - events.times[-1] > spread:
        return 0
    if window < _FINE * events.rounding:
        return 1
    return int(np.count_nonzero(events.times == events.times[-1]))


def _cycles(events: Events, window: float) -> list[float]:
    cycles = [seconds / events.time_unit for seconds in _CYCLES] if events.time_unit else []
    return [cycle for cycle in cycles if cycle > window * (1 + _TINY)]


def why_no_drift(events: Events, window: float, in_session: bool = False) -> str | None:
    if in_session or events.windows is not None:
        return "sessions have no record of past windows"
    if len(past_windows(events, window, LEAST_WINDOWS)[1]) < LEAST_WINDOWS:
        return f"the events span fewer than {LEAST_WINDOWS} windows of this length"
    return None


def drifting_total(past: Past, lengths: Array, means: Array | None) -> Total:
    """For each of the windows: its length on a clock with the rhythm, and a model's forecast."""
    counts = past.counts
    forecasts = [
        _averages(counts, memory) / _averages(lengths[:-1], memory) * lengths
        for memory in _MEMORIES
    ]
    forecasts += [_usual(earlier, _CYCLE_WEIGHTS, forecasts[1]) for earlier in past.earlier]
    if means is not None:
        means = np.clip(np.nan_to_num(means, nan=_HUGE), _TINY, _HUGE)
        forecasts.append(means)
        for memory in _MEMORIES:
            correction = _averages(counts + _FEW, memory) / _averages(means[:-1] + _FEW, memory)
            forecasts.append(correction * means)
    errors = _TINY + _recent_errors(np.array(forecasts), counts)
    weights = (errors.min(axis=0) / errors) ** _SHARPNESS
    roots = np.average(_root(np.array(forecasts)), axis=0, weights=weights)
    return Total.around(roots**4 - 1, counts)


def naive_total(past: Past) -> Total:
    """As many as in the window before; or as a day or a week before, if that has done better."""
    before = np.append(past.counts[0], past.counts).astype(float)
    rivals = np.array([before, *(_usual(own[:1], np.ones(1), before) for own in past.earlier)])
    best = first_best(-_recent_errors(rivals, past.counts)[:, -1], SCORE_MARGIN)
    return Total.around(rivals[best], past.counts)


def _earlier(events: Events, starts: Array, window: float, cycle: float) -> Array:
    steps = np.tile(np.arange(1, len(_CYCLE_WEIGHTS) + 1)[:, None], len(starts))
    steps[:, -1] += _cycles_back(events, starts[-1] + window, cycle) - 1
    firsts = starts - cycle * steps
    edges = _snapped(np.array([firsts, firsts + window]), events, window)
    edges = events.times.searchsorted(edges, "right")
    return np.where(firsts < events.start - _TINY * window, np.nan, edges[1] - edges[0])


def _cycles_back(events: Events, time: float, cycle: float) -> int:
    """To the last like time that was observed."""
    return max(math.ceil((time - events.end) / cycle - _TINY), 1)


def _usual(earlier: Array, weights: Array, otherwise: Array) -> Array:
    """The weighted mean of the earlier cycles, for the windows that have one."""
    known = weights[:, None] * ~np.isnan(earlier)
    means = (np.nan_to_num(earlier) * known).sum(axis=0) / np.maximum(known.sum(axis=0), _TINY)
    return np.where(known.any(axis=0), means, otherwise)


def _root(counts: Array) -> Array:
    """On this scale, errors are about symmetric, and about as large for few events as for many."""
    return (1 + counts) ** 0.25


def _averages(values: Array, memory: float) -> Array:
    """The moving average before each value, and after the last. It starts at the first."""
    averages = [float(values[0])]
    for value in values.tolist():
        averages.append(averages[-1] + memory * (value - averages[-1]))
    return np.array(averages)


def _recent_errors(forecasts: Array, counts: Array) -> Array:
    """Each forecaster's, before each window and after the last. The first window is no test."""
    squares = (_root(forecasts[:, :-1]) - _root(counts)) ** 2
    sums = np.zeros(forecasts.shape)
    for window in range(1, len(counts)):
        sums[:, window + 1] = DISCOUNT * sums[:, window] + squares[:, window]
    return np.sqrt(sums)
