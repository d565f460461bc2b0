"""How many events a coming window will have, in a network whose level drifts.

Several simple forecasters compete on the past windows: moving averages of the counts, the same
window on earlier days and weeks, the model, and the last two times a moving average of how far they
were off. The forecast is their mean, weighted by their recent errors, and by those that they made
on the same window of earlier days and weeks.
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

_MEMORIES = (0.5, 1, 0.25, 0.1)  # the weight of the newest window in each moving average
_CYCLE_MEMORY = 0.1  # the same, in correcting the earlier days and weeks
_SURPRISE = 3  # times a forecaster's typical error
_LEAST_OWN = 3  # errors, for that to be known
# The chance of last week's count, where a silence may be a holiday or a lasting change. At exactly
# a fifth, that quantile would fall on either level by the last bit.
_AS_LAST_WEEK = 0.2000001
_SHARPNESS = 8  # a forecaster's weight is its error to this negative power
_OVERSHOOT = 1.5  # the most that a corrected forecaster may expect, over the largest plain one
_MAINLY = 0.6  # of the weights; not a half, which two equal forecasters would hit exactly
_LEAST_MEAN = 0.01  # so that an event after a long silence is a surprise, and not impossible
_FEW = 0.1  # events, added on both sides of a ratio
_TINY, _HUGE = 1e-6, 1e12


class Expected(NamedTuple):
    """For each of the past windows, and for the one to come."""

    lengths: Array  # on a clock with the rhythm
    means: Array | None  # a model's forecasts


class _Contest(NamedTuple):
    """What F forecasters say of the echoes, of the past windows, and of the one to come.

    One that lacks an earlier day or week says NaN, and the first forecaster stands in for it.
    """

    forecasts: Array  # (F, J + W + 1)
    is_lacking: Array  # (F, J + W)
    counts: Array  # (J + W,)
    is_echo: Array
    is_holiday: Array
    worth: Array  # of each window, in judging the forecasters

    @classmethod
    def of(cls, past: Past, forecast: Callable[[Past], Array]) -> "_Contest":
        echoes = past.echoes()
        forecasts = np.hstack([*(forecast(echo.past)[:, -1:] for echo in echoes), forecast(past)])
        forecasts = forecasts[~np.isnan(forecasts[:, -1])]
        is_lacking = np.isnan(forecasts)
        counts = np.append([echo.outcome for echo in echoes], past.counts)
        is_echo = np.arange(len(counts)) < len(echoes)
        is_holiday = np.array([*(echo.is_holiday for echo in echoes), *past.is_holiday()[:-1]])
        worth = np.append([echo.worth for echo in echoes], discounts(len(past.counts)))
        worth[len(echoes)] = 0  # the first window had nothing to be forecast from
        forecasts = np.where(is_lacking, forecasts[0], forecasts)
        return cls(forecasts, is_lacking[:, :-1], counts, is_echo, is_holiday, worth)

    def errors(self) -> Array:
        """The recent ones of each forecaster, without the surprises that only its stand-in met."""
        squares = (_root(self.forecasts[:, :-1]) - _root(self.counts)) ** 2
        # A few errors of its own may be small by luck, so the stand-in's smaller ones are a floor.
        floor = np.quantile(squares[0, self.worth > 0], 0.25)
        for own, is_lacking in zip(squares, self.is_lacking, strict=True):
            if np.count_nonzero(~is_lacking) >= _LEAST_OWN:
                typical = max(own[~is_lacking].mean(), floor)
                own[is_lacking] = np.minimum(own[is_lacking], _SURPRISE**2 * typical)
        return np.sqrt(squares @ self.worth)

    def total(self, past: Past, forecasts: Array, weights: Array) -> Total:
        """Around the `forecasts` that these `weights` give.

        Errors from before there was an earlier day or week are no test of a forecast by those.
        A holiday is none either: it would be explained by a wide spread on every day.
        """
        had_enough = weights @ self.is_lacking < _MAINLY * weights.sum()
        is_test = (self.is_echo | had_enough) & (self.worth > 0) & ~self.is_holiday
        means = np.maximum(forecasts, _LEAST_MEAN)
        relevant = relevance(means, self.counts, self.is_echo, is_test)
        total = Total.around(means, self.counts, relevant)
        other = past.other_level()
        return total if other is None else total.or_else(max(other, _LEAST_MEAN), _AS_LAST_WEEK)


def drifting_total(past: Past, expect: Callable[[Past], Expected]) -> Total:
    contest = _Contest.of(past, lambda own: _forecasts(own, expect(own)))
    errors = contest.errors() + _TINY
    weights = (errors.min() / errors) ** _SHARPNESS
    roots = np.average(_root(contest.forecasts), axis=0, weights=weights)
    return contest.total(past, roots**4 - 1, weights)


def naive_total(past: Past) -> Total:
    """As many as in the window before; or as a day or a week before, if that has done better."""
    contest = _Contest.of(past, _naive_forecasts)
    best = first_best(-contest.errors(), SCORE_MARGIN)
    return contest.total(past, contest.forecasts[best], np.eye(len(contest.forecasts))[best])


def _forecasts(past: Past, expected: Expected) -> Array:
    counts, (lengths, means) = past.counts, expected
    forecasts = [
        _averages(counts, memory) / _averages(lengths[:-1], memory) * lengths
        for memory in _MEMORIES
    ]
    usual = [_usual(earlier) for earlier in past.earlier]
    forecasts += usual
    corrected = [_corrected(own, counts, _CYCLE_MEMORY) for own in usual]
    if means is not None:
        means = np.clip(np.nan_to_num(means, nan=_HUGE), _TINY, _HUGE)
        forecasts.append(means)
        corrected += [_corrected(means, counts, memory) for memory in _MEMORIES]
    # The model takes up a surprise too, so that correcting it would count a large one twice.
    most = _OVERSHOOT * np.nanmax(forecasts, axis=0)
    return np.array(forecasts + [np.minimum(own, most) for own in corrected])


def _naive_forecasts(past: Past) -> Array:
    before = np.append(past.counts[0], past.counts).astype(float)
    return np.array([before, *(earlier[0] for earlier in past.earlier)])


def _usual(earlier: Array) -> Array:
    """The weighted mean of the earlier cycles, or NaN for a window that has none."""
    known = CYCLE_WEIGHTS[:, None] * ~np.isnan(earlier)
    with np.errstate(invalid="ignore"):
        return (np.nan_to_num(earlier) * known).sum(axis=0) / known.sum(axis=0)


def _corrected(forecasts: Array, counts: Array, memory: float) -> Array:
    """Times a moving average of how far they were off."""
    before = np.where(np.isnan(forecasts[:-1]), counts, forecasts[:-1])
    return forecasts * _averages(counts + _FEW, memory) / _averages(before + _FEW, memory)


def _root(counts: Array | float) -> Array:
    """On this scale, errors are about symmetric, and about as large for few events as for many."""
    return np.power(1 + counts, 0.25)


def _averages(values: Array, memory: float) -> Array:
    """The moving average before each value, and after the last. It starts at the first."""
    averages = [float(values[0])]
    for value in values.tolist():
        averages.append(averages[-1] + memory * (value - averages[-1]))
    return np.array(averages)
