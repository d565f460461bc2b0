"""A weekly rhythm: a clock that runs fast in busy hours and slowly in quiet ones.

The model lives on the clock τ = ∫ s(t) dt, where s depends on the hour of the week and averages 1.
"""

from typing import Any, NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events
from mulch.models.base import Simulator

HOURS = 168
LEAST_WEEKS = 2  # so that every hour of the week is seen twice
_DAMPING = 0.75  # counts overstate the rhythm, since events also come in bursts


class Clock(NamedTuple):
    speed: Array  # (168,) hour 0 begins at time 0, which for dates is a Thursday's midnight in UTC
    time_unit: float | None

    @property
    def is_steady(self) -> bool:
        return bool(np.all(self.speed == 1))

    def speed_at(self, times: Array) -> Array:
        return self.speed[_hours(times, self.time_unit or 1) % HOURS]

    def warp(self, times: Array | float) -> Array:
        return self._shifted(times, np.arange(HOURS + 1), np.append(0, np.cumsum(self.speed)))

    def unwarp(self, times: Array | float) -> Array:
        return self._shifted(times, np.append(0, np.cumsum(self.speed)), np.arange(HOURS + 1))

    def warped(self, events: Events) -> Events:
        return events if self.is_steady else events.retimed(self.warp)

    def among(self, times: Array | float, events: Events) -> Array:
        """`warp`, with each time still after the very `events` that it followed.

        Rounding can otherwise move a time just after an event back onto it.
        """
        if self.is_steady or len(events) == 0:
            return self.warp(times)
        n_earlier = events.times.searchsorted(times)
        previous = self.warp(events.times[np.maximum(n_earlier - 1, 0)])
        earliest = np.where(n_earlier > 0, np.nextafter(previous, np.inf), -np.inf)
        return np.maximum(self.warp(times), earliest)

    def length(self, start: float, window: float) -> float:
        return window if self.is_steady else float(self.warp(start + window) - self.warp(start))

    def outside(self, simulate: Simulator, start: float) -> Simulator:
        """A simulator in ordinary time, from one that runs on this clock from `start` on."""

        def in_ordinary_time(duration: float, rng: np.random.Generator, max_events: int) -> Any:
            src, dst, times = simulate(self.length(start, duration), rng, max_events)
            return src, dst, np.clip(self.unwarp(times + self.warp(start)) - start, 0, duration)

        return simulate if self.is_steady else in_ordinary_time

    def _shifted(self, times: Array | float, hours: Array, targets: Array) -> Array:
        """The two clocks agree at the start of every week."""
        if self.is_steady:
            return np.asarray(times)
        hour = 3600 / (self.time_unit or 1)
        return times + hour * np.interp(np.asarray(times) / hour % HOURS, hours, targets - hours)


def _hours(times: Array, time_unit: float) -> Array:
    return np.floor(times * (time_unit / 3600) + 1e-7).astype(np.int64)


def can_show_rhythm(events: Events) -> bool:
    """That takes a known unit, one run of two weeks, and times as fine as days."""
    day = 86_400 / (events.time_unit or np.inf)
    return (
        events.windows is None
        and events.duration >= LEAST_WEEKS * 7 * day
        and events.resolution <= 1.01 * day
    )


def hourly_rates(events: Events, prior: float = 0.0) -> Array:
    """(168,) events per hour, for each hour of the week; `prior` events are added to each."""
    unit = events.time_unit or 1
    first, last = _hours(np.array([events.start, events.end]), unit)
    seen = (last - np.arange(HOURS)) // HOURS - (first - 1 - np.arange(HOURS)) // HOURS
    counts = np.bincount(_hours(events.times, unit) % HOURS, minlength=HOURS)
    return (counts + prior) / np.maximum(seen, 1)


def weekly_speed(events: Events) -> Array:
    """(168,) from the counts by hour of the week; steady if the events cannot show a rhythm."""
    if not can_show_rhythm(events):
        return np.ones(HOURS)
    unit = events.time_unit or 1
    rates: Array = hourly_rates(events, prior=0.5).reshape(7, 24)
    if events.resolution * unit > 3600 * 1.01:  # finer steps would only find the rounding
        rates = np.repeat(rates.mean(axis=1), 24)
    else:
        typical = np.outer(rates.mean(axis=1), rates.mean(axis=0)).ravel() / rates.mean()
        rates = (rates.ravel() + typical) / 2
        rates = (np.roll(rates, 1) + 4 * rates + np.roll(rates, -1)) / 6
    speed = rates**_DAMPING
    return speed / speed.mean()
