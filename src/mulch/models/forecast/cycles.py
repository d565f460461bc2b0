"""The same window on earlier days and weeks, and the holidays among those."""

import math
from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events
from mulch.models.forecast.edges import TINY, n_up_to

CYCLE_WEIGHTS = 0.6 ** np.arange(4)  # of the earlier days, or weeks, that are looked at
_DAY, _WEEK = 86_400, 7 * 86_400  # seconds
_SHUT = 10  # a holiday has so many times fewer events than the same window in every other week


class Cycle(NamedTuple):
    """The day, or the week. Each array has a row for each earlier one, from the latest."""

    length: float
    starts: Array
    counts: Array  # NaN before the events
    is_holiday: Array

    def ordinary(self) -> Array:
        """The counts, with the mean of the others in place of a holiday's."""
        is_other = ~self.is_holiday & ~np.isnan(self.counts)
        others = self.counts.sum(axis=0, where=is_other) / np.maximum(is_other.sum(axis=0), 1)
        return np.where(self.is_holiday, others, self.counts)


def cycles_before(events: Events, starts: Array, window: float) -> list[Cycle]:
    """The day and the week, as far as they are longer than the windows with these `starts`."""
    cycles = []
    for seconds in (_DAY, _WEEK):
        length = seconds / events.time_unit if events.time_unit else 0
        if length <= window * (1 + TINY):
            continue
        firsts = _like_starts(events, starts, window, length)
        before, through = n_up_to(np.array([firsts, firsts + window]), events, window)
        counts = np.where(firsts < events.start - TINY * window, np.nan, through - before)
        n_since = n_up_to(starts, events, window) - through
        # A day unlike the days before may be a Saturday, so only weeks can tell a holiday.
        cycles.append(Cycle(length, firsts, counts, holidays(counts, n_since) & (seconds == _WEEK)))
    return cycles


def holidays(counts: Array, n_since: Array) -> Array:
    """Far below at least two other weeks, with enough events since to show that it was no end."""
    _, second_least, third_least = np.sort(counts, axis=0)[:3]
    is_shut = _SHUT * (counts + 1) < second_least
    return is_shut & ~np.isnan(third_least) & (n_since >= second_least)


def is_shut_now(events: Events) -> bool:
    """Whether the last day, or the last few, would be a holiday if events were to resume."""
    day = _DAY / events.time_unit if events.time_unit else 0
    for span in (days * day for days in range(1, 7)):
        start = np.array([events.end - span])
        for week in cycles_before(events, start, span)[-1:]:
            counts = np.vstack([len(events) - n_up_to(start, events, span), week.ordinary()])
            if holidays(counts, np.full(1, np.inf))[0, 0]:
                return True
    return False


def _like_starts(events: Events, starts: Array, window: float, cycle: float) -> Array:
    """In each of the last cycles: by the local clock, unless that window was not over in time."""
    steps = np.tile(np.arange(1, len(CYCLE_WEIGHTS) + 1)[:, None], len(starts))
    # After a gap, they begin with the last like window that was observed.
    steps[:, -1] += max(math.ceil((starts[-1] + window - events.end) / cycle - TINY), 1) - 1
    back = cycle * steps
    by_the_clock = events.clock_changes.earlier(starts, back)
    is_over = by_the_clock + window * (1 - TINY) <= np.minimum(starts, events.end)
    return np.where(is_over, by_the_clock, starts - back)
