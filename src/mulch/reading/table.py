"""A file's cells, and finding the table among its titles, comments and headers."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._checks import preview
from mulch._options import advised
from mulch.errors import InputError
from mulch.reading import patterns
from mulch.reading.typed import as_text, unread_kind, with_plain_type

MAX_ROWS = 30_000_000
_OF_NODES = "attributes traits nodes actors vertices"  # in the name of a sheet
PREAMBLE_ROWS = 100  # how far down a header or the first event may stand


class Layout(NamedTuple):
    """What a table is expected to hold."""

    least_columns: int
    columns: str  # in words
    has_times: bool


EVENTS = Layout(3, "three columns (sender, receiver and time)", has_times=True)
TRAITS = Layout(2, "two columns or more", has_times=False)


@dataclass
class Table:
    cells: pd.DataFrame  # columns by position; the index holds line or row numbers
    names: list[str] | None
    format: str
    row_word: str = "line"
    warnings: list[str] = field(default_factory=list)
    is_text: bool = False  # whether all cells are trimmed text
    time_column: int | None = None  # set where columns were joined into the time
    joined: dict[int, list[int]] = field(default_factory=dict)  # the columns added to a date's
    unread: dict[int, str] = field(default_factory=dict)  # columns of a type that is not known

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, format: str) -> "Table":
        check_rows(len(frame))
        if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
            index = frame.index.to_frame(index=False).rename(columns={0: "time"})
            extra = index.loc[:, ~index.columns.isin(frame.columns)]
            frame = pd.concat([frame.reset_index(drop=True), extra], axis=1)
        names = [str(name) for name in frame.columns]
        cells = frame.set_axis(range(len(names)), axis=1).reset_index(drop=True)
        table = cls(cells, names, format, "row")
        for position in cells:
            column = cells[position]
            if kind := unread_kind(column):
                table.unread[position] = kind
                cells[position] = pd.Series([cell.value for cell in column])
            elif (plain := with_plain_type(column)) is not column:
                cells[position] = plain
        return table

    @classmethod
    def of_text(
        cls,
        cells: pd.DataFrame,
        format: str,
        header: bool | None,
        comments: list[list[str]],
        row_word: str = "line",
        n_fields: dict[int, int] | None = None,
        layout: Layout = EVENTS,
    ) -> "Table":
        """From text cells, which may begin with titles and a header.

        `n_fields` is for the first lines, where these may have fewer than the widest.
        """
        if len(cells.columns) and (cells[0] == "").any():
            cells = cells[(cells != "").any(axis=1)]
        if cells.empty:
            raise InputError("there are no events: " * layout.has_times + "the file has no rows")
        if not layout.has_times:  # only the names of the nodes can tell where such a table starts
            return cls(cells, None, format, row_word, is_text=True)
        rows = cells.head(PREAMBLE_ROWS).to_numpy().tolist()
        at_header, first = _find_start(rows, cells, header)
        names = None if at_header is None else rows[at_header]
        if names is None and header is not False:
            names = next((words for words in reversed(comments) if _names_roles(words)), None)
        table = cls(cells.iloc[first:], names, format, row_word, is_text=True)
        table.format += ", with a header" if names else ", no header"
        if skipped := first - (at_header is not None):
            table.warnings.append(
                f"skipped {skipped} title {row_word}(s) above the table, beginning "
                f"{' '.join(rows[0]).strip()[:40]!r}"
            )
        if n_fields is None:
            table._fit_names(cells.shape[1])
        else:
            lines = (
                cells.index[first:PREAMBLE_ROWS] if at_header is None else cells.index[[at_header]]
            )
            table._fit_names(min((n_fields[n] for n in lines if n in n_fields), default=0))
        return table

    def where(self, row: int) -> str:
        return f"{self.row_word} {row}"

    def name(self, position: int) -> str:
        return self.names[position] if self.names else ""

    def headings(self) -> list[str]:
        return [self.name(position) for position in self.cells]

    def describe(self, position: int) -> str:
        return " with ".join(
            f"column {part}" + (f" ({self.name(part)!r})" if self.name(part) else "")
            for part in self.parts(position)
        )

    def parts(self, position: int) -> list[int]:
        """The file's columns that make up this one."""
        return [position, *self.joined.get(position, ())]

    def sample(self, position: int, size: int = 5000) -> pd.Series:
        """Non-empty cells from all over a column, as text."""
        texts = as_text(sample_of(self.cells[position], size)).astype(object)
        return texts[texts != ""]

    def _fit_names(self, n_fields: int) -> None:
        """Line the names up with the columns. One name may stand over a date and its clock.

        `n_fields` counts those of the table's first line, the empty ones too.
        """
        filled = np.array([(self.cells[position] != "").sum() for position in self.cells])
        if not filled.any():
            raise InputError("there are no events: the file has a header and no rows")
        usual = np.flatnonzero(filled > len(self.cells) / 2).max(initial=0) + 1
        n_used = np.flatnonzero(filled).max() + 1
        names = list(self.names or [])
        while names and not names[-1]:
            names.pop()
        if names:  # a column may lack a name, as long as the header has a field for it
            names += [""] * (min(n_fields, n_used) - len(names))
        columns = [self.cells[position] for position in self.cells]
        for position in reversed(range(1, len(columns))):
            left, right = columns[position - 1 : position + 1]
            if 0 < len(names) < usual and patterns.continues(left.head(500), right.head(500)):
                columns[position - 1 : position + 1] = [patterns.joined(left, right)]
                usual -= 1
        if len(names) == usual - 1 and columns[0].is_unique:
            names.insert(0, "")  # R leaves its row names without a heading
        width = max(usual, len(names) or min(n_fields, n_used))
        for column in columns[width:]:
            if (column != "").any():
                row = (column != "").idxmax()
                raise InputError(
                    f"{self.where(row)} has more than the {width} fields of the other rows; "
                    "quote any value that holds the delimiter"
                )
        if 0 < len(names) < usual:
            self.warnings.append(f"the header has {len(names)} names, but most rows {usual} fields")
        self.cells = pd.concat(columns[:width], axis=1, ignore_index=True)
        self.names = (names + [""] * width)[: self.cells.shape[1]] if names else None


def chosen_table(
    tables: dict[str, Any], sheet: str | None, holder: str, layout: Layout = EVENTS
) -> tuple[str, Any]:
    if not tables:
        raise InputError(
            "there are no events: " * layout.has_times + f"the {holder} holds no table"
        )
    if not layout.has_times:
        named = [name for name in tables if patterns.has_word(name, _OF_NODES)]
        sheet = named[0] if len(named) == 1 else None
    if sheet is None and len(tables) == 1:
        (sheet,) = tables
    inside_lists = [name for name in tables if name.endswith(f".{sheet}")]
    if sheet not in tables and len(inside_lists) == 1:
        (sheet,) = inside_lists
    if sheet is None or sheet not in tables:
        advice = (
            f"choose with {advised('sheet')}"
            if layout.has_times
            else "save one as a file of its own"
        )
        raise InputError(f"the {holder} has the sheets or tables {preview(tables, 20)}; {advice}")
    return sheet, tables[sheet]


def without_decimals(column: pd.Series) -> pd.Series:
    """Whole numbers that a missing value, or the format, had made floats."""
    if pd.api.types.is_float_dtype(column):
        known = column.dropna()
        if ((known % 1 == 0) & (known.abs() < 2**63)).all():
            return column.astype("Int64")
    return column


def sample_of(column: pd.Series, size: int) -> pd.Series:
    """Runs of rows from all over a column. Slices, unlike single rows, cost pyarrow no copy."""
    if len(column) < 2 * size:
        return column
    starts = np.linspace(0, len(column) - size // 10, 10).astype(int)
    return pd.concat([column.iloc[start : start + size // 10] for start in starts])


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"too large: more than the limit of {MAX_ROWS:,} rows")


def _names_roles(words: list[str]) -> bool:
    roles = {patterns.role_of(word) for word in words} - {None}
    return len(roles) >= 2 and not any(map(patterns.is_time, words))


def _find_start(
    rows: list[list[str]], cells: pd.DataFrame, header: bool | None
) -> tuple[int | None, int]:
    """The position of the header, if there is one, and of the first event."""
    full = [position for position, row in enumerate(rows) if sum(map(bool, row)) >= 3]
    if not full:
        return None, 0
    if header is False:
        return None, full[0]
    # A title has fewer fields than the table, or another number of them.
    widths = [max(index for index, cell in enumerate(rows[p]) if cell) for p in full]
    usual = max(set(widths), key=lambda width: (widths.count(width), width))
    timed = [p for p in full if any(map(patterns.is_time, rows[p]))]
    timed = timed or [p for p in full if any(map(patterns.is_clock, rows[p]))]
    first = next((p for p in timed if rows[p][usual]), timed[0] if timed else len(rows))
    named = [p for p in full if p <= first + 2 and _names_roles(rows[p])]
    named = [p for p in named if not _holds_nodes(rows[p], cells.iloc[p + 1 :])]
    if named:
        return named[-1], named[-1] + 1
    above = [p for p in full if p < first]
    if header:
        at = above[-1] if above and timed else full[0]
        return at, at + 1
    if timed and _numbers_columns(rows[first], cells.iloc[first + 1 :]):
        return first, first + 1
    # A row that shares a node with the rest is an event, whatever is wrong with it.
    like_events = [p for p in range(first) if _holds_nodes(rows[p], cells.iloc[p + 1 :])]
    first = like_events[0] if like_events else first if timed else full[0]
    above = [p for p in above if p < first]
    return (above[-1], above[-1] + 1) if above else (None, first)


def _holds_nodes(row: list[str], below: pd.DataFrame) -> bool:
    values = [cell for cell in row if cell]
    if len(values) < 2 or sum(bool(patterns.role_of(cell)) for cell in values) >= 3:
        return False
    return bool(any(below[position].head(50_000).isin(values).any() for position in below))


def _numbers_columns(row: list[str], below: pd.DataFrame) -> bool:
    """Whether this is the header that pandas writes for unnamed columns: 0, 1, 2."""
    values = [cell for cell in row if cell]
    if values != [str(number) for number in range(len(values))]:
        return False
    calendar = re.compile(rf"\d{{9,}}|{patterns.DATE}")
    return not row[0] or any(calendar.match(cell) for cell in below.head(1).to_numpy().ravel())
