"""From a path to a table. The kind of file is told by its content, never by its name."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from datetime import date, time
from pathlib import Path
from typing import Any

import pandas as pd

from mulch._checks import preview
from mulch.errors import InputError
from mulch.reading.delimited import read_delimited
from mulch.reading.table import Table, check_rows

MAX_BYTES = 1 << 30  # after decompression

_STREAMS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    **{b"BZh%d1AY&SY" % level: ("bz2", bz2.open) for level in range(1, 10)},
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def read_table(
    path: str | os.PathLike[str],
    delimiter: str | None,
    header: bool | None,
    encoding: str | None,
    sheet: str | None,
) -> Table:
    path = Path(path).expanduser()
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        data, wrappers = _unpacked(_limited(file))
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        table = _read_parquet(data)
    elif data.startswith(b"PK\x03\x04"):
        table = _read_workbook(data, sheet, header)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    elif data[257:262] == b"ustar":
        raise InputError("this is a tar archive; unpack it and give the file with the events")
    else:
        text, used, warning = _decoded(data, encoding)
        del data
        if re.match(r'\s*\[?\s*\{\s*"', text):
            raise InputError("this is JSON; save it as CSV, or pass pandas.read_json's DataFrame")
        table = read_delimited(text, delimiter, header)
        table.format += f", {used}"
        table.warnings += warning
    table.format = ", ".join([*wrappers, table.format])
    return table


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"too large: more than the limit of {MAX_BYTES >> 20:,} MiB, unpacked")


def _limited(file: Any) -> bytes:
    data = file.read(MAX_BYTES + 1)
    _check_size(len(data))
    return data


def _unpacked(data: bytes) -> tuple[bytes, list[str]]:
    """The content of compressed data, and the names of its wrappers."""
    wrappers: list[str] = []
    while len(wrappers) < 3:
        name, opener = next((v for k, v in _STREAMS.items() if data.startswith(k)), ("zip", None))
        try:
            if opener:
                data = _limited(opener(io.BytesIO(data)))
            elif data.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(io.BytesIO(data))
                _check_size(sum(member.file_size for member in archive.infolist()))
                if "xl/workbook.xml" in archive.namelist():
                    break
                data = _limited(archive.open(_only_member(archive)))
            else:
                break
        except _DAMAGE as error:
            raise InputError(f"cannot unpack this {name} file; is it damaged? {error}") from None
        wrappers.append(name)
    return data, wrappers


def _only_member(archive: zipfile.ZipFile) -> str:
    members = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not Path(name).name.lower().startswith((".", "readme"))
    ]
    if len(members) != 1:
        raise InputError(
            f"the zip archive holds {len(members)} files ({preview(members)}); unpack it and "
            "give the one with the events"
        )
    return members[0]


def _decoded(data: bytes, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text, its encoding, and a warning if that had to be assumed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:4096]
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    known = encoding or marked
    for attempt in [known] if known else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(attempt)
        except LookupError:
            raise InputError(f"unknown encoding={attempt!r}") from None
        except UnicodeError as error:
            failure = error
            continue
        if "\0" in text:
            raise InputError("this is not text, Parquet or xlsx: it holds NUL bytes")
        assumed = (
            f"the text is not UTF-8 and was read as {attempt}; if names look wrong, give encoding="
        )
        text = text.replace("\ufeff", "").rstrip("\x1a")
        return text, attempt, [] if known or attempt == "utf-8" else [assumed]
    raise InputError(f"the file is not valid {known} ({failure}); give encoding=")


def _read_parquet(data: bytes) -> Table:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        check_rows(file.metadata.num_rows)
        # Nullable integers, so that a missing value does not round long identifiers.
        frame = file.read().to_pandas(types_mapper={pyarrow.int64(): pd.Int64Dtype()}.get)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"cannot read this Parquet file; is it damaged? {error}") from None
    return Table.of_frame(frame, "Parquet")


def _read_workbook(data: bytes, sheet: str | None, header: bool | None) -> Table:
    try:
        sheets = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    except (*_DAMAGE, ValueError, KeyError, SyntaxError) as error:
        raise InputError(f"cannot read this workbook; is it damaged? {error}") from None
    sheets = {name: cells for name, cells in sheets.items() if not cells.empty}
    if not sheets:
        raise InputError("there are no events: the workbook is empty")
    if sheet is None and len(sheets) == 1:
        (sheet,) = sheets
    if sheet not in sheets:
        raise InputError(f"the workbook has the sheets {preview(sheets, 20)}; choose with sheet=")
    cells = sheets[sheet].map(_cell_text).astype("string")
    cells.index += 1
    return Table.of_text(cells, f"xlsx, sheet {sheet!r}", header, [], "row")


def _cell_text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if pd.isna(value) else str(value).strip()
