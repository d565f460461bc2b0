"""From a column to node labels, and warnings about names that may not be what they seem."""

import re
import unicodedata
from collections.abc import Iterator

import pandas as pd

from mulch._checks import preview

_PLAIN_PUNCTUATION = str.maketrans("‘’“”–—", "''\"\"--")
_DRESSED_NUMBER = re.compile(r"[1-9]\d*\.0+|\d(\.\d+)?[eE]\+\d+")
_PLACEHOLDER = re.compile(r"(?i)na|nan|n/a|null|none|-?inf|#[a-z/0]+[!?]?")


def node_labels(column: pd.Series, as_text: bool) -> pd.Series:
    """Missing where the cell is empty."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 == 0).all():
        column = column.astype("Int64")  # whole numbers that a missing value had made floats
    if as_text:
        # Unicode has two spellings of é, which it defines as the same text.
        column = column.astype("string").str.strip().str.normalize("NFC")
    return column if pd.api.types.is_numeric_dtype(column) else column.mask(column.isin([""]))


def doubts(nodes: pd.Index) -> Iterator[str]:
    """Names are never merged or dropped on a guess, but these deserve a look."""
    names = [node for node in nodes if isinstance(node, str)]
    first_spelling: dict[str, str] = {}
    twins = [
        (first, name)
        for name in names
        if (first := first_spelling.setdefault(_plain(name), name)) != name
    ]
    if twins:
        yield f"{len(twins):,} name(s) look like another but are kept apart: {preview(twins, 3)}"
    lists = [
        name
        for name in names
        if len(parts := re.split(r"\s*[;,|]\s*", name)) > 1
        and all(_plain(part) in first_spelling for part in parts)
    ]
    if lists:
        yield (
            f"{len(lists):,} name(s) look like lists of other nodes but count as one node each: "
            f"{preview(lists, 3)}; give each pair a row of its own"
        )
    if sum(name.isdecimal() for name in names) > 0.8 * len(names):
        odd = [name for name in names if _PLACEHOLDER.fullmatch(name)]
        if odd:
            yield f"among numbered nodes, {preview(odd)} were kept as names, not as missing values"


def _plain(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).translate(_PLAIN_PUNCTUATION).casefold()
    return f"{float(name):.0f}" if _DRESSED_NUMBER.fullmatch(name) else name
