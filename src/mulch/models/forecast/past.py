"""The windows that have passed, as a record to forecast the next one from."""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events
from mulch.models.forecast.cycles import CYCLE_WEIGHTS, Cycle, cycles_before, holidays, is_shut_now
from mulch.models.forecast.edges import TINY, snapped

LEAST_WINDOWS = 4  # so that there are three errors to go by
MOST_WINDOWS = 60
_RECENT = 12  # windows; errors further back hardly count
_FINE = 20  # steps of the times in a window; from here on, one step is a negligible part of it
_ENOUGH = LEAST_WINDOWS - TINY


class Past(NamedTuple):
    """The last whole windows of some events, and one to come."""

    events: Events
    window: float
    starts: Array  # (W + 1,)
    counts: Array  # (W,)
    cycles: list[Cycle]  # with a column for each of the `starts`

    @classmethod
    def of(cls, events: Events, window: float, most: int, gap: float = 0) -> "Past":
        """The one to come begins after a `gap`."""
        edges, counts = past_windows(events, window, most)
        counts[-1] -= min(_n_closing(events, window), counts[-1])
        starts = np.append(edges[:-1], edges[-1] + gap)
        return cls(events, window, starts, counts, cycles_before(events, starts, window))

    @property
    def earlier(self) -> list[Array]:
        """For the day and for the week: the ordinary counts of the same windows, or NaN."""
        return [cycle.ordinary() for cycle in self.cycles]

    def is_holiday(self, outcome: float = np.nan, n_later: float = 0) -> Array:
        """Of each window, by the weeks before it. The last needs its count, and those since."""
        counts = np.append(self.counts, outcome)
        if not self.cycles:
            return np.zeros(len(counts), bool)
        n_since = np.append(self.counts.sum() - self.counts.cumsum(), n_later)
        return holidays(np.vstack([counts, self.earlier[-1]]), n_since)[0]

    def other_level(self) -> float | None:
        """What the coming window would have, if it is unclear whether a silence is a holiday.

        That of last week may last, and one that goes on now may be over.
        """
        if not self.cycles or np.isnan(last_week := self.cycles[-1].counts[0, -1]):
            return None
        is_unclear = self.cycles[-1].is_holiday[0, -1] or is_shut_now(self.events)
        return last_week if is_unclear else None

    def echoes(self) -> list["Echo"]:
        """This same question as it stood on the last days, and in the last ordinary weeks.

        The recent windows may all be night, and then say nothing of who is right in the morning,
        nor of how far off they are then.
        """
        events, window, start = self.events, self.window, self.starts[-1]
        found = []
        for cycle in self.cycles:
            if cycle.length <= (_RECENT + TINY) * window:
                continue
            for age, row in enumerate(np.flatnonzero(~cycle.is_holiday[:, -1])):
                end = events.end - (start - cycle.starts[row, -1])
                # The latest always counts. An older one needs a cycle to have been forecast from.
                if end - events.start > (cycle.length * (1 - TINY) if age else _ENOUGH * window):
                    known = known_until(events, float(snapped(np.array(end), events, window)))
                    past = Past.of(known, window, _RECENT, start - events.end)
                    outcome = cycle.counts[row, -1]
                    # Weeks know their own holidays; a day must ask the weeks before it.
                    is_day = cycle is not self.cycles[-1]
                    is_holiday = is_day and past.is_holiday(outcome, len(events) - len(known))[-1]
                    found.append(Echo(past, outcome, CYCLE_WEIGHTS[age], is_holiday))
        return found


class Echo(NamedTuple):
    past: Past
    outcome: float  # the count that followed
    worth: float  # in judging the forecasters
    is_holiday: bool


def known_until(events: Events, time: float) -> Events:
    return events.take(slice(events.times.searchsorted(time, "right")), end=time, end_given=True)


def past_windows(events: Events, window: float, most: int) -> tuple[Array, Array]:
    """The edges of the whole windows back from the end, and the events in each (start, end]."""
    n_windows = min(most, int(events.duration / window + TINY))
    edges = snapped(events.end - window * np.arange(n_windows, -1, -1), events, window)
    return edges, np.diff(events.times.searchsorted(edges, "right"))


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


def why_no_drift(events: Events, window: float, in_session: bool = False) -> str | None:
    if in_session or events.windows is not None:
        return "sessions have no record of past windows"
    if len(past_windows(events, window, LEAST_WINDOWS)[1]) < LEAST_WINDOWS:
        return f"the events span fewer than {LEAST_WINDOWS} windows of this length"
    return None
