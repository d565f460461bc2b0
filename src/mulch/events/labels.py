"""From what users give as nodes, sessions and times to indexes and arrays."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch.errors import InputError

_DATE_KINDS = ("datetime64", "datetime", "date")


class Labels(NamedTuple):
    """A column of labels, with each distinct one held once."""

    codes: Array  # −1 where the label is missing
    names: pd.Index

    @classmethod
    def of(cls, values: Any) -> "Labels":
        return values if isinstance(values, cls) else cls(*as_labels(values).factorize())

    def at(self, places: Array) -> Array:
        """The column, with each name replaced by its entry in `places`."""
        return np.append(places, -1).astype(np.int32)[self.codes]

    def take(self, rows: Array) -> "Labels":
        """Some rows, and just the names that occur in them."""
        codes = self.codes[rows]
        used = np.zeros(len(self.names) + 1, bool)
        used[codes] = True
        return Labels(
            self._replace(codes=codes).at(np.cumsum(used[:-1]) - 1), self.names[used[:-1]]
        )


def as_labels(values: Any) -> pd.Index:
    """Node labels as an index, without numpy's habit of turning mixed labels into text."""
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        values = np.asarray(values)
    if isinstance(values, str) or not np.iterable(values) or getattr(values, "ndim", 1) != 1:
        raise InputError("node labels must be given as a one-dimensional sequence")
    return pd.Index(values, tupleize_cols=False).rename(None)


def joined(nodes: pd.Index, others: pd.Index) -> pd.Index:
    """`nodes`, followed by those of `others` that are new."""
    new = others[nodes.get_indexer(others) < 0]
    return nodes.append(new) if len(new) else nodes


def factorize(labels: pd.Index) -> tuple[Array, pd.Index]:
    """Codes into the sorted labels, so that nothing depends on the order of rows."""
    codes, nodes = labels.factorize()
    if nodes.dtype != "str":  # so that the type depends on the labels alone
        nodes = as_labels(nodes.tolist())
    try:
        order = nodes.argsort()
    except TypeError:  # labels of mixed types
        order = np.argsort([repr(node) for node in nodes])
    return np.append(np.argsort(order), -1)[codes], nodes[order]


def as_times(times: Any) -> tuple[Array, bool]:
    """Times as floats, and whether they were dates."""
    try:
        column = pd.Series(times)
        kind = pd.api.types.infer_dtype(column)
        if kind in _DATE_KINDS:
            since_epoch = pd.to_datetime(column, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
            return (since_epoch / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan), True
        if kind.startswith("timedelta"):
            return (column / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan), True
        return column.to_numpy(float, na_value=np.nan), False
    except (TypeError, ValueError) as error:
        raise InputError(
            f"times must be numbers or datetimes ({error}); read_events parses dates in text"
        ) from None


def session_windows(sessions: Any, times: Array) -> tuple[Array, pd.DataFrame]:
    """Each event's session, and the start and end of each.

    Sessions go by time if they do not overlap, and else by name, with "9" before "10".
    """
    codes, names = factorize(as_labels(sessions))
    if len(codes) != len(times) or (codes < 0).any():
        raise InputError("sessions must name a session for every event")
    windows = pd.Series(times).groupby(codes).agg(start="min", end="max").set_axis(names)
    order = np.argsort(windows.start.to_numpy(), kind="stable")
    if np.any(windows.start.to_numpy()[order][1:] <= windows.end.to_numpy()[order][:-1]):
        padded = [re.sub(r"\d+", lambda number: number[0].zfill(20), str(name)) for name in names]
        order = np.argsort(padded, kind="stable")
    return np.argsort(order)[codes], windows.iloc[order].rename_axis("session")
