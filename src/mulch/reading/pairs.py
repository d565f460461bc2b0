"""Reading a table that describes pairs of nodes: a list of them, or a matrix."""

from typing import Any

import numpy as np
import pandas as pd

from mulch._checks import check_choice, preview
from mulch._options import Owner, advised
from mulch.errors import InputError
from mulch.events.container import Events, require_events
from mulch.events.networks import MODES
from mulch.reading import patterns
from mulch.reading.columns import Column, position_of
from mulch.reading.formats.files import table_of
from mulch.reading.layout import Layout
from mulch.reading.limits import check_rows
from mulch.reading.matching import Names, reading_of, warn_of
from mulch.reading.node_column import holds_row_numbers
from mulch.reading.table import Table
from mulch.reading.values import CATEGORIES, NUMBERS, Typist


def read_pairs(
    source: Any,
    events: Events,
    value: Column = None,
    *,
    sheet: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    name: str | None = None,
) -> pd.DataFrame:
    """Read the values of pairs, such as friendships, from any source that `read_events` takes.

    That is a list with a sender, a receiver and perhaps a value, or a matrix with the senders on
    its rows and the receivers on its columns. The result has the columns sender, receiver and
    value, with the names as text, and `attrs["reading"]` says how it was read. `effects` takes it
    among its `pairs`; so call this only to look, or to give an option.

    Parameters
    ----------
    value : str or int, optional
        The column with the values, if there are several. Without one, each pair has the value 1.
    sheet, delimiter, encoding, decimal : optional
        As for `read_events`.
    name : str, optional
        What the tie is called. Of several sheets, the one with this name is taken.
    """
    require_events(events)
    check_choice("decimal", decimal, (None, ".", ","))
    known = Names(events)
    with reading_of(source, Owner("pairs", name)):
        layout = Layout("pairs", known.spellings, name)
        table = table_of(source, delimiter, None, encoding, sheet, layout)
        if table.cells.empty:
            raise InputError("there are no pairs: the table has no rows")
        position: int | None
        if (labels := _row_labels(table, known)) is not None:
            _warn_of_uneven_sides(table, labels, known, events)
            table = _as_list(table, labels)
            ends, position, about = [0, 1], 2, "a matrix, from its rows to its columns"
        else:
            ends = _ends(table, known)
            position = _value_column(table, ends, value)
            about = f"from {table.describe(ends[0])} to {table.describe(ends[1])}"
            about += "" if position is None else f", with the value in {table.describe(position)}"
        senders, receivers = (known.among(table.cells[end]) for end in ends)
        if (unnamed := senders.isna() | receivers.isna()).any():
            first = table.where(table.cells.index[unnamed.argmax()])
            table.warnings.append(
                f"left out {unnamed.sum():,} row(s) without a name (first: {first})"
            )
        is_loop = (senders == receivers) & (events.network != "two_mode")
        kept = ~unnamed & ~is_loop
        table.cells = table.cells[kept]
        values = 1.0 if position is None else _values(table, position, decimal)
    pairs = pd.DataFrame({"sender": senders[kept], "receiver": receivers[kept], "value": values})
    if labels is not None:
        pairs = pairs[pairs.value != 0].reset_index(drop=True)
    warn_of(table, source)
    pairs.attrs = {"reading": f"Read {len(pairs):,} pairs ({table.format}): {about}."}
    return pairs


def _row_labels(table: Table, known: Names) -> int | None:
    """If the headings are nodes, this is a matrix: then the column with the names of its rows."""
    headings = pd.Series(table.headings(), table.cells.columns)
    named = headings[headings.isin(known.spellings)].index
    if len(named) < 2:
        return None
    sides = [p for p in (0, *table.index_columns) if p not in named[:1] or p in table.index_columns]
    found = {p: known.among(table.cells[p]) for p in sides}
    side = next((p for p, names in found.items() if known.n_found(names) and names.is_unique), None)
    if side is None or not holds_row_numbers(table, side) or table.is_text:
        return side
    # pandas numbers both sides of any table, so only a wide one is a matrix of numbered nodes.
    return side if len(named) > 3 else None


def _warn_of_uneven_sides(table: Table, labels: int, known: Names, events: Events) -> None:
    rows = known.among(table.cells[labels]).dropna()
    columns = [table.name(position) for position in _value_columns(table, labels)]
    odd = rows.symmetric_difference(known.among(pd.Series(columns, dtype=object)))
    if len(odd) and events.network != "two_mode":
        table.warnings.append(f"{preview(odd, 3)} stand(s) on only one side of the matrix")


def _value_columns(table: Table, labels: int) -> list[int]:
    return [p for p in table.cells if p != labels and p not in table.index_columns]


def _as_list(table: Table, labels: int) -> Table:
    """A row for each cell that is not blank."""
    columns = _value_columns(table, labels)
    check_rows(len(columns) * len(table.cells))
    values = pd.concat([table.cells[position] for position in columns])
    cells = pd.DataFrame(
        {
            0: np.tile(table.cells[labels].to_numpy(object), len(columns)),
            1: np.repeat([table.name(position) for position in columns], len(table.cells)),
            2: values.array,
        },
        values.index,
    )
    cells = cells[(cells[2] != "").fillna(True).to_numpy(bool)]
    names = ["sender", "receiver", "the matrix"]
    return Table(cells, names, table.format, table.row_word, table.warnings, table.is_text)


def _ends(table: Table, known: Names) -> list[int]:
    """By their headings; or else the first two columns that name nodes."""
    counts = {p: known.n_found(known.among(table.cells[p])) for p in table.cells}
    naming = [p for p in table.cells if counts[p] and not holds_row_numbers(table, p)]
    if table.names is None and table.cells.shape[1] <= 3:
        naming = [p for p in table.cells if counts[p]]
    by_role = {patterns.role_of(table.name(position)): position for position in reversed(naming)}
    if set(MODES) <= by_role.keys():
        return [by_role[role] for role in MODES]
    if len(naming) > 2:
        naming = [p for p in naming if not _is_no_end(table.name(p))] or naming
    is_square = len(table.cells) > 3 and table.cells.shape[1] - len(table.cells) in (0, 1)
    if is_square and all(table.sample(p).str.fullmatch(patterns.NUMBER).all() for p in table.cells):
        raise InputError("this looks like a matrix without names; put the nodes' on both its sides")
    if len(naming) < 2:
        raise InputError(
            "a table of pairs needs two columns that name nodes of the events, such as "
            f"{preview(known.texts, 3)}, or their names on both sides of a matrix"
        )
    return naming[:2]


def _is_no_end(heading: str) -> bool:
    return patterns.is_amount(heading) or heading.lower() == "id"


def _value_column(table: Table, ends: list[int], value: Column) -> int | None:
    if value is not None:
        return position_of(table, "value", value)
    others = [p for p in table.cells if p not in ends and not holds_row_numbers(table, p)]
    named = [position for position in others if patterns.is_amount(table.name(position))]
    others = [p for p in others if p not in table.index_columns and len(table.sample(p))]
    if len(others) > 1 and len(named) != 1:
        listing = ", ".join(table.describe(position) for position in others[:10])
        raise InputError(
            f"a pair has at most one value; choose among {listing} with {advised('value')}"
        )
    return next(iter(named or others), None)


def _values(table: Table, position: int, decimal: str | None) -> np.ndarray:
    rows = table.cells.index
    table.cells = table.cells.reset_index(drop=True)  # in a matrix, a line has many
    is_flag = table.sample(position).str.fullmatch("(?i)true|false|yes|no|x").all()
    values = Typist(table, decimal, None).typed(position, None if is_flag else NUMBERS)
    if values.kind == CATEGORIES:  # an x in every row
        return np.ones(len(rows))
    if (lacking := values.cells.isna().to_numpy()).any():
        row = int(lacking.argmax())
        raise InputError(
            f"{table.where(rows[row])}: the values in {table.describe(position)} must all be "
            f"numbers, but one is {str(table.cells[position][row])!r}; give 0 for no tie"
        )
    return values.cells.to_numpy(float)
