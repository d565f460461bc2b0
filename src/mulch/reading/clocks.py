"""Times that are spread over several columns: a date, a clock, AM or PM, and a zone."""

import re
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from mulch.reading import patterns
from mulch.reading.table import TEXT, Table

_SAMPLE = 500


def join_clocks(table: Table) -> None:
    """Add each such column to the one with the date. All others keep their positions."""
    for left, right in reversed(list(pairwise(table.cells))):
        if not patterns.is_measure(table.name(right)):
            _join(table, left, right)
    # Away from its date, a clock could as well be a duration: there it needs a name like "time".
    named = [p for p in table.cells if _named_as_time(table, p)]
    clocks = [p for p in named if _holds(table, p, patterns.CLOCK)]
    dates = [p for p in table.cells if clocks and _holds(table, p, patterns.DATE)]
    if len(clocks) == len(dates) == 1:
        _join(table, dates[0], clocks[0])


def unused_clocks(table: Table, chosen: list[int]) -> Iterator[str]:
    """Warnings, if the times are whole days although another column may hold the time of day."""
    if not _holds(table, chosen[2], patterns.DATE):
        return
    for position in table.cells.columns.drop(chosen):
        if _named_as_time(table, position) or _holds(table, position, patterns.CLOCK):
            yield (
                f"the times are whole days, and {table.describe(position)} was not used; if it is "
                "the time of day, give "
                f"time='{','.join(map(str, [*table.parts(chosen[2]), position]))}'"
            )


def _named_as_time(table: Table, position: int) -> bool:
    name = table.name(position)
    return not patterns.is_measure(name) and bool(re.search(r"(?i)time|hour|clock", name))


def _holds(table: Table, position: int, pattern: str) -> bool:
    return bool(table.sample(position, _SAMPLE).str.fullmatch(pattern).mean() > 0.9)


def _join(table: Table, left: int, right: int) -> None:
    if patterns.continues(*(_text(table.cells[p].head(_SAMPLE)) for p in (left, right))):
        table.cells[left] = patterns.joined(_text(table.cells[left]), _text(table.cells.pop(right)))
        table.joined[left] = [*table.joined.get(left, ()), right, *table.joined.pop(right, ())]


def _text(column: pd.Series) -> pd.Series:
    return (
        column.map(str, na_action="ignore").astype(TEXT).fillna("")
        if column.dtype == object
        else column.astype(TEXT).fillna("")
    )
