"""Bringing simulated runs in line with a forecast total, and with the last windows."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from mulch._compute import Array, offsets_of
from mulch.events.container import Events
from mulch.models.forecast.past import past_windows
from mulch.models.forecast.runs import node_counts
from mulch.models.forecast.totals import Total

_RECENT_WINDOWS = 12
_MEMORY = 0.5  # the weight of the newest window in a moving average
_PROBES = 10  # runs, in which the links are counted
_BUSY = 5  # expected events, from which a node's past errors count
_NIGHT = 10  # a window with so many times fewer events says nothing of the coming one's nodes
_LEAST_ERRORS = 40  # that an interval is taken from


class Drift(NamedTuple):
    total: Total
    recent: list[Events]  # the last windows, on the nodes of the runs

    @classmethod
    def of(cls, total: Total, events: Events, window: float) -> "Drift":
        edges, _ = past_windows(events, window, _RECENT_WINDOWS)
        cuts = events.times.searchsorted(edges, "right")
        return cls(total, [events.take(slice(*span)) for span in pairwise(cuts)])

    def resized(self, runs: list[Events]) -> list[Events]:
        """The runs, with sizes that follow the total. The largest run gets the largest size.

        A run that is too large loses its last events, which keeps its bursts whole. One that is
        too small is joined by the runs after it, as if the network were that much busier.
        """
        lengths = np.array([len(run) for run in runs])
        if not lengths.any():  # the model has no pair to put an event on
            return runs
        sizes = np.empty(len(runs), np.int64)
        sizes[np.argsort(lengths, kind="stable")] = self.total.sizes(len(runs))
        src = np.concatenate([run.coded.src for run in runs])
        dst = np.concatenate([run.coded.dst for run in runs])
        times = np.concatenate([run.times for run in runs])
        firsts = offsets_of(lengths)[:-1]
        copies = self._copies(runs[0].at_risk.keys(src, dst), firsts[:_PROBES])
        # Empty runs in a row would all begin with the same event, and make its pair look likely.
        borrowing = np.flatnonzero((lengths == 0) & (sizes > 0))
        firsts[borrowing] = np.arange(len(borrowing)) * len(times) // max(len(borrowing), 1)

        def of_size(run: Events, first: int, size: int) -> Events:
            rows = (first + (np.arange(size) / copies).astype(np.int64)) % len(times)
            rows = rows[np.argsort(times[rows], kind="stable")]
            return run.replaced(src=src[rows], dst=dst[rows], times=times[rows])

        return list(map(of_size, runs, firsts, sizes.tolist()))

    def _copies(self, pairs: Array, firsts: Array) -> float:
        """How often each simulated event must count, for runs to have as few links as the past.

        Real events may come in clumps that no model draws, such as identical rows.
        """
        weights = (1 - _MEMORY) ** np.arange(len(self.recent))[::-1]
        at_risk = self.recent[0].at_risk
        links = [pd.unique(at_risk.keys(own.coded.src, own.coded.dst)) for own in self.recent]
        needed = []
        for window, own_links in zip(self.recent, links, strict=True):
            counts = [_events_for(len(own_links), pairs, first, len(window)) for first in firsts]
            needed.append(np.mean(counts))
        actual = [len(window) for window in self.recent]
        return float((weights @ actual + 1) / (weights @ needed + 1))

    def widened(self, table: pd.DataFrame, level: float) -> pd.DataFrame:
        """The table of `Model.forecast`, from that of the resized runs.

        Single nodes drift too. So a node's interval also takes in the factors by which nodes about
        as busy have lately differed from their own moving averages.
        """
        alike = [window for window in self.recent if _NIGHT * len(window) >= table.expected[0]]
        if len(alike) < 2:
            return table
        predicted, factors = _node_errors(alike)
        if len(factors) < _LEAST_ERRORS:
            return table
        nodes = table[table.scope != "network"]
        classes = np.floor(np.log2(np.maximum(nodes.expected, _BUSY)))
        for size, own in nodes.groupby(classes):
            n_alike = max(_LEAST_ERRORS, np.count_nonzero(predicted >= 2**size))
            low, high = np.quantile(factors[:n_alike], [(1 - level) / 2, (1 + level) / 2])
            table.loc[own.index, "low"] = np.minimum(own.low, _whole(low * own.expected))
            table.loc[own.index, "high"] = np.maximum(own.high, _whole(high * own.expected))
        return table


def _node_errors(windows: list[Events]) -> tuple[Array, Array]:
    """Moving averages of busy nodes, from the highest down, and what followed ÷ each."""
    average = node_counts(windows[0]).astype(float)
    predicted, factors = [], []
    for window in windows[1:]:
        counts = node_counts(window)
        busy = average >= _BUSY
        predicted.append(average[busy])
        factors.append(counts[busy] / average[busy])
        average += _MEMORY * (counts - average)
    order = np.argsort(-np.concatenate(predicted), kind="stable")
    return np.concatenate(predicted)[order], np.concatenate(factors)[order]


def _events_for(n_links: int, pairs: Array, first: int, most: int) -> int:
    """How many of the `pairs` from `first` on it takes to have so many different ones."""
    is_repeat = pd.Index(pairs.take(np.arange(first, first + most), mode="wrap")).duplicated()
    new_at = np.flatnonzero(~is_repeat)
    return int(new_at[n_links]) if len(new_at) > n_links else most


def _whole(values: pd.Series) -> pd.Series:
    return values.round().astype(np.int64)
