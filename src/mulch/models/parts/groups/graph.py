"""Who meets whom, and how well a partition explains that.

A pair weighs log(1 + its events), so that no burst dominates. The score is the likelihood of a
degree-corrected block model (Karrer and Newman, 2011), less the cost of describing the blocks.
"""

from typing import Any, NamedTuple

import numpy as np

from mulch._compute import Array
from mulch._margins import MARGIN, best_first, first_best
from mulch.events.container import Events
from mulch.models.parts.partition import Partition
from mulch.models.parts.sharing import once

_WEIGHT_STEP = 2.0**-12  # weights are multiples of this, so that their sums are exact
_MAX_SWEEPS = 30


class Graph(NamedTuple):
    counts: Array  # (P,) the events of each of `events.coded.pairs`, in both directions
    weights: Any  # (n, n) sparse and symmetric, with its entries in the same order
    coarsest: Partition

    @classmethod
    def of(cls, events: Events) -> "Graph":
        return once(("graph", events.coded), lambda: cls._built(events))

    @classmethod
    def _built(cls, events: Events) -> "Graph":
        from scipy.sparse import csr_array

        pairs, n_nodes = events.coded.pairs, len(events.nodes)
        counts = pairs.counts()
        counts = counts + counts[pairs.reverse]
        weights = np.rint(np.log1p(counts) / _WEIGHT_STEP) * _WEIGHT_STEP
        starts = pairs.src.searchsorted(np.arange(n_nodes + 1))
        matrix = csr_array((weights, pairs.dst, starts), shape=(n_nodes, n_nodes))
        return cls(counts, matrix, Partition.coarsest(events))

    @property
    def strengths(self) -> Array:
        return self.weights.sum(axis=1)

    def between(self, partition: Partition) -> Array:
        """(K, K) the weight between blocks. Inside a block, each pair counts twice."""
        senders = np.repeat(np.arange(len(partition.labels)), np.diff(self.weights.indptr))
        block_pairs = partition.block_pairs(senders, self.weights.indices)
        return partition.pair_totals(block_pairs, self.weights.data)

    def score(self, partition: Partition) -> float:
        """The gain in log-likelihood over one block, less the cost of the blocks."""
        gain = _explained(self.between(partition)) - _explained(self.between(self.coarsest))
        n_blocks = partition.n_blocks // self.coarsest.n_blocks
        n_rates = n_blocks**2 if partition.two_mode else n_blocks * (n_blocks + 1) / 2
        per_rate = np.log(max(len(self.counts) / 2, 1)) / 2
        return gain - partition.entropy() - per_rate * (n_rates - 1)

    def move_gains(self, partition: Partition) -> Array:
        """(n, K) about what the score gains if one node alone moves to each block."""
        labels, n_blocks = partition.labels, partition.n_blocks
        to_blocks = self.weights @ np.eye(n_blocks)[labels]
        between = self.between(partition)
        totals = between.sum(axis=1)
        expected = np.outer(totals, totals) / max(totals.sum(), 1)
        ratios = (between + 1) / (expected + 1)  # an empty pair of blocks is not impossible
        scores = np.einsum("vb,cb->vc", to_blocks, np.log(ratios))
        scores += np.log(np.maximum(partition.totals(), 1))
        modes = partition.block_modes()
        scores[modes[labels][:, None] != modes] = -np.inf
        return scores - scores[np.arange(len(labels)), labels][:, None]

    def polished(self, partition: Partition) -> Partition:
        """With nodes moved to better blocks, for as long as the score rises."""
        score = self.score(partition)
        for _ in range(_MAX_SWEEPS):
            gains = self.move_gains(partition)
            best = gains.max(axis=1)
            movers = np.flatnonzero(best > MARGIN)
            movers = movers[best_first(best[movers])]
            while len(movers):
                moved = partition.moved(movers, first_best(gains[movers]))
                keeps_blocks = np.all(moved.totals() >= np.minimum(partition.totals(), 1))
                if keeps_blocks and (new_score := self.score(moved)) > score + MARGIN:
                    break
                movers = movers[: len(movers) // 2]
            else:
                return partition
            partition, score = moved, new_score
        return partition

    def merged(self, labels: Array, n_groups: int) -> Array:
        """`labels`, with the two groups that are most alike joined until `n_groups` are left."""
        between = self.between(Partition(labels, labels.max() + 1))
        while len(between) > n_groups:
            first, second = np.triu_indices(len(between), 1)
            best = first_best(_merging_gains(between, first, second))
            place = np.arange(len(between))
            place[second[best]] = first[best]
            place[place > second[best]] -= 1
            joining = np.eye(len(between) - 1)[place]
            between = joining.T @ between @ joining
            labels = place[labels]
        return labels


def _x_log_x(values: Array) -> Array:
    return values * np.log(np.where(values > 0, values, 1))


def _explained(between: Array) -> float:
    return float(_x_log_x(between).sum() / 2 - _x_log_x(between.sum(axis=1)).sum())


def _merging_gains(between: Array, first: Array, second: Array) -> Array:
    """The change in `_explained` if each of the `first` groups were joined with its `second`."""

    def joining(*parts: Array) -> Array:
        return _x_log_x(np.sum(parts, axis=0)) - _x_log_x(np.array(parts)).sum(axis=0)

    toward_others = joining(between[first], between[second])
    rows = np.arange(len(first))
    toward_others[rows, first] = toward_others[rows, second] = 0
    across = between[first, second]
    inside = joining(between[first, first], between[second, second], across, across)
    totals = between.sum(axis=1)
    return toward_others.sum(axis=1) + inside / 2 - joining(totals[first], totals[second])
