"""How much each node sends and receives. Where that varies by degrees, it makes no groups.

Blocks of busy nodes, or of those who mostly send, do describe and predict such events. But the
lines between them are arbitrary, unless there is a gap in the nodes' activity.
"""

import numpy as np

from mulch._compute import Array
from mulch._margins import coarse
from mulch.events.container import Events
from mulch.models.parts.groups.weights import event_evidence
from mulch.models.parts.partition import Partition
from mulch.models.parts.sharing import once

_PRIOR = 0.5  # exchanges, each way
_PAUSE = 0.1  # of the mean gap between the events of two nodes
_LEAST_VARIANCE = 1e-4


def log_activities(events: Events) -> Array:
    """(n, 2) of the exchanges that a node opens, and that others open with it; or (n, 1) of all."""

    def counted() -> Array:
        evidence = event_evidence(events) * _is_opening(events)
        ends = events.coded.src, events.coded.dst
        counts = np.column_stack([np.bincount(end, evidence, len(events.nodes)) for end in ends])
        if events.network != "directed":
            counts = counts.sum(axis=1, keepdims=True)
        return np.log(counts + _PRIOR)

    return once((log_activities, events.coded), counted)


def leans_of(events: Events) -> Array:
    """(n,) in a directed network, the log odds that it is the node that opens an exchange."""
    opened, received = log_activities(events).T
    return opened - received


def steadied_leans(events: Events) -> Array:
    """Each is pulled toward their mean, by as much as it may be chance."""
    leans = leans_of(events)
    noise = 4 / np.exp(log_activities(events)).sum(axis=1)  # of log odds near 0
    spread = max(float(np.var(leans) - noise.mean()), 0)
    return leans.mean() + (leans - leans.mean()) * spread / (spread + noise)


def _is_opening(events: Events) -> Array:
    """(E,) whether its two nodes had been silent for a while. Replies would hide who began."""
    pairs = events.coded.pairs
    dyads = np.minimum(pairs.of_event, pairs.reverse[pairs.of_event])
    order = np.argsort(dyads, kind="stable")
    dyads, times = dyads[order], events.times[order]
    mean_gaps = events.duration / np.bincount(dyads)[dyads]
    is_first = np.diff(dyads, prepend=-1) != 0
    gaps = np.abs(np.diff(times, prepend=times[:1]))  # with sessions, times may run backward
    is_after_pause = is_first | (coarse(gaps / (mean_gaps + (mean_gaps == 0))) > _PAUSE)
    # Tied events have no order, and share the verdict of the first of them.
    leaders = np.flatnonzero(is_first | (gaps > 0))
    is_opening = np.empty(len(events), bool)
    is_opening[order] = np.repeat(is_after_pause[leaders], np.diff(leaders, append=len(events)))
    return is_opening


def block_means(values: Array, partition: Partition) -> Array:
    """(K, D) from (n, D)."""
    totals = np.column_stack([partition.totals(column) for column in values.T])
    return totals / np.maximum(partition.totals(), 1)[:, None]


def gain_from_gaps(values: Array, partition: Partition) -> float:
    """Of a normal distribution of the (n, D) `values` around each block's mean, over a single one.

    Cutting a single one into K parts gains less than the log K that each node's block costs.
    """
    n_nodes, n_columns = values.shape

    def log_spread(errors: Array) -> float:
        covariance = np.einsum("va,vb->ab", errors, errors) / n_nodes
        return float(np.linalg.slogdet(covariance + _LEAST_VARIANCE * np.eye(n_columns))[1] / 2)

    overall = log_spread(values - values.mean(axis=0))
    within = log_spread(values - block_means(values, partition)[partition.labels])
    n_means = (np.count_nonzero(partition.totals()) - 1) * n_columns
    return float(max(n_nodes * (overall - within) - n_means * np.log(n_nodes) / 2, 0))
