"""The limits of size, which hold for every table."""

from mulch.errors import InputError

MAX_BYTES = 1 << 30  # after decompression
MAX_ROWS = 30_000_000


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"too large: more than the limit of {MAX_BYTES >> 20:,} MiB, unpacked")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"too large: more than the limit of {MAX_ROWS:,} rows")
