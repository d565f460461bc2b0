"""Durations such as "2h", and their length in the unit of some events' times."""

import math
import re
from datetime import timedelta
from numbers import Real

import numpy as np

from mulch._options import advised
from mulch.errors import InputError

Duration = float | str | timedelta | np.timedelta64

UNIX_RANGE = 1e8, 4.2e9  # seconds of this size are taken for Unix times: 1973 to 2103
YEARS = 1000, 2500  # times in years are those of the calendar, if they lie between these

_DAY = 86_400.0
# pandas is not used here: it knows no months or years, and reads "1m" and "1M" alike.
_UNITS = {
    ("y", "yr", "year"): 365 * _DAY,
    ("mo", "month"): 30 * _DAY,
    ("w", "wk", "week"): 7 * _DAY,
    ("d", "day"): _DAY,
    ("h", "hr", "hour"): 3600.0,
    ("min", "minute"): 60.0,
    ("s", "sec", "second"): 1.0,
    ("ms", "millisecond"): 1e-3,
    ("us", "microsecond"): 1e-6,
    ("ns", "nanosecond"): 1e-9,
}
_SECONDS = {name: seconds for names, seconds in _UNITS.items() for name in names}
_ROUND_LENGTHS = "1s 1min 10min 1h 6h 1d 3d 1w 2w 30d 90d 1y 5y"
_CUSTOMARY_LENGTHS = "1ms 10ms 100ms 1s 10s 1min 10min 1h 1d 1w 30d 1y 10y"
_DURATION = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*([a-z]+)")


def to_seconds(duration: Duration, name: str) -> float:
    """The length of a duration in seconds; a bare number is seconds already."""
    if isinstance(duration, timedelta):
        seconds = duration.total_seconds()
    elif isinstance(duration, np.timedelta64):
        seconds = float(duration / np.timedelta64(1, "s"))
    elif _is_number(duration):
        seconds = float(duration)
    else:
        match = _DURATION.fullmatch(str(duration).strip().lower())
        unit = match and (_SECONDS.get(match[2]) or _SECONDS.get(match[2].removesuffix("s")))
        if not (match and unit):
            raise InputError(
                f"{name}: cannot read {duration!r} as a duration; give a number, or one with a "
                f"unit such as '2h' ({', '.join(names[0] for names in _UNITS)})"
            )
        seconds = float(match[1] or 1) * unit
    if not (math.isfinite(seconds) and seconds > 0):
        raise InputError(f"{name} must be positive and finite, got {duration!r}")
    return seconds


def to_length(
    duration: Duration, time_unit: float | None, name: str, is_fitted: bool = False
) -> float:
    """A duration in the events' own unit, which lasts `time_unit` seconds.

    `is_fitted` says that the unit is a model's, which no option can change.
    """
    seconds = to_seconds(duration, name)
    if _is_number(duration):
        return seconds
    if time_unit is None:
        advice = "give a number in their own unit"
        if not is_fitted:
            advice += f", or name that unit for the events, as with {advised('time_unit', 'd')}"
        raise InputError(
            f"{name}: {duration!r} needs to know the unit of the events' times; {advice}"
        )
    return seconds / time_unit


def format_length(length: float, time_unit: float | None) -> str:
    """A length of time for people: "1.5h" where the unit is known."""
    if time_unit is None:
        return f"{length:.3g}" if length < 1000 else f"{length:.0f}"
    seconds = length * time_unit
    unit = next((u for u in ("y", "d", "h", "min", "s") if seconds >= _SECONDS[u] * 0.9995), "s")
    return f"{seconds / _SECONDS[unit]:.3g}{unit}"


def round_length(length: float, time_unit: float | None) -> float:
    """The longest length that people use, such as a week, within `length`."""
    if time_unit is None:
        return float(f"{length:.1g}")
    sizes = (to_length(size, time_unit, "length") for size in _ROUND_LENGTHS.split())
    return max((size for size in sizes if size <= length * (1 + 1e-9)), default=length)


def customary_lengths(near: float, time_unit: float | None) -> list[float]:
    """Those that people plan by, such as a day; or without a unit, round numbers below `near`."""
    if time_unit is None:
        power = math.floor(math.log10(near))
        return [float(f"{digit}e{own}") for own in (power - 1, power) for digit in (1, 2, 5)]
    return [to_length(size, time_unit, "length") for size in _CUSTOMARY_LENGTHS.split()]


def _is_number(value: object) -> bool:
    if isinstance(value, str):
        return re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value) is not None
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
