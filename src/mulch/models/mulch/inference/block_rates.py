"""The blocks' own terms: their intensity at any time, and its integral over a coming window."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events
from mulch.events.index import Coded, Queries
from mulch.models.forecast import Forecast, decayed_counts
from mulch.models.mulch.terms.parameters import Activity, Parameters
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


class Excitation(NamedTuple):
    """The events of one group excite the pairs that ask for it."""

    of_event: Array  # (E,) each event's group
    asked: Array  # (N,) the group of each pair; −1 for none
    n_groups: int
    theta: Array  # (K², Q) by the block pair that is excited


def excitations(
    coded: Coded, partition: Partition, theta: Array, i: Array, j: Array
) -> Iterator[Excitation]:
    """The six ways in which events excite the pairs i→j."""
    labels, n_blocks, pairs = partition.labels, partition.n_blocks, coded.pairs
    # Each node's events with a block include the pair's own, which excite it in their own way.
    theta = theta.copy()
    theta[:, :, SELF] -= theta[:, :, TURN] + theta[:, :, ALLIED]
    theta[:, :, RECIPROCAL] -= theta[:, :, GENERALIZED] + theta[:, :, ALLIED_RECIPROCAL]

    sent = coded.src * n_blocks + labels[coded.dst]
    received = coded.dst * n_blocks + labels[coded.src]
    pair = pairs.find(i, j)
    of_sender = i * n_blocks + labels[j]
    of_receiver = j * n_blocks + labels[i]
    groups = {
        SELF: (pairs.of_event, pair),
        RECIPROCAL: (pairs.reverse[pairs.of_event], pair),
        TURN: (sent, of_sender),
        GENERALIZED: (received, of_sender),
        ALLIED: (received, of_receiver),
        ALLIED_RECIPROCAL: (sent, of_receiver),
    }
    for kind, (of_event, asked) in groups.items():
        n_groups = len(pairs.src) if kind in (SELF, RECIPROCAL) else len(labels) * n_blocks
        yield Excitation(of_event, asked, n_groups, theta[:, :, kind].reshape(n_blocks**2, -1))


def intensity(
    events: Events,
    partition: Partition,
    parameters: Parameters,
    activity: Activity,
    decays: Array,
    queries: Queries,
) -> Array:
    i, j, at = queries
    block_pairs = partition.block_pairs(i, j)
    rates = parameters.mu.ravel()[block_pairs] * activity.sending[i] * activity.receiving[j]
    for way in excitations(events.coded, partition, parameters.theta, i, j):
        used = way.theta.any(axis=0)
        if used.any():
            counts = decayed_before(
                way.of_event, events.times, way.asked, at, decays[used], way.n_groups
            )
            rates += np.einsum("nq,nq->n", counts, way.theta[:, used].take(block_pairs, axis=0))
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
    pairs = events.coded.pairs
    labels, n_blocks, _ = partition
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
