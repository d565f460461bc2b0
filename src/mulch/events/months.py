"""Times that are rounded to calendar months, quarters or years, whose lengths vary."""

import numpy as np

from mulch._compute import Array

_DAY = 86_400
NAMES = {1: "calendar months", 3: "calendar quarters", 12: "calendar years"}
LENGTHS = {1: 30.0 * _DAY, 3: 90.0 * _DAY, 12: 365.0 * _DAY}  # as "1mo", "3mo" and "1y" have them
SHORTEST = 27 * _DAY  # times that are closer together are not rounded to months
_SUMMER_TIME = 3600
_BY_CHANCE = 3  # so few distinct times may fall on one day of the month, or into one season


def months_per_step(seconds: Array, stated: float | None = None) -> int | None:
    """1, 3 or 12, if Unix `seconds` all stand for a whole month, quarter or year."""
    seconds = np.unique(seconds)
    if np.abs(seconds).max() > 1e13:  # beyond any calendar
        return None
    days, _ = _days(seconds)
    clocks = (seconds - seconds[0] + _DAY / 2) % _DAY
    months = days.astype("datetime64[M]")
    day_of_month = (days - months).astype(int)
    at_ends = np.all((days + 1).astype("datetime64[M]") > months)
    if np.ptp(clocks) > _SUMMER_TIME or not (np.ptp(day_of_month) == 0 or at_ends):
        return None
    if stated is not None:
        return next((size for size, length in LENGTHS.items() if length == stated), None)
    few = len(seconds) <= _BY_CHANCE
    gaps = np.diff(months.astype(int))
    if few and day_of_month.any():
        return None
    if np.all(gaps % 12 == 0):
        return 12
    return 3 if np.all(gaps % 3 == 0) and not few else 1


def intervals(seconds: Array, size: int) -> tuple[Array, Array]:
    """Where the month, quarter or year of each time begins and ends."""
    days, offsets = _days(seconds)
    first = days.astype("datetime64[M]").astype(np.int64) // size * size
    start, end = (
        month.astype("datetime64[M]").astype("datetime64[s]").astype(float) + offsets
        for month in (first, first + size)
    )
    return start, end


def as_years(seconds: Array) -> Array:
    """Unix times as years with a fraction: 2011.5 is the middle of 2011."""
    years = np.floor(np.nan_to_num(seconds)).astype("datetime64[s]").astype("datetime64[Y]")
    start, end = (own.astype("datetime64[s]").astype(float) for own in (years, years + 1))
    return 1970 + years.astype(float) + (seconds - start) / (end - start)


def _days(seconds: Array) -> tuple[Array, Array]:
    """Each time's date and its zone's offset. The eve of the 1st may be midnight further east."""
    nearest = np.ceil(seconds / _DAY - 0.5)
    dates = nearest.astype("datetime64[D]")
    if np.all(dates == dates.astype("datetime64[M]")):
        return dates, seconds - nearest * _DAY
    return np.floor(seconds / _DAY).astype("datetime64[D]"), np.zeros(len(seconds))
