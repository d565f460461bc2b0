"""The windows that have passed, as a record to forecast the next one from."""

import math
from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events

LEAST_WINDOWS = 4  # so that there are three errors to go by
MOST_WINDOWS = 60
N_CYCLES = 4  # the earlier days, or weeks, that are looked at
_DAY, _WEEK = 86_400, 7 * 86_400  # seconds
_RECENT = 12  # windows; errors further back hardly count
_FINE = 20  # steps of the times in a window; from here on, one step is a negligible part of it
_SHUT = 10  # a holiday has so many times fewer events than the same window in every other week
_TINY = 1e-6
_ENOUGH = LEAST_WINDOWS - _TINY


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
        earlier = [
            _Like.of(events, starts, window, cycle).ordinary() for cycle in _cycles(events, window)
        ]
        return cls(events, window, starts, counts, earlier)

    def echoes(self) -> list["Echo"]:
        """This same question as it stood on the last days, and in the last weeks.

        The recent windows may all be night, and then say nothing of who is right in the morning,
        nor of how far off they are then. Holidays are passed over.
        """
        events, window, start = self.events, self.window, self.starts[-1]
        found = []
        for cycle in _cycles(events, window):
            if cycle <= (_RECENT + _TINY) * window:
                continue
            like = _Like.of(events, self.starts[-1:], window, cycle)
            for age, row in enumerate(np.flatnonzero(~like.is_holiday[:, 0])):
                end = events.end - (start - like.starts[row, 0])
                # The latest always counts. An older one needs a cycle to have been forecast from.
                if end - events.start > (cycle * (1 - _TINY) if age else _ENOUGH * window):
                    known = known_until(events, float(_snapped(np.array(end), events, window)))
                    past = Past.of(known, window, _RECENT, start - events.end)
                    found.append(Echo(past, like.counts[row, 0], age))
        return found


class Echo(NamedTuple):
    past: Past
    outcome: float  # the count that followed
    age: int  # among those of its cycle, with 0 for the latest


def known_until(events: Events, time: float) -> Events:
    return events.take(slice(events.times.searchsorted(time, "right")), end=time, end_given=True)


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
    cycles = [seconds / events.time_unit for seconds in (_DAY, _WEEK)] if events.time_unit else []
    return [cycle for cycle in cycles if cycle > window * (1 + _TINY)]


def why_no_drift(events: Events, window: float, in_session: bool = False) -> str | None:
    if in_session or events.windows is not None:
        return "sessions have no record of past windows"
    if len(past_windows(events, window, LEAST_WINDOWS)[1]) < LEAST_WINDOWS:
        return f"the events span fewer than {LEAST_WINDOWS} windows of this length"
    return None


class _Like(NamedTuple):
    """The same windows in the last cycles, with a row for each cycle."""

    starts: Array
    counts: Array  # NaN before the events
    is_holiday: Array

    @classmethod
    def of(cls, events: Events, starts: Array, window: float, cycle: float) -> "_Like":
        firsts = _like_starts(events, starts, window, cycle)
        edges = _snapped(np.array([firsts, firsts + window]), events, window)
        edges = events.times.searchsorted(edges, "right")
        counts = np.where(firsts < events.start - _TINY * window, np.nan, edges[1] - edges[0])
        # A day unlike the days before may be a Saturday, so only weeks can tell a holiday.
        is_weekly = math.isclose(cycle * (events.time_unit or 0), _WEEK)
        n_since = events.times.searchsorted(_snapped(starts, events, window), "right") - edges[1]
        return cls(firsts, counts, _is_holiday(counts, n_since) & is_weekly)

    def ordinary(self) -> Array:
        """The counts, with the mean of the others in place of a holiday's."""
        is_other = ~self.is_holiday & ~np.isnan(self.counts)
        others = self.counts.sum(axis=0, where=is_other) / np.maximum(is_other.sum(axis=0), 1)
        return np.where(self.is_holiday, others, self.counts)


def _is_holiday(counts: Array, n_since: Array) -> Array:
    """Far below at least two others, with enough events since to show that it was not the end."""
    _, second_least, third_least = np.sort(counts, axis=0)[:3]
    is_shut = _SHUT * (counts + 1) < second_least
    return is_shut & ~np.isnan(third_least) & (n_since >= second_least)


def _like_starts(events: Events, starts: Array, window: float, cycle: float) -> Array:
    """In each of the last cycles: by the local clock, unless that window was not over in time."""
    steps = np.tile(np.arange(1, N_CYCLES + 1)[:, None], len(starts))
    steps[:, -1] += _cycles_back(events, starts[-1] + window, cycle) - 1
    back = cycle * steps
    by_the_clock = events.clock_changes.earlier(starts, back)
    is_over = by_the_clock + window * (1 - _TINY) <= np.minimum(starts, events.end)
    return np.where(is_over, by_the_clock, starts - back)


def _cycles_back(events: Events, time: float, cycle: float) -> int:
    """To the last like time that was observed."""
    return max(math.ceil((time - events.end) / cycle - _TINY), 1)
