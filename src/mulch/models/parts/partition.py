"""An assignment of nodes to blocks."""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events


class Partition(NamedTuple):
    labels: Array  # (n,)
    n_blocks: int
    two_mode: bool = False  # then the first half of the blocks hold senders, and the rest receivers

    @classmethod
    def coarsest(cls, events: Events) -> "Partition":
        """One block, or one for each mode."""
        two_mode = events.network == "two_mode"
        return cls(events.at_risk.modes, 1 + two_mode, two_mode)

    def divided(self, within: Array, n_parts: int) -> "Partition":
        """Each block in `n_parts`, where `within` gives each node's."""
        return Partition(within + n_parts * self.labels, n_parts * self.n_blocks, self.two_mode)

    def block_modes(self) -> Array:
        return (np.arange(self.n_blocks) >= self.n_blocks / 2) & self.two_mode

    def possible(self) -> Array:
        """(K, K) whether the first block can send to the second."""
        modes = self.block_modes()
        return np.outer(~modes, modes == self.two_mode)

    def totals(self, values: Array | None = None) -> Array:
        """(K,) the sum of `values` over each block; by default its number of nodes."""
        return np.bincount(self.labels, values, minlength=self.n_blocks)

    def entropy(self) -> float:
        """The log-likelihood that it costs to say which block each node is in."""
        sizes = self.totals()
        of_mode = np.bincount(self.block_modes(), sizes)[self.block_modes().astype(int)]
        return float(sizes @ np.log(of_mode / np.maximum(sizes, 1)))

    def pair_counts(self) -> Array:
        """(K, K) ordered pairs of different nodes in each block pair."""
        sizes = self.totals()
        return (np.outer(sizes, sizes) - np.diag(sizes)) * self.possible()

    def pair_weights(self, sending: Array, receiving: Array) -> Array:
        """(K, K) the sum of sending[i] × receiving[j] over those pairs."""
        total = np.outer(self.totals(sending), self.totals(receiving))
        return np.where(self.pair_counts(), total - np.diag(self.totals(sending * receiving)), 0)

    def block_pairs(self, src: Array, dst: Array) -> Array:
        """The flat position a K + b of the block pair of each (src, dst)."""
        return self.labels[src] * self.n_blocks + self.labels[dst]

    def pair_totals(self, block_pairs: Array, values: Array | None = None) -> Array:
        """(K, K) the sum of `values` by flat block pair."""
        totals = np.bincount(block_pairs, values, minlength=self.n_blocks**2)
        return totals.reshape(self.n_blocks, self.n_blocks)

    def members(self) -> list[Array]:
        """The nodes of each block."""
        return np.split(np.argsort(self.labels, kind="stable"), np.cumsum(self.totals())[:-1])

    def moved(self, nodes: Array | int, targets: Array | int) -> "Partition":
        labels = self.labels.copy()
        labels[nodes] = targets
        return self._replace(labels=labels)


def largest_first(labels: Array) -> Array:
    """The same groups, numbered from the largest down, and among equals by their first member."""
    _, first_members, labels, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((first_members, -sizes)))[labels]
