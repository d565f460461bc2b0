"""Time zones, as far as their clocks change. Times themselves are always held in UTC."""

from bisect import bisect_left
from datetime import datetime, timedelta
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch._options import option
from mulch.errors import InputError

_KNOWN_YEARS = range(-(2**31), 2**32, 7 * 86_400)  # 1901 to 2106, by the week, in Unix seconds
_SAMPLE = 2000  # times
_NEARLY_ALL = 0.9  # a few rows may have been written on a journey
# One place for each set of clock changes that many people live by.
_PLACES = """
    Europe/Paris Europe/London Europe/Athens Europe/Moscow America/New_York America/Chicago
    America/Denver America/Los_Angeles America/Anchorage America/Halifax America/St_Johns
    America/Mexico_City America/Sao_Paulo America/Santiago Australia/Sydney Australia/Adelaide
    Pacific/Auckland Asia/Jerusalem Asia/Tehran Africa/Cairo Africa/Casablanca
"""


class ClockChanges(NamedTuple):
    """How far a zone's clocks are ahead of where they stood at some first time.

    A constant offset is left out, so that events without a change fit as they would in UTC.
    """

    times: Array = np.zeros(0)  # (C,) in the events' unit
    shifts: Array = np.zeros(1)  # (C + 1,) before the first change, and from each one on
    first_spell: int = 0  # the place among the shifts of that first time

    @classmethod
    def of(cls, zone: str | None, time_unit: float | None, since: float) -> "ClockChanges":
        if zone is None or time_unit is None:
            return cls()
        times, offsets = (seconds / time_unit for seconds in _changes(zone))
        first_spell = int(times.searchsorted(since, "right"))
        return cls(times, offsets - offsets[first_spell], first_spell)

    def shift_at(self, times: Any) -> Array:
        return self.shifts[self.times.searchsorted(times, "right")]

    def local(self, times: Any) -> Array:
        return times + self.shift_at(times)

    def earlier(self, times: Any, length: Any) -> Array:
        """When the clocks showed `length` less: the same hour yesterday may be 23 hours ago."""
        then = times - length
        return then + (self.shift_at(times) - self.shift_at(then))


def utc_offset(zone: str | None, seconds: Any) -> Array:
    """In seconds east of Greenwich, at these Unix times."""
    if zone is None:
        return np.zeros_like(seconds)
    times, offsets = _changes(zone)
    return offsets[times.searchsorted(seconds, "right")]


@cache
def _changes(name: str) -> tuple[Array, Array]:
    """The Unix times of the changes; and the offsets before the first, and from each one on."""
    zone = ZoneInfo(name)
    epoch = datetime.fromisoformat("1970-01-01T00:00Z")

    def offset(seconds: int) -> float:
        moment = (epoch + timedelta(seconds=seconds)).astimezone(zone)
        return (moment.utcoffset() or timedelta()).total_seconds()

    times, offsets = [], [offset(_KNOWN_YEARS[0])]
    for before, after in pairwise(_KNOWN_YEARS):
        if offset(after) != offsets[-1]:
            week = range(before, after + 1)
            first = bisect_left(week, True, key=lambda time: offset(time) != offsets[-1])
            times.append(week[first])
            offsets.append(offset(after))
    return np.array(times, float), np.array(offsets)


def is_place(name: Any) -> bool:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        return False
    return True


def checked_zone(zone: Any, is_calendar: bool) -> str:
    name = str(zone)
    if not is_place(name):
        raise InputError(
            f"{option('time_zone', name)} is no known zone; name a place, such as Europe/Paris"
        )
    if not is_calendar:
        raise InputError(f"{option('time_zone', name)} needs times that are dates or Unix times")
    return name


def spread_over(seconds: Array) -> Array:
    """Some rows, from the first time to the last."""
    ranks = np.linspace(0, len(seconds) - 1, min(len(seconds), _SAMPLE)).astype(int)
    return np.argsort(seconds, kind="stable")[ranks]


def zone_shown(seconds: Array, offsets: Array, names: list[str]) -> str | None:
    """The place that times name, or else one whose clocks changed just as their offsets do."""
    shares = pd.Series(names).value_counts(normalize=True)
    if shares.iloc[0] >= _NEARLY_ALL and "/" in shares.index[0] and is_place(shares.index[0]):
        return str(shares.index[0])
    constant = pd.Series(offsets).value_counts(normalize=True).max()
    if not constant < 1:
        return None
    agreement = {place: np.mean(utc_offset(place, seconds) == offsets) for place in _PLACES.split()}
    best = max(agreement, key=agreement.__getitem__)
    return best if agreement[best] >= _NEARLY_ALL and agreement[best] > constant else None


def zone_of_dates(dates: Any, seconds: Array) -> str | None:
    """`zone_shown`, for datetimes and their Unix `seconds`."""
    column = pd.Series(dates)
    if isinstance(column.dtype, np.dtype) and column.dtype != object:  # numpy's have no zone
        return None
    rows = spread_over(seconds)
    stamps = [pd.Timestamp(date) for date in column.iloc[rows]]
    offsets = np.array([(stamp.utcoffset() or timedelta()).total_seconds() for stamp in stamps])
    return zone_shown(seconds[rows], offsets, [str(stamp.tz) for stamp in stamps])
