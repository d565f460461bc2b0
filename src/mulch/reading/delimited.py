"""Delimited text: finding the delimiter, and splitting lines into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest

import pandas as pd

from mulch.errors import InputError
from mulch.reading import patterns
from mulch.reading.table import Table, check_rows

# In order of preference: commas and spaces also occur inside the fields of other files.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}
_COMMENT_MARKS = ("#", "%", "//")
_MAX_COLUMNS = 1000
_ROWS_AT_ONCE = 50_000


def read_delimited(text: str, delimiter: str | None, header: bool | None) -> Table:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_rows(text.count("\n"))
    if delimiter is None:
        delimiter = _find_delimiter(text)
    delimiter = {"\\t": "\t", **{v: k for k, v in _DELIMITERS.items()}}.get(delimiter, delimiter)
    if len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, got {delimiter!r}")

    comments: list[list[str]] = []
    marked: list[int] = []
    rows = _rows(_lines(text), delimiter, comments, marked)
    chunks = []
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        numbers, fields = zip(*chunk, strict=True)
        if max(map(len, fields)) > _MAX_COLUMNS:
            raise InputError(f"a row has more than the limit of {_MAX_COLUMNS} fields")
        columns = dict(enumerate(zip_longest(*fields, fillvalue="")))
        frame = pd.DataFrame(columns, index=pd.Index(numbers), dtype="string")
        chunks.append(frame.apply(lambda column: column.str.strip()))
    cells = pd.concat(chunks).fillna("") if chunks else pd.DataFrame()
    name = f"{_DELIMITERS.get(delimiter, repr(delimiter))}-separated text"
    table = Table.of_text(cells, name, header, comments)
    if marked:
        table.warnings.append(
            f"{len(marked):,} row(s) begin with a comment mark but look like events, and were "
            f"kept (first: line {marked[0]}); a space after the mark makes a comment"
        )
    return table


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _rows(
    lines: Iterable[str], delimiter: str, comments: list[list[str]], marked: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and fields.

    The words of the first comments go to `comments`, as one may name the columns. A node may be
    called "#general": the numbers of such lines go to `marked`.
    """
    between_rows = True

    def without_comments() -> Iterator[str]:
        nonlocal between_rows
        for number, line in enumerate(lines, 1):
            if delimiter == " ":
                line = line.replace("\t", " ").strip() + "\n"
            if between_rows and line.lstrip(" ").startswith(_COMMENT_MARKS):
                body = line.lstrip(" ").lstrip("#%/")
                words = [w.strip('" ') for w in body.strip().split(delimiter.strip(" ") or None)]
                if body[0:1].strip() and len(words) >= 3 and any(map(patterns.is_time, words)):
                    marked.append(number)
                else:
                    if number <= 100:
                        comments.append(words)
                    line = "\n"
            between_rows = False
            yield line

    reader = csv.reader(without_comments(), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for fields in reader:
            if reader.line_num > start and any(
                f.count(delimiter) > 1 and "\n" in f for f in fields
            ):
                _check_quotes(fields, delimiter, start)
            if fields:
                yield start, fields
            between_rows, start = True, reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start}: {error}; is a quote left open?") from None


def _check_quotes(fields: list[str], delimiter: str, line: int) -> None:
    """Refuse a quoted value that spans lines if it has swallowed rows of events."""
    for field in fields:
        for inner in field.split("\n")[1:]:
            words = inner.split(delimiter)
            if len(words) >= max(3, len(fields)) and any(map(patterns.is_time, words)):
                raise InputError(f"line {line}: a quote is left open, and runs over later rows")


def _find_delimiter(text: str) -> str:
    """The first delimiter that cuts nearly all lines into the same three or more fields."""
    lines = list(islice((line for line in _lines(text) if line.strip()), 1000))
    plain = [line for line in lines if not line.startswith(_COMMENT_MARKS)]
    agreement = {}
    for delimiter in _DELIMITERS:
        try:
            rows = [fields for _, fields in _rows(plain or lines, delimiter, [], [])]
        except InputError:  # an open quote, which reading will report with its line
            rows = [line.split(delimiter) for line in plain]
        widths = Counter(len(fields) for fields in rows if len(fields) >= 3)
        agreement[delimiter] = max(widths.values(), default=0)
    most = max(agreement.values())
    if most == 0 and plain:
        raise InputError(
            "found no table with three columns (sender, receiver and time); if the fields are "
            "not separated by commas, semicolons, tabs or spaces, give delimiter="
        )
    return next(delimiter for delimiter, count in agreement.items() if count >= 0.6 * most)
