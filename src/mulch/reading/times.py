"""From a column to numbers: plain numbers, Unix times or dates."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mulch._checks import check_choice
from mulch._compute import Array
from mulch.errors import InputError
from mulch.events.labels import as_times
from mulch.events.units import Duration
from mulch.reading import patterns
from mulch.reading.table import Table

_UNIX_UNITS = {1: "seconds", 10**3: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}
_UNIX_RANGE = (1e8, 4.2e9)  # in seconds: 1973 to 2103
_COMPACT_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[0-2]\d(?:[0-5]\d){0,2})?"


class Times(NamedTuple):
    values: Array
    unit: Duration | None
    description: str


def unix_scale(values: Array) -> int | None:
    """How many units make a second, if most of the numbers have the size of Unix times."""
    typical = np.median(values) if len(values) else 0
    return next((s for s in _UNIX_UNITS if _UNIX_RANGE[0] <= typical / s <= _UNIX_RANGE[1]), None)


def parse_times(
    table: Table,
    column: pd.Series,
    time_unit: Duration | None,
    day_first: bool | None,
    decimal: str | None,
) -> Times:
    check_choice("decimal", decimal, (None, ".", ","))
    if pd.api.types.infer_dtype(column).startswith(("date", "timedelta")):
        values, description = as_times(column)[0], "dates (UTC if no zone), held as Unix seconds"
    else:
        numeric = pd.api.types.is_numeric_dtype(column)
        text = column.astype("string").fillna("").str.strip()
        sample = text.iloc[:: max(1, len(text) // 1000)].astype(object)
        compact = time_unit is None and sample.str.fullmatch(_COMPACT_DATE).all()
        if compact or sample.map(patterns.is_date).mean() > 0.5:
            values, description = _dates(table, text, day_first)
        else:
            values = (
                column.to_numpy(float, na_value=np.nan)
                if numeric
                else _numbers(table, text, decimal)
            )
            _refuse_unreadable(table, column, values)
            return _with_unit(table, column, values, time_unit)
    _refuse_unreadable(table, column, values)
    if time_unit is not None:
        raise InputError("the times are dates, which are held in seconds; leave out time_unit=")
    return Times(values, "s", description)


def strays(table: Table, column: pd.Series, values: Array) -> Iterator[str]:
    """A warning about typing errors and placeholders, which would stretch the window."""
    low, high = np.quantile(values, (0.01, 0.99), method="nearest")
    far = (values < low - 3 * (high - low)) | (values > high + 3 * (high - low))
    if high > low and far.any():
        first = int(far.argmax())
        yield (
            f"kept {far.sum():,} time(s) far from all others, which would distort a fit (first: "
            f"{str(column.iloc[first])!r}, {table.where(column.index[first])})"
        )


def _refuse_unreadable(table: Table, column: pd.Series, values: Array) -> None:
    bad = ~np.isfinite(values)
    if bad.any():
        first = int(bad.argmax())
        raise InputError(
            f"{table.where(column.index[first])}: cannot read the time {str(column.iloc[first])!r}"
            f" in {table.describe(column.name)} ({bad.sum():,} such row(s) in all)"
        )


def _with_unit(table: Table, column: pd.Series, values: Array, unit: Duration | None) -> Times:
    if unit is not None:
        return Times(values, unit, f"numbers in units of {unit}")
    scale = unix_scale(values)
    if scale is None or values.min() < 0:
        return Times(values, None, "numbers in an unknown unit (time_unit= names it)")
    seconds = values / scale
    odd = (seconds < _UNIX_RANGE[0] / 10) | (seconds > _UNIX_RANGE[1])
    if odd.any():
        first = int(odd.argmax())
        raise InputError(
            f"{table.where(column.index[first])}: the time {column.iloc[first]} is far from the "
            f"others, which look like Unix {_UNIX_UNITS[scale]}; mend it, or give time_unit= to "
            "take all numbers as they are"
        )
    held = "" if scale == 1 else ", held as seconds"
    return Times(seconds, "s", f"Unix {_UNIX_UNITS[scale]}{held}")


def _numbers(table: Table, text: pd.Series, decimal: str | None) -> Array:
    text = text.str.replace("\u2212", "-")
    if text.str.contains("[' \u00a0\u202f]").any():
        text = text.str.replace("(\\d)[' \u00a0\u202f](\\d{3})", r"\1\2", regex=True)
        text = text.str.replace("(\\d)[' \u00a0\u202f](\\d{3})", r"\1\2", regex=True)
    decimal = decimal or _decimal_mark(table, text)
    group = "," if decimal == "." else "."
    if text.str.contains(group, regex=False).any():
        grouped = text.str.fullmatch(
            rf"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{decimal}]\d*)?"
        )
        text = text.mask(grouped, text.str.replace(group, "")).str.replace(group, "?")
    text = text.str.replace(decimal, ".")
    readable = text.str.fullmatch(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
    return text.where(readable, "nan").to_numpy(object).astype(float)  # exact, unlike to_numeric


def _decimal_mark(table: Table, text: pd.Series) -> str:
    with_comma = text[text.str.contains(",", regex=False)]
    if with_comma.empty:
        return "," if text.str.fullmatch(r"\d{1,3}(?:\.\d{3}){2,}").mean() > 0.5 else "."
    if with_comma.str.contains(r",\d{3}[.,]").any():
        return "."
    if with_comma.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}").all():
        raise InputError(
            f"{table.where(with_comma.index[0])}: the comma in {with_comma.iloc[0]!r} may mark "
            "decimals or thousands; give decimal=',' or decimal='.'"
        )
    points = text.str.contains(".", regex=False) & ~text.str.contains(",", regex=False)
    return "," if len(with_comma) > points.sum() else "."


def _dates(table: Table, text: pd.Series, day_first: bool | None) -> tuple[Array, str]:
    """Unix seconds, NaN where unreadable, and a description."""
    codes, distinct = pd.factorize(text)
    dates = pd.Series(distinct, dtype=object)
    description = "dates"
    dates = dates.mask(dates.str.fullmatch(_COMPACT_DATE), dates.str.ljust(14, "0"))
    parts = dates.str.extract(f"^{patterns.YEAR_LAST},?(.*)").dropna()
    if len(parts):
        if day_first is None:
            day_first = _day_comes_first(table, text, parts)
        day, month = (parts[0], parts[1]) if day_first else (parts[1], parts[0])
        century = np.where(parts[2].str.len() == 4, "", np.where(parts[2] < "69", "20", "19"))
        dates[parts.index] = century + parts[2] + "-" + month + "-" + day + parts[3]
        description += ", day first" if day_first else ", month first"

    stamps = pd.to_datetime(dates, utc=True, format="ISO8601", errors="coerce")
    values = np.array(as_times(stamps.where(dates.str.len() >= 8))[0])
    # Month names and 12-hour clocks take the slow parser, which is lenient: it gets whole dates
    # only, and no ISO date with an impossible month, which it would swap with the day.
    impossible = dates.str.match(r"\d{4}[-/.](?:1[3-9]|[2-9]\d)")
    rest = np.isnan(values) & (dates.map(patterns.is_date) | dates.str.fullmatch(_COMPACT_DATE))
    if (rest := rest & ~impossible).any():
        stamps = pd.to_datetime(dates[rest], utc=True, format="mixed", errors="coerce")
        values[rest] = as_times(stamps)[0]

    zone = re.compile(
        rf"\d:?\d\d(?:[.,]\d+)?(?: ?[APap][Mm])? ?{patterns.ZONE}(?: \d{{4}}| \(\w+\))?$"
    )
    zoned = dates.map(lambda date: bool(re.search(r"[:T]", date) and zone.search(date)))
    if zoned.any() and not zoned.all() and np.isfinite(values).all():
        row = text.index[(~zoned.to_numpy()[codes]).argmax()]
        raise InputError(
            f"{table.where(row)}: {text[row]!r} has no time zone, while other times have one; "
            "give all of them a zone, or none"
        )
    zones = "with zones" if zoned.all() else "without a zone, taken as UTC"
    return values[codes], f"{description} ({zones}), held as Unix seconds"


def _day_comes_first(table: Table, text: pd.Series, parts: pd.DataFrame) -> bool:
    first, second = parts[0].astype(int), parts[1].astype(int)
    votes = (first > 12).sum(), (second > 12).sum()
    # Of the two ends of 24-01-31, the year is the one that varies less.
    last = parts[2].astype(int)
    if last.between(1, 31).all() and not votes[1] and first.nunique() < last.nunique():
        doubt = "seems to begin with the year; if so, write it with four digits, and if not,"
    elif any(votes) or (first == second).all():
        return bool(votes[0] >= votes[1])  # dates that disagree then prove unreadable
    else:
        doubt = "may have the day or the month first, and no date settles it;"
    row = text.astype(object).str.match(patterns.YEAR_LAST).idxmax()
    raise InputError(
        f"{table.where(row)}: {text[row]!r} {doubt} give day_first=True or day_first=False"
    )
