"""Block Hawkes processes as branching processes: stability, mean counts and exact simulation."""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array, helper, kernel, offsets_of
from mulch.errors import ExplosionError
from mulch.models.partition import Partition

# The children of an event x→y, with x in block a, y in block b, and w any third node. Even kinds
# fall in the block pair (a, b) and odd kinds in (b, a).
SELF = 0  # x→y
RECIPROCAL = 1  # y→x
TURN = 2  # x→w in b
GENERALIZED = 3  # y→w in a
ALLIED = 4  # w in a→y
ALLIED_RECIPROCAL = 5  # w in b→x
ANY_PAIR = 6  # any pair of (a, b), as in BHM


class Branching(NamedTuple):
    partition: Partition
    mu: Array  # (K, K) base rate of one node pair
    offspring: Array  # (K, K, kinds, Q) mean children of an event in (a, b), by kind and decay
    decays: Array  # (K, K, Q) rate of the delay of those children
    sending: Array  # (n,) factors on the base rate
    receiving: Array  # (n,)

    @classmethod
    def of_one_kind(
        cls, partition: Partition, mu: Array, kind: int, mean: Array, decay: Array
    ) -> "Branching":
        offspring = np.zeros((*mu.shape, kind + 1, 1))
        offspring[:, :, kind, 0] = np.where(partition.pair_counts(), mean, 0)
        ones = np.ones(len(partition.labels))
        return cls(partition, mu, offspring, decay[:, :, None], ones, ones)

    def radii(self) -> Array:
        return radii(self.offspring)

    def pair_rates(self) -> Array:
        """(K, K) stationary rate of one node pair: the paper's block-structure theorem."""
        same, opposite = _children(self.offspring)
        immigrants = self.mu * self.partition.pair_weights(self.sending, self.receiving)
        determinant = (1 - same) * (1 - same.T) - opposite * opposite.T
        stable = self.radii() < 1
        totals = ((1 - same.T) * immigrants + opposite.T * immigrants.T) / np.where(
            stable, determinant, 1
        )
        return np.where(stable, totals / np.maximum(self.partition.pair_counts(), 1), np.inf)

    def simulate(
        self, duration: float, rng: np.random.Generator, max_events: int
    ) -> tuple[Array, Array, Array]:
        members = np.concatenate(self.partition.members())
        blocks = _Blocks(self.partition.labels, members, offsets_of(self.partition.totals()))
        immigrants = self._immigrants(blocks, duration, rng, max_events)
        if immigrants is not None:
            # Pages that stay unused are never mapped, so memory follows the events, not the cap.
            capacity = min(max_events, max(64 * len(immigrants[0]), 1 << 16))
            rows, done, count = immigrants, 0, len(immigrants[0])
            offspring = np.ascontiguousarray(self.offspring)
            decays = np.ascontiguousarray(self.decays)
            while True:
                rows = tuple(_extended(column, count, capacity) for column in rows)
                done, count, needed = _descend(
                    *rows, done, count, max_events, blocks, offspring, decays, duration, rng
                )
                if done == count:
                    return rows[0][:count], rows[1][:count], rows[2][:count]
                if needed > max_events:
                    break
                capacity = min(max_events, 8 * needed)
        raise ExplosionError.at_cap(max_events, float(self.radii().max()))

    def _immigrants(
        self, blocks: "_Blocks", duration: float, rng: np.random.Generator, max_events: int
    ) -> tuple[Array, ...] | None:
        """The events without a parent, or None if they alone pass the cap."""
        partition = self.partition
        # Self pairs are drawn too and then dropped, which thins the process exactly.
        weights = np.outer(partition.totals(self.sending), partition.totals(self.receiving))
        means = np.where(partition.pair_counts(), self.mu * weights * duration, 0).ravel()
        if means.sum() > 4 * max_events + 1000:
            return None
        block_pairs = np.repeat(np.arange(len(means)), rng.poisson(means))
        ends = []
        for block, factors in zip(
            np.divmod(block_pairs, partition.n_blocks), (self.sending, self.receiving), strict=True
        ):
            cumulative = offsets_of(factors[blocks.members])
            low, high = blocks.offsets[block], blocks.offsets[block + 1]
            drawn = np.searchsorted(cumulative, rng.uniform(cumulative[low], cumulative[high]))
            ends.append(blocks.members[np.clip(drawn - 1, low, high - 1)])
        src, dst = (end[ends[0] != ends[1]] for end in ends)
        return (src, dst, rng.uniform(0, duration, len(src))) if len(src) <= max_events else None


def radii(offspring: Array) -> Array:
    """(K, K) spectral radius of the 2 × 2 offspring matrix of (a, b) and (b, a)."""
    same, opposite = _children(offspring)
    return (same + same.T) / 2 + np.sqrt(((same - same.T) / 2) ** 2 + opposite * opposite.T)


def _children(offspring: Array) -> tuple[Array, Array]:
    """Mean children in the parent's block pair, and in the opposite one."""
    return offspring[:, :, 0::2].sum(axis=(2, 3)), offspring[:, :, 1::2].sum(axis=(2, 3))


def _extended(column: Array, count: int, capacity: int) -> Array:
    longer = np.empty(capacity, column.dtype)
    longer[:count] = column[:count]
    return longer


class _Blocks(NamedTuple):
    labels: Array
    members: Array  # nodes, block after block
    offsets: Array


@kernel
def _descend(
    src: Array,
    dst: Array,
    times: Array,
    done: int,
    count: int,
    max_events: int,
    blocks: _Blocks,
    offspring: Array,
    decays: Array,
    duration: float,
    rng: np.random.Generator,
) -> tuple[int, int, int]:
    """Append the children of rows done:count, and theirs, while there is room.

    Returns the new `done` and `count`, and the rows needed to go on.
    """
    totals = offspring.sum(axis=2)
    while done < count:
        x, y, time = src[done], dst[done], times[done]
        a, b = blocks.labels[x], blocks.labels[y]
        # Room is made before drawing: to discard a draw that does not fit would bias the process.
        most = 0.0
        for q in range(decays.shape[2]):
            most += totals[a, b, q] * min(1.0, decays[a, b, q] * (duration - time))
        room = count + int(min(4 * most + 100, max_events))
        if room > len(times) and len(times) < max_events:
            return done, count, min(room, max_events)
        for q in range(decays.shape[2]):
            if totals[a, b, q] == 0:
                continue
            in_time = -np.expm1(-decays[a, b, q] * (duration - time))
            children = rng.poisson(min(totals[a, b, q] * in_time, 1e15))
            if count + children > len(times):
                return done, count, max_events + 1
            for _ in range(children):
                kind, remaining = 0, rng.random() * totals[a, b, q] - offspring[a, b, 0, q]
                while remaining >= 0 and kind < offspring.shape[2] - 1:
                    kind += 1
                    remaining -= offspring[a, b, kind, q]
                src[count], dst[count] = _child(kind, x, y, blocks, rng)
                delay = -np.log1p(-rng.random() * in_time) / decays[a, b, q]
                times[count] = min(time + delay, duration)
                count += 1
        done += 1
    return done, count, count


@helper
def _child(kind: int, x: int, y: int, blocks: _Blocks, rng: np.random.Generator) -> tuple[int, int]:
    if kind == SELF:
        return x, y
    if kind == RECIPROCAL:
        return y, x
    a, b = blocks.labels[x], blocks.labels[y]
    if kind == ANY_PAIR:
        sender = _member(blocks, a, -1, -1, rng)
        return sender, _member(blocks, b, sender, sender, rng)
    third = _member(blocks, b if kind in (TURN, ALLIED_RECIPROCAL) else a, x, y, rng)
    if kind == TURN:
        return x, third
    if kind == GENERALIZED:
        return y, third
    return (third, y) if kind == ALLIED else (third, x)


@helper
def _member(blocks: _Blocks, block: int, x: int, y: int, rng: np.random.Generator) -> int:
    """A uniform node of `block` other than x and y."""
    low, size = blocks.offsets[block], blocks.offsets[block + 1] - blocks.offsets[block]
    while True:
        node = blocks.members[low + int(rng.random() * size)]
        if node != x and node != y:
            return node
