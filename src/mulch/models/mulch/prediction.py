"""The blocks' own terms: their intensity at any time, and its integral over a coming window."""

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events
from mulch.events.index import Queries
from mulch.models.forecast import Forecast, decayed_counts
from mulch.models.mulch.parameters import Activity, Parameters
from mulch.models.parts.branching import (
    ALLIED,
    ALLIED_RECIPROCAL,
    GENERALIZED,
    RECIPROCAL,
    SELF,
    TURN,
)
from mulch.models.parts.decay import decayed_before
from mulch.models.parts.partition import Partition


def intensity(
    events: Events,
    partition: Partition,
    parameters: Parameters,
    activity: Activity,
    decays: Array,
    queries: Queries,
) -> Array:
    coded, labels, n_blocks = events.coded, partition.labels, partition.n_blocks
    (i, j, at), pairs = queries, coded.pairs
    a, b = labels[i], labels[j]
    rates = parameters.mu[a, b] * activity.sending[i] * activity.receiving[j]

    # Each node's events with a block include the pair's own, which excite it in their own way.
    theta = parameters.theta.copy()
    theta[:, :, SELF] -= theta[:, :, TURN] + theta[:, :, ALLIED]
    theta[:, :, RECIPROCAL] -= theta[:, :, GENERALIZED] + theta[:, :, ALLIED_RECIPROCAL]
    sent, received = (
        coded.src * n_blocks + labels[coded.dst],
        coded.dst * n_blocks + labels[coded.src],
    )
    pair = pairs.find(i, j)
    groups = {
        SELF: (pairs.of_event, pair),
        RECIPROCAL: (pairs.reverse[pairs.of_event], pair),
        TURN: (sent, i * n_blocks + b),
        GENERALIZED: (received, i * n_blocks + b),
        ALLIED: (received, j * n_blocks + a),
        ALLIED_RECIPROCAL: (sent, j * n_blocks + a),
    }
    for kind, (of_event, asked) in groups.items():
        if (used := theta[:, :, kind].any(axis=(0, 1))).any():
            size = len(pairs.src) if kind < TURN else len(labels) * n_blocks
            counts = decayed_before(of_event, coded.times, asked, at, decays[used], size)
            weights = (
                theta[:, :, kind, used].reshape(n_blocks**2, -1).take(a * n_blocks + b, axis=0)
            )
            rates += np.einsum("nq,nq->n", counts, weights)
    return rates


def forecast(
    events: Events,
    partition: Partition,
    parameters: Parameters,
    activity: Activity | None,
    decays: Array,
    start: float,
    window: float,
) -> Forecast:
    """The integral of each pair's intensity over the window, if nothing else happened in it."""
    pairs, (labels, n_blocks, _) = events.coded.pairs, partition
    a, b = labels[pairs.src], labels[pairs.dst]
    extra, from_sender, from_receiver = np.zeros((3, len(pairs.src)))
    for q, decay in enumerate(decays):
        if not parameters.theta[..., q].any():
            continue
        weights = parameters.theta[:, :, :, q] * -np.expm1(-decay * window)
        to = decayed_counts(events, start, decay)
        back = to[pairs.reverse]
        # A listed pair (i, j) adds to i's terms towards block b, and to j's from block a. Its
        # own events excite it as self and reciprocal excitation instead.
        w = weights[a, b].T
        own_sender = w[TURN] * to + w[GENERALIZED] * back
        own_receiver = w[ALLIED] * to + w[ALLIED_RECIPROCAL] * back
        extra += w[SELF] * to + w[RECIPROCAL] * back - own_sender - own_receiver
        from_sender += own_sender
        from_receiver += own_receiver

    def by_node_and_block(node: Array, block: Array, values: Array) -> Array:
        totals = np.bincount(node * n_blocks + block, values, len(labels) * n_blocks)
        return totals.reshape(-1, n_blocks)

    node_terms = (
        by_node_and_block(pairs.src, b, from_sender),
        by_node_and_block(pairs.dst, a, from_receiver),
    )
    base = parameters.mu * window
    return Forecast(partition.labels, base, pairs.src, pairs.dst, extra, node_terms, activity)
