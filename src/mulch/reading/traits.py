"""Reading tables that describe the nodes, or pairs of them, and matching them to the events."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from mulch._checks import preview
from mulch.errors import DataWarning, InputError
from mulch.events.container import Events
from mulch.events.labels import as_labels
from mulch.events.networks import MODES
from mulch.reading import patterns
from mulch.reading.formats.files import table_of
from mulch.reading.names import node_labels
from mulch.reading.table import TRAITS, Table, without_decimals
from mulch.reading.typed import as_text

_MISSING = ("", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "<NA>", "#N/A", ".")
_TRUTH = {"true": True, "false": False, "yes": True, "no": False}
_ROW_NUMBER = "row number"
_NODE_WORDS = "id node name actor label vertex user person"


def read_traits(source: Any, events: Events) -> pd.DataFrame:
    """A row per node, labelled as in `events`, with numbers, booleans and text in the columns.

    Nodes without events keep their rows. The nodes stand in the index of a DataFrame, or else in
    the column that has most of their names.
    """
    with _naming(source):
        if _is_indexed_by_node(source, events):
            traits = source.set_axis(as_labels(list(source.index)))
        else:
            table = _table(source, events)
            position = _node_column(table, events)
            names = _names(table, position)
            if (unnamed := names.isna()).any():
                _warn(f"left out {unnamed.sum():,} row(s) of traits that name no node")
            others = [p for p in table.cells if p != position and table.name(p) != _ROW_NUMBER]
            traits = table.cells[others].set_axis([table.name(other) for other in others], axis=1)
            traits = _on_nodes(traits.set_axis(names)[~unnamed], events)
        traits = traits.rename(columns=str)
        _refuse_repeats("node", traits.index)
        _refuse_repeats("column", traits.columns)
    _warn_of_mismatch(traits.index, events.nodes)
    return pd.DataFrame({name: _typed(traits[name]) for name in traits}, traits.index)


def read_pairs(source: Any, events: Events, nodes: pd.Index) -> pd.DataFrame:
    """The columns src and dst, which are positions in `nodes`, and value, which is 1 by default."""
    with _naming(source):
        table = _table(source, events, with_index=False)
        by_role = {patterns.role_of(table.name(position)): position for position in table.cells}
        ends = [by_role[role] for role in MODES] if set(MODES) <= by_role.keys() else [0, 1]
        others = [position for position in table.cells if position not in ends]
        if len(table.cells.columns) < 2 or len(others) > 1:
            raise InputError("a table of pairs needs a sender, a receiver and at most one value")
        values = _typed(table.cells[others[0]]) if others else pd.Series(1, table.cells.index)
        if not pd.api.types.is_numeric_dtype(values) or values.isna().any():
            raise InputError(f"the values in {table.describe(others[0])} must all be numbers")
        codes = []
        for mode, position in zip(MODES, ends, strict=True):
            names = _names(table, position)
            keys = [(mode, name) for name in names] if events.network == "two_mode" else names
            codes.append(_as_texts(nodes).get_indexer(as_labels(list(keys))))
    pairs = pd.DataFrame({"src": codes[0], "dst": codes[1], "value": values.to_numpy(float)})
    known = (pairs.src >= 0) & (pairs.dst >= 0)
    if not known.all():
        first = table.where(table.cells.index[known.argmin()])
        _warn(f"left out {(~known).sum():,} pair(s) with an unknown node (first: {first})")
    return pairs[known]


@contextmanager
def _naming(source: Any) -> Iterator[None]:
    """With several files in play, an error has to say which."""
    try:
        yield
    except InputError as error:
        if isinstance(source, pd.DataFrame):
            raise
        raise InputError(f"{source}: {error}") from None


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def _has_row_numbers(frame: pd.DataFrame) -> bool:
    return not any(frame.index.names) and frame.index.equals(pd.RangeIndex(len(frame)))


def _is_indexed_by_node(source: Any, events: Events) -> bool:
    """Row numbers count as nodes too, unless a column is named for them."""
    if not isinstance(source, pd.DataFrame) or not events.nodes.isin(source.index).all():
        return False
    has_names = any(patterns.has_word(str(name), _NODE_WORDS) for name in source)
    return not (has_names and _has_row_numbers(source))


def _table(source: Any, events: Events, with_index: bool = True) -> Table:
    if isinstance(source, pd.DataFrame):
        if _has_row_numbers(source):
            source = source.rename_axis(_ROW_NUMBER)
        elif not any(source.index.names):
            source = source.rename_axis(["mode", "node"][-source.index.nlevels :])
        source = source if with_index else source.reset_index(drop=True)
    table = table_of(source, layout=TRAITS)
    if table.is_text:
        _find_header(table, events)
    for message in table.warnings:
        _warn(message)
    return table


def _find_header(table: Table, events: Events) -> None:
    """The first full row is a header, unless it names a node in the column of the nodes."""
    filled = (table.cells != "").sum(axis=1)
    first = int((filled >= max(2, filled.median() - 1)).argmax())
    if first:
        table.warnings.append(f"skipped {first} title {table.row_word}(s) above the table")
    cells = table.cells.iloc[first:]
    is_node = cells.isin(list(_as_texts(events.names)))
    top = cells.iloc[0].tolist()
    is_header = not is_node.iloc[0][is_node.sum().idxmax()] and not any(map(patterns.is_time, top))
    names = top if is_header else [""] * len(top)
    table.cells = cells.iloc[int(is_header) :]
    if names[0] and not names[-1] and (table.cells.iloc[:, -1] != "").all():
        names = ["", *names[:-1]]  # R leaves its row names without a heading
    table.names = [name or f"column{position}" for position, name in enumerate(names)]


def _names(table: Table, position: int) -> pd.Index:
    labels = node_labels(table.cells[position], as_text=True, missing=())
    return pd.Index([*labels.names, None], dtype=object)[labels.codes]


def _as_texts(nodes: pd.Index) -> pd.Index:
    def text(node: Any) -> Any:
        if isinstance(node, tuple):
            return node[0], text(node[1])
        return str(int(node)) if isinstance(node, float) and node.is_integer() else str(node)

    return as_labels([text(node) for node in nodes])


def _node_column(table: Table, events: Events) -> int:
    """Row numbers may match the nodes' names by accident, so the heading settles a draw."""
    wanted = _as_texts(events.names)
    matches = {position: wanted.isin(_names(table, position)).sum() for position in table.cells}
    if max(matches.values()) == 0:
        raise InputError(f"no column names any node of the events, such as {preview(wanted, 3)}")
    best = [position for position, count in matches.items() if count == max(matches.values())]
    named = [position for position in best if patterns.has_word(table.name(position), _NODE_WORDS)]
    named += [position for position in best if table.name(position) == _ROW_NUMBER]
    return int((named or best)[0])


def _on_nodes(traits: pd.DataFrame, events: Events) -> pd.DataFrame:
    """With the events' own labels in place of text. A column `mode` tells two modes apart."""
    keys = list(traits.index)
    if events.network == "two_mode":
        modes = traits.pop("mode") if _has_modes(traits) else _modes_by_name(traits.index, events)
        keys = list(zip(modes, keys, strict=True))
    own = dict(zip(_as_texts(events.nodes), events.nodes, strict=True))
    return traits.set_axis(as_labels([own.get(key, key) for key in keys]))


def _has_modes(traits: pd.DataFrame) -> bool:
    return "mode" in traits and bool(traits["mode"].isin(MODES).all())


def _modes_by_name(names: pd.Index, events: Events) -> list[str]:
    known = _as_texts(events.names)
    modes = pd.Series(np.take(MODES, events.at_risk.modes), known)[~known.duplicated(keep=False)]
    if len(unclear := names.difference(modes.index)):
        raise InputError(
            f"cannot tell whether {preview(unclear, 3)} are senders or receivers; add a column "
            "'mode' that says 'sender' or 'receiver'"
        )
    return list(modes[names])


def _refuse_repeats(what: str, labels: pd.Index) -> None:
    if labels.has_duplicates:
        repeated = labels[labels.duplicated()].unique()
        raise InputError(f"each {what} may stand once, but not so {preview(repeated, 3)}")


def _warn_of_mismatch(described: pd.Index, nodes: pd.Index) -> None:
    lacking = nodes[~nodes.isin(described)]
    spare = described[~described.isin(nodes)]
    if len(lacking):
        _warn(f"{len(lacking):,} node(s) of the events have no traits: {preview(lacking, 3)}")
    if len(spare):
        _warn(f"{len(spare):,} node(s) among the traits have no events: {preview(spare, 3)}")


def _typed(column: pd.Series) -> pd.Series:
    """Numbers and booleans where all cells are such. Among other text, "NA" may be a name."""
    if pd.api.types.is_numeric_dtype(column) or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    texts = as_text(without_decimals(column)).str.strip().astype(object)
    known = texts[~texts.isin(_MISSING)]
    if len(known) and known.str.lower().isin(_TRUTH).all():
        return texts.str.lower().map(_TRUTH).astype("boolean")
    if known.str.fullmatch(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?").all():
        groups_digits = known.str.fullmatch(r"[-+]?\d{1,3}(,\d{3})?").all()
        is_code = known.str.match(r"0\d").any()  # such as a postal code
        if not is_code and not (groups_digits and known.str.contains(",").any()):
            return pd.to_numeric(known.str.replace(",", ".")).reindex(texts.index)
    return texts.mask(texts == "")
