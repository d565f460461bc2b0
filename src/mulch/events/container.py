"""The Events container."""

import copy
import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mulch._checks import preview
from mulch._compute import Array
from mulch.errors import InputError
from mulch.events.index import Coded, Queries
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
    coded : Coded
        The rows as integer arrays, with their indexes, for writing models and metrics.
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
        self.stated_resolution = (
            None if resolution is None else self.length(resolution, "resolution")
        )

        labels = senders.append([receivers, as_labels(nodes)] if len(nodes) else receivers)
        codes, self.nodes = _factorize(labels)
        src, dst = codes[: len(times)], codes[len(times) : 2 * len(times)]
        _refuse_rows(~np.isfinite(times), "a time that is NaN, missing or infinite")
        _refuse_rows((src < 0) | (dst < 0), "no sender or no receiver")
        _refuse_rows(src == dst, "the same sender and receiver (self loops are not modelled)")
        self.coded = Coded(*_in_order(src, dst, times), len(self.nodes))

        self.start_given = start is not None
        self.start = float(self.times[0]) if start is None else self.instant(start, "start")
        self.end = float(self.times[-1]) if end is None else self.instant(end, "end")
        if self.start > self.times[0] or self.end < self.times[-1]:
            raise InputError(
                f"the window from start={self.start} to end={self.end} leaves out events, which "
                f"run from {self.times[0]} to {self.times[-1]}"
            )

    @classmethod
    def from_codes(
        cls, nodes: pd.Index, rows: tuple[Array, ...], end: float, time_unit: float | None
    ) -> "Events":
        """Simulated events on [0, end], whose senders and receivers are positions in `nodes`."""
        events = cls.__new__(cls)
        events.coded = Coded(*_in_order(*rows), len(nodes))
        events.nodes, events.start, events.end = nodes, 0.0, end
        events.time_unit, events.stated_resolution, events.start_given = time_unit, None, True
        return events

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return (
            f"<Events: {len(self):,} events on {len(self.nodes):,} nodes, "
            f"from {self.start:.10g} to {self.end:.10g}>"
        )

    @property
    def times(self) -> Array:
        return self.coded.times

    @property
    def modes(self) -> Array:
        return np.zeros(len(self.nodes), np.int64)

    @property
    def n_pairs(self) -> int:
        """How many (sender, receiver) could have an event."""
        return len(self.nodes) * (len(self.nodes) - 1)

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def resolution(self) -> float:
        """The stated resolution, or else the first percentile of the gaps between distinct times.

        On a grid of times that is the grid's step; unlike the least gap, it does not hang on one
        coincidence.
        """
        if self.stated_resolution is not None:
            return self.stated_resolution
        gaps = np.diff(self.times)
        gaps = gaps[gaps > 0]
        return float(np.quantile(gaps, 0.01, method="lower")) if len(gaps) else self.duration

    def to_frame(self) -> pd.DataFrame:
        """The events as a table with the columns sender, receiver and time."""
        return pd.DataFrame(
            {
                "sender": self.nodes[self.coded.src],
                "receiver": self.nodes[self.coded.dst],
                "time": self.times,
            }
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
        first = self.take(slice(count), end=boundary)
        second = self.take(slice(count, None), start=boundary, start_given=True)
        return first.without_idle_nodes(), second.without_idle_nodes()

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

    # What follows is for writing models and metrics. It trusts its arguments.

    def queries(self, senders: Any, receivers: Any, times: Any) -> tuple[Queries, Array]:
        """A user's pairs and times, coded and in time order; and the place that each came from."""
        codes = []
        for given in (senders, receivers):
            single = isinstance(given, str | tuple) and given in self.nodes
            labels = as_labels([given] if single or np.isscalar(given) else given)
            codes.append(self.nodes.get_indexer(labels))
            if (codes[-1] < 0).any():
                raise InputError(f"unknown node(s): {preview(labels[codes[-1] < 0].unique())}")
        if np.ndim(times) == 0:
            at = np.array([self.instant(times, "times")])
        else:
            at, dated = as_times(times)
            at = at / (self.time_unit or 1) if dated else at
        try:
            src, dst, at = np.broadcast_arrays(*codes, at)
        except ValueError:
            raise InputError("senders, receivers and times differ in length") from None
        _refuse_rows(~np.isfinite(at), "a time that is NaN, missing or infinite")
        _refuse_rows(src == dst, "the same sender and receiver (self loops are not modelled)")
        order = np.argsort(at, kind="stable")
        return Queries(src[order], dst[order], at[order]), order

    def replaced(self, **changes: Any) -> "Events":
        """A copy with other attributes, or other `src`, `dst` or `times` in the same order."""
        events = copy.copy(self)
        rows = [changes.pop(name, getattr(self.coded, name)) for name in ("src", "dst", "times")]
        vars(events).update(changes, reading=None)
        events.coded = Coded(rows[0], rows[1], rows[2], len(events.nodes))
        return events

    def take(self, rows: slice | Array, **changes: Any) -> "Events":
        """Some of the rows, on the same nodes and window unless `changes` says otherwise."""
        coded = self.coded
        return self.replaced(
            src=coded.src[rows], dst=coded.dst[rows], times=coded.times[rows], **changes
        )

    def retimed(self, clock: Callable[[Any], Any]) -> "Events":
        """On another clock, which must keep the order of times."""
        start, end = float(clock(self.start)), float(clock(self.end))
        return self.replaced(times=clock(self.times), start=start, end=end)

    def before(self, time: float) -> "Events":
        """What had been observed by then."""
        earlier = slice(np.searchsorted(self.times, time))
        return self.take(earlier, start=min(self.start, time), end=time)

    def without_idle_nodes(self) -> "Events":
        """The same rows, on just the nodes that occur in them."""
        active = np.zeros(len(self.nodes), dtype=bool)
        active[self.coded.src] = active[self.coded.dst] = True
        return self.on_nodes(self.nodes[active])

    def on_nodes(self, nodes: pd.Index) -> "Events":
        """The same rows, coded by position in `nodes`, which must hold every active node."""
        if nodes.equals(self.nodes):
            return self
        position = nodes.get_indexer(self.nodes)
        return self.replaced(
            nodes=nodes, src=position[self.coded.src], dst=position[self.coded.dst]
        )

    def followed_by(self, later: "Events") -> "Events":
        """These rows and then the `later` ones, on the nodes of both."""
        nodes = joined(self.nodes, later.nodes)
        parts = [self.on_nodes(nodes).coded, later.on_nodes(nodes).coded]
        columns = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("src", "dst", "times")
        }
        return self.replaced(nodes=nodes, end=later.end, **columns)


def joined_with_history(test: Events, history: Events) -> tuple[Events, Events]:
    """All the events, and the history up to the test period's start, both on all nodes."""
    if test.start < history.end:
        raise InputError(
            f"the test events start at {test.start}, before the history ends at {history.end}"
        )
    if test.time_unit and history.time_unit and test.time_unit != history.time_unit:
        raise InputError("the test events and the history have different units of time")
    everything = history.followed_by(test)
    # Unless the test states its start, the wait for its first event belongs to it.
    boundary = test.start if test.start_given else history.end
    return everything, everything.take(slice(len(history)), end=boundary)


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
