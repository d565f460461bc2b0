"""From bytes in any encoding to UTF-8 with plain line feeds."""

import codecs
import re

from mulch._options import advised, option
from mulch.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = "this is not text or another format that mulch reads: it holds NUL bytes"
_STRAY = re.compile("[\udc80-\udcff]")  # how Python marks a byte that is not UTF-8


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str, list[str]]:
    """The text, the encoding that it had, and a warning if that had to be assumed."""
    used = "utf-8"
    warnings = list[str]()
    if encoding or not data.isascii() or b"\0" in data:
        text, used, warnings = _decoded(data, encoding)
        if "\0" in text:
            raise InputError(_NOT_TEXT)
        data = text.replace("\ufeff", "").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a"), used, warnings


def _decoded(data: bytes, encoding: str | None) -> tuple[str, str, list[str]]:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:4096]
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    known = encoding or marked
    try:
        return data.decode(known or "utf-8"), known or "utf-8", []
    except LookupError:
        raise InputError(f"unknown {option('encoding', known)}") from None
    except UnicodeError as error:
        if known and not encoding and not data.startswith(tuple(_MARKS)):
            raise InputError(_NOT_TEXT) from None
        if known:
            advice = f"give {advised('encoding')}"
            raise InputError(f"the file is not valid {known} ({error}); {advice}") from None

    text = data.decode("utf-8", "surrogateescape")
    n_strays = len(_STRAY.findall(text))
    first = next(_STRAY.finditer(text)).start()
    n_valid = len(text) - len(text.encode("ascii", "ignore")) - n_strays
    if 4 * n_valid >= n_strays:  # other encodings hardly ever form valid UTF-8 by chance
        line = text.count("\n", 0, first) + 1
        warning = (
            f"{n_strays:,} byte(s) in this UTF-8 file are not UTF-8, and were read as cp1252 "
            f"(first: line {line})"
        )
        return (
            _STRAY.sub(lambda stray: _windows(bytes([ord(stray[0]) - 0xDC00]))[0], text),
            "utf-8",
            [warning],
        )
    text, used = _windows(data)
    advice = f"if names look wrong, give {advised('encoding')}"
    return text, used, [f"the text is not UTF-8 and was read as {used}; {advice}"]


def _windows(data: bytes) -> tuple[str, str]:
    try:
        return data.decode("cp1252"), "cp1252"
    except UnicodeError:
        return data.decode("latin-1"), "latin-1"
