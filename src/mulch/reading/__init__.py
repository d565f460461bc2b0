"""Reading events from files as people store them."""

import os
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch.errors import DataWarning, InputError
from mulch.events.container import Events
from mulch.events.units import Duration, format_length
from mulch.reading.clocks import join_clocks, unused_clocks
from mulch.reading.columns import Column, choose_columns
from mulch.reading.files import read_table
from mulch.reading.names import doubts, node_labels
from mulch.reading.table import Table
from mulch.reading.times import Times, parse_times, strays


class Reading(NamedTuple):
    """What was taken from a file, and what was left out."""

    format: str
    sender: str
    receiver: str
    time: str
    times: str  # how the times were understood
    period: str
    rows: int
    self_loops: int  # left out
    incomplete: int  # left out: no sender or no receiver
    tied: int  # events at the time of the event before
    duplicates: int  # events identical to the event before; kept

    def __str__(self) -> str:
        return (
            f"Read {self.rows:,} rows ({self.format}).\n"
            f"Sender: {self.sender}. Receiver: {self.receiver}. Time: {self.time}.\n"
            f"Times are {self.times}.\nThey run {self.period}.\n"
            f"Left out: {self.self_loops:,} self loops, {self.incomplete:,} incomplete rows. "
            f"Kept: {self.tied:,} events tied with another, {self.duplicates:,} of them duplicates."
        )


def read_events(
    source: str | os.PathLike[str] | pd.DataFrame,
    sender: Column = None,
    receiver: Column = None,
    time: Column = None,
    *,
    time_unit: Duration | None = None,
    resolution: Duration | None = None,
    start: Any = None,
    end: Any = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Events:
    """Read events from delimited text (plain or compressed), Parquet, xlsx or a DataFrame.

    What the options leave open is worked out from the content, and `events.reading` says how.
    What stays ambiguous is an InputError that names the option to settle it. Node names in files
    are text. Self loops and rows without a sender or receiver are left out, with a DataWarning.

    Parameters
    ----------
    sender, receiver, time : str or int, optional
        A column's name or 0-based position.
    time_unit : duration, optional
        The unit of numeric times. Without it, Unix times are recognised by their size and become
        seconds, as dates do; other numbers have no known unit.
    resolution, start, end : optional
        As for Events.
    day_first : bool, optional
        Whether 01/02/2024 is the first of February.
    decimal : {".", ","}, optional
    delimiter, header, encoding : optional
        For text: the separator, whether a line names the columns, and the encoding.
    sheet : str, optional
        For a workbook with several.
    """
    if isinstance(source, pd.DataFrame):
        table = Table.of_frame(source, "DataFrame")
    elif isinstance(source, str | os.PathLike):
        table = read_table(source, delimiter, header, encoding, sheet)
    else:
        raise InputError(f"expected a path or a DataFrame, got {type(source).__name__}")
    join_clocks(table)
    positions = choose_columns(table, sender, receiver, time)
    table.warnings += unused_clocks(table, positions)
    senders, receivers = (
        node_labels(table.cells[p], table.format != "DataFrame") for p in positions[:2]
    )
    incomplete = (senders.isna() | receivers.isna()).to_numpy()
    loops = ~incomplete
    loops[loops] = senders[loops].to_numpy() == receivers[loops].to_numpy()
    for rows, what in ((incomplete, "no sender or no receiver"), (loops, "a self loop")):
        if rows.any():
            first = table.where(table.cells.index[rows.argmax()])
            table.warnings.append(f"left out {rows.sum():,} row(s) with {what} (first: {first})")
    keep = ~incomplete & ~loops
    if not keep.any():
        raise InputError("; ".join(["there are no events", *table.warnings]))

    column = table.cells[positions[2]][keep]
    times = parse_times(table, column, time_unit, day_first, decimal)
    table.warnings += strays(table, column, times.values)
    events = Events(
        senders[keep],
        receivers[keep],
        times.values,
        start,
        end,
        time_unit=times.unit,
        resolution=resolution,
    )
    for message in (*table.warnings, *doubts(events.nodes)):
        warnings.warn(message, DataWarning, stacklevel=2)
    events.reading = Reading(
        table.format,
        sender=table.describe(positions[0]),
        receiver=table.describe(positions[1]),
        time=table.describe(positions[2]),
        times=times.description,
        period=_period(events, times),
        rows=len(keep),
        self_loops=int(loops.sum()),
        incomplete=int(incomplete.sum()),
        tied=int(np.count_nonzero(np.diff(events.times) == 0)),
        duplicates=int(events.coded.repeats().sum()),
    )
    return events


def _period(events: Events, times: Times) -> str:
    def moment(time: float) -> str:
        if "Unix" in times.description:
            return f"{np.datetime64(round(time), 's')} UTC".replace("T", " ", 1)
        return f"{time:.10g}"

    first, last = events.times[[0, -1]]
    span = format_length(last - first, events.time_unit)
    return f"from {moment(first)} to {moment(last)}, a span of {span}"
