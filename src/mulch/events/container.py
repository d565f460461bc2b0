"""The Events container."""

import copy
import math
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch.errors import InputError
from mulch.events.index import DirectedPairs, Timelines
from mulch.events.units import Duration, to_length, to_seconds

_DATE_KINDS = ("datetime64", "datetime", "date")


class Events:
    """Timestamped events from a sender to a receiver, in time order.

    Parameters
    ----------
    senders, receivers : array-like (E,)
        Node labels of any hashable kind. An event needs two different nodes.
    times : array-like (E,)
        Numbers, or datetimes, which become Unix seconds (UTC where they have no zone).
    start, end : optional
        The observation window; by default from the first to the last event.
    time_unit : duration, optional
        How long one unit of `times` lasts, such as "s" or "1d". Needed for durations like "2h".
    resolution : duration, optional
        The finest gap that means something, where times were rounded or jittered.
    nodes : array-like, optional
        Further nodes that were observed but have no event.

    Attributes
    ----------
    nodes : pandas.Index (n,)
    times : array (E,)
    start, end, duration : float
    time_unit : float or None
        Seconds per unit of time.
    reading : Reading or None
        What `read_events` took and left out, if the events came from there.
    """

    reading: Any = None

    def __init__(
        self,
        senders: Any,
        receivers: Any,
        times: Any,
        start: Any = None,
        end: Any = None,
        *,
        time_unit: Duration | None = None,
        resolution: Duration | None = None,
        nodes: Any = (),
    ) -> None:
        senders, receivers = as_labels(senders), as_labels(receivers)
        times, dated = as_times(times)
        if not len(senders) == len(receivers) == len(times):
            raise InputError(
                "senders, receivers and times differ in length: "
                f"{len(senders)}, {len(receivers)} and {len(times)}"
            )
        if len(times) == 0:
            raise InputError("there are no events")
        self.time_unit = None if time_unit is None else to_seconds(time_unit, "time_unit")
        if dated:
            if self.time_unit not in (None, 1.0):
                raise InputError("dates are always held in seconds; leave out time_unit")
            self.time_unit = 1.0
        self._resolution = None if resolution is None else self.length(resolution, "resolution")

        labels = senders.append([receivers, as_labels(nodes)] if len(nodes) else receivers)
        codes, self.nodes = _factorize(labels)
        src, dst = codes[: len(times)], codes[len(times) : 2 * len(times)]
        _refuse_rows(~np.isfinite(times), "a time that is NaN, missing or infinite")
        _refuse_rows((src < 0) | (dst < 0), "no sender or no receiver")
        _refuse_rows(src == dst, "the same sender and receiver (self loops are not modelled)")
        self._src, self._dst, self.times = _in_order(src, dst, times)

        self._start_given = start is not None
        self.start = float(self.times[0]) if start is None else self.instant(start, "start")
        self.end = float(self.times[-1]) if end is None else self.instant(end, "end")
        if self.start > self.times[0] or self.end < self.times[-1]:
            raise InputError(
                f"the window from start={self.start} to end={self.end} leaves out events, which "
                f"run from {self.times[0]} to {self.times[-1]}"
            )

    @classmethod
    def _from_codes(
        cls, nodes: pd.Index, rows: tuple[Array, ...], end: float, time_unit: float | None
    ) -> "Events":
        """Simulated events on [0, end], whose senders and receivers are positions in `nodes`."""
        events = cls.__new__(cls)
        events._src, events._dst, events.times = _in_order(*rows)
        events.nodes, events.start, events.end = nodes, 0.0, end
        events.time_unit, events._resolution, events._start_given = time_unit, None, True
        return events

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return (
            f"<Events: {len(self):,} events on {len(self.nodes):,} nodes, "
            f"from {self.start:.10g} to {self.end:.10g}>"
        )

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def resolution(self) -> float:
        """The stated resolution, or else the first percentile of the gaps between distinct times.

        On a grid of times that is the grid's step; unlike the least gap, it does not hang on one
        coincidence.
        """
        if self._resolution is not None:
            return self._resolution
        gaps = np.diff(self.times)
        gaps = gaps[gaps > 0]
        return float(np.quantile(gaps, 0.01, method="lower")) if len(gaps) else self.duration

    def to_frame(self) -> pd.DataFrame:
        """The events as a table with the columns sender, receiver and time."""
        return pd.DataFrame(
            {"sender": self.nodes[self._src], "receiver": self.nodes[self._dst], "time": self.times}
        )

    def split(self, size: float) -> tuple["Events", "Events"]:
        """The first `size` events (a fraction, rounded down, or a whole number) and the rest.

        The first part ends at its last event, where the second begins. Each holds only the nodes
        that occur in it.
        """
        if isinstance(size, bool) or not isinstance(size, Real) or not math.isfinite(size):
            raise InputError(f"split needs a fraction or a whole number of events, got {size!r}")
        if not isinstance(size, Integral) and not 0 < size < 1:
            raise InputError(f"a fraction to split at must lie between 0 and 1, got {size!r}")
        count = int(size) if isinstance(size, Integral) else int(size * len(self) + 1e-9)
        if not 0 < count < len(self):
            raise InputError(f"splitting {len(self)} events at {size!r} leaves one part empty")
        boundary = float(self.times[count - 1])
        first = self._rows(slice(count), end=boundary)
        second = self._rows(slice(count, None), start=boundary, _start_given=True)
        return first._without_idle_nodes(), second._without_idle_nodes()

    def length(self, duration: Duration, name: str = "duration") -> float:
        """A duration such as "2h", in the unit of these events' times."""
        return to_length(duration, self.time_unit, name)

    def instant(self, time: Any, name: str = "time") -> float:
        """A number as it is, or a date as Unix time in these events' unit."""
        try:
            value = float(pd.Timestamp(time) if isinstance(time, np.datetime64) else time)
        except (TypeError, ValueError):
            stamp = pd.to_datetime(time, utc=True, format="ISO8601", errors="coerce")
            if pd.isna(stamp) or self.time_unit is None:
                raise InputError(
                    f"{name} must be a number, or an ISO date if the events have dates; "
                    f"got {time!r}"
                ) from None
            value = stamp.timestamp() / self.time_unit
        if not math.isfinite(value):
            raise InputError(f"{name} must be finite, got {time!r}")
        return value

    @cached_property
    def _timelines(self) -> Timelines:
        return Timelines.of(self._src, self._dst, self.times, len(self.nodes))

    @cached_property
    def _pairs(self) -> DirectedPairs:
        return DirectedPairs.of(self._timelines)

    def _repeats(self) -> Array:
        """Which rows are identical to the row before."""
        same = (np.diff(self.times) == 0) & (np.diff(self._src) == 0) & (np.diff(self._dst) == 0)
        return np.concatenate(([False], same))[: len(self)]

    def _with(self, **changes: Any) -> "Events":
        events = copy.copy(self)
        vars(events).pop("_timelines", None)
        vars(events).pop("_pairs", None)
        vars(events).update(changes, reading=None)
        return events

    def _rows(self, rows: slice | Array, **changes: Any) -> "Events":
        return self._with(
            _src=self._src[rows], _dst=self._dst[rows], times=self.times[rows], **changes
        )

    def _without_idle_nodes(self) -> "Events":
        active = np.zeros(len(self.nodes), dtype=bool)
        active[self._src] = active[self._dst] = True
        return self._on_nodes(self.nodes[active])

    def _on_nodes(self, nodes: pd.Index) -> "Events":
        """The same rows, coded by position in `nodes`, which must hold every active node."""
        if nodes.equals(self.nodes):
            return self
        position = nodes.get_indexer(self.nodes)
        return self._with(nodes=nodes, _src=position[self._src], _dst=position[self._dst])

    def _followed_by(self, later: "Events") -> "Events":
        nodes = joined(self.nodes, later.nodes)
        parts = [self._on_nodes(nodes), later._on_nodes(nodes)]
        columns = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("_src", "_dst", "times")
        }
        return self._with(nodes=nodes, end=later.end, **columns)


def joined_with_history(test: Events, history: Events) -> tuple[Events, Events]:
    """All the events, and the history up to the test period's start, both on all nodes."""
    if test.start < history.end:
        raise InputError(
            f"the test events start at {test.start}, before the history ends at {history.end}"
        )
    if test.time_unit and history.time_unit and test.time_unit != history.time_unit:
        raise InputError("the test events and the history have different units of time")
    everything = history._followed_by(test)
    # Unless the test states its start, the wait for its first event belongs to it.
    boundary = test.start if test._start_given else history.end
    return everything, everything._rows(slice(len(history)), end=boundary)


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


def _factorize(labels: pd.Index) -> tuple[Array, pd.Index]:
    """Codes into the sorted labels, so that nothing depends on the order of rows."""
    codes, nodes = labels.factorize()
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


def _refuse_rows(bad: Array, what: str) -> None:
    if bad.any():
        raise InputError(f"{bad.sum():,} event(s) have {what}; the first is row {bad.argmax()}")


def _in_order(src: Array, dst: Array, times: Array) -> tuple[Array, Array, Array]:
    """Sort by time, and tied rows by sender and receiver."""
    order = np.argsort(times)
    times = times[order]
    tied = np.diff(times) == 0
    if tied.any():
        places = np.flatnonzero(np.append(tied, False) | np.append(False, tied))
        rows = order[places]
        order[places] = rows[np.lexsort((dst[rows], src[rows], times[places]))]
    return src[order].astype(np.int64, copy=False), dst[order].astype(np.int64, copy=False), times


def require_events(events: Any) -> None:
    if not isinstance(events, Events):
        raise InputError(
            f"expected mulch.Events, got {type(events).__name__}; see mulch.read_events"
        )
