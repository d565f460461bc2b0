"""Telling binary files apart, and reading Parquet and workbooks."""

import io
import re
from collections.abc import Callable
from datetime import date, time, timedelta
from typing import Any

import pandas as pd

from mulch.errors import InputError
from mulch.reading.formats.r_files import read_r
from mulch.reading.formats.stata import read_stata
from mulch.reading.table import Layout, Table, check_rows, chosen_table
from mulch.reading.typed import TEXT, clock_text


def read_binary(
    data: bytes, sheet: str | None, header: bool | None, layout: Layout
) -> Table | None:
    """None if the data begins like none of them."""
    kinds: dict[str, tuple[bytes, Callable[[], Table]]] = {
        "Parquet file": (rb"PAR1[\x15\x00-\x08]", lambda: _parquet(data)),
        "workbook": (
            rb"PK\x03\x04|\xd0\xcf\x11\xe0",
            lambda: _workbook(data, sheet, header, layout),
        ),
        "R file": (rb"RD[XAB][23]\n|X\n\0\0\0|A\n[23]\n\d+\n", lambda: read_r(data, sheet, layout)),
        "Stata file": (rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\0", lambda: read_stata(data)),
    }
    for kind, (beginning, read) in kinds.items():
        if re.match(beginning, data):
            try:
                return read()
            except (InputError, MemoryError):
                raise
            except Exception as error:  # each library has errors of its own, and few document them
                raise InputError(f"cannot read this {kind}; is it damaged? {error}") from None
    return None


def _parquet(data: bytes) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(data))
    check_rows(file.metadata.num_rows)
    table = file.read()
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if "binary" in str(column.type) and column.type.num_fields == 0:
            try:
                text = column.cast(pa.large_string())
            except pa.ArrowException:
                text = pa.array(
                    [None if cell is None else cell.hex() for cell in column.to_pylist()]
                )
            table = table.set_column(place, name, text)
    # Nullable integers, so that a missing value does not round long identifiers.
    whole = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return Table.of_frame(table.to_pandas(types_mapper=whole.get), "Parquet")


def _workbook(data: bytes, sheet: str | None, header: bool | None, layout: Layout) -> Table:
    """calamine reads no styles, so it cannot trip over them."""
    sheets = pd.read_excel(
        io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="calamine"
    )
    name, cells = chosen_table(
        {k: v for k, v in sheets.items() if not v.empty}, sheet, "workbook", layout
    )
    cells = cells.map(_cell_text).astype(TEXT)
    cells.index += 1
    kind = "xlsx" if data.startswith(b"PK") else "xls"
    return Table.of_text(cells, f"{kind}, sheet {name!r}", header, [], "row", layout=layout)


def _cell_text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        return clock_text(value.total_seconds())
    return "" if pd.isna(value) else str(value).strip()
