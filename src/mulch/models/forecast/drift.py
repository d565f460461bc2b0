"""How many events a coming window will have, in a network whose level drifts.

Several simple forecasters compete on the past windows: moving averages of the counts, the same
window on earlier days and weeks, the model as it is, and the model times a moving average of how
far it was off. The forecast is their mean, weighted by their recent errors, and by those that they
made on the same window of earlier days and weeks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch._margins import SCORE_MARGIN, first_best
from mulch.models.forecast.cycles import CYCLE_WEIGHTS
from mulch.models.forecast.past import Past
from mulch.models.forecast.relevance import discounts, relevance
from mulch.models.forecast.totals import Total

_MEMORIES = (1, 0.5, 0.25, 0.1)  # the weight of the newest window in each moving average
_SHARPNESS = 8  # a forecaster's weight is its error to this negative power
_OVERSHOOT = 1.5  # the most that the corrected model may expect, over any other forecaster
_MAINLY = 0.6  # of the weights; not a half, which two equal forecasters would hit exactly
_LEAST_MEAN = 0.01  # so that an event after a long silence is a surprise, and not impossible
_FEW = 0.1  # events, added on both sides of a ratio
_TINY, _HUGE = 1e-6, 1e12


class Expected(NamedTuple):
    """For each of the past windows, and for the one to come."""

    lengths: Array  # on a clock with the rhythm
    means: Array | None  # a model's forecasts


class _Contest(NamedTuple):
    """What F forecasters say of the echoes, of the past windows, and of the one to come."""

    forecasts: Array  # (F, J + W + 1)
    counts: Array  # (J + W,)
    errors: Array  # (F,) the recent ones

    @classmethod
    def of(cls, past: Past, forecast: Callable[[Past], Array]) -> "_Contest":
        echoes = past.echoes()
        forecasts = np.hstack([*(forecast(echo.past)[:, -1:] for echo in echoes), forecast(past)])
        counts = np.append([echo.outcome for echo in echoes], past.counts)
        squares = (_root(forecasts[:, :-1]) - _root(counts)).T ** 2
        recent = squares[len(echoes) + 1 :]  # the first window is no test
        sums = discounts(len(recent)) @ recent
        sums += np.array([echo.worth for echo in echoes]) @ squares[: len(echoes)]
        return cls(forecasts, counts, np.sqrt(sums))

    def total(self, past: Past, forecasts: Array, weights: Array) -> Total:
        """Around the `forecasts` that these `weights` give."""
        is_echo = np.arange(len(self.counts)) < len(self.counts) - len(past.counts)
        is_test = is_echo.copy()
        is_test[~is_echo] = _is_test(past, weights)
        means = np.maximum(forecasts, _LEAST_MEAN)
        return Total.around(means, self.counts, relevance(means, self.counts, is_echo, is_test))


def _is_test(past: Past, weights: Array) -> Array:
    """Whether each past window had what forecasters of these `weights` mainly go by.

    The first had nothing. The last forecasters need an earlier day, or week.
    """
    lacking = np.zeros(len(past.counts))
    for weight, earlier in zip(weights[::-1], past.earlier[::-1], strict=False):
        lacking += weight * (np.isnan(earlier[0, :-1]) & ~np.isnan(earlier[0, -1]))
    lacking[0] = weights.sum()
    return lacking < _MAINLY * weights.sum()


def drifting_total(past: Past, expect: Callable[[Past], Expected]) -> Total:
    contest = _Contest.of(past, lambda own: _forecasts(own, expect(own)))
    errors = contest.errors + _TINY
    weights = (errors.min() / errors) ** _SHARPNESS
    roots = np.average(_root(contest.forecasts), axis=0, weights=weights)
    return contest.total(past, roots**4 - 1, weights)


def naive_total(past: Past) -> Total:
    """As many as in the window before; or as a day or a week before, if that has done better."""
    contest = _Contest.of(past, _naive_forecasts)
    best = first_best(-contest.errors, SCORE_MARGIN)
    return contest.total(past, contest.forecasts[best], np.eye(len(contest.errors))[best])


def _forecasts(past: Past, expected: Expected) -> Array:
    counts, (lengths, means) = past.counts, expected
    forecasts = [
        _averages(counts, memory) / _averages(lengths[:-1], memory) * lengths
        for memory in _MEMORIES
    ]
    usual = [_usual(earlier, CYCLE_WEIGHTS, forecasts[1]) for earlier in past.earlier]
    if means is not None:
        means = np.clip(np.nan_to_num(means, nan=_HUGE), _TINY, _HUGE)
        forecasts.append(means)
        # The model takes up a surprise too, so that correcting it would count a large one twice.
        most = _OVERSHOOT * np.max(forecasts + usual, axis=0)
        for memory in _MEMORIES:
            correction = _averages(counts + _FEW, memory) / _averages(means[:-1] + _FEW, memory)
            forecasts.append(np.minimum(correction * means, most))
    return np.array(forecasts + usual)


def _naive_forecasts(past: Past) -> Array:
    before = np.append(past.counts[0], past.counts).astype(float)
    return np.array([before, *(_usual(own[:1], np.ones(1), before) for own in past.earlier)])


def _usual(earlier: Array, weights: Array, otherwise: Array) -> Array:
    """The weighted mean of the earlier cycles, for the windows that have one."""
    known = weights[:, None] * ~np.isnan(earlier)
    means = (np.nan_to_num(earlier) * known).sum(axis=0) / np.maximum(known.sum(axis=0), _TINY)
    return np.where(known.any(axis=0), means, otherwise)


def _root(counts: Array | float) -> Array:
    """On this scale, errors are about symmetric, and about as large for few events as for many."""
    return np.power(1 + counts, 0.25)


def _averages(values: Array, memory: float) -> Array:
    """The moving average before each value, and after the last. It starts at the first."""
    averages = [float(values[0])]
    for value in values.tolist():
        averages.append(averages[-1] + memory * (value - averages[-1]))
    return np.array(averages)
