"""MULCH's parameters, and what follows from them and the block sizes alone."""

from typing import Any, NamedTuple

import numpy as np

from mulch._compute import Array

# In the order of `alpha_`, and of the kinds of child in `branching`.
EXCITATIONS = (
    "self",
    "reciprocal",
    "turn continuation",
    "generalized reciprocity",
    "allied continuation",
    "allied reciprocity",
)
N_EXCITATIONS = len(EXCITATIONS)
N_PARAMETERS = 1 + N_EXCITATIONS  # of a block pair: μ, and an α for each excitation


class Parameters(NamedTuple):
    mu: Array  # (K, K)
    theta: Array  # (K, K, 6, Q) α_k C_q, the weight of each excitation and decay

    @classmethod
    def from_flat(cls, flat: Array, n_blocks: int) -> "Parameters":
        return cls(
            flat[:, 0].reshape(n_blocks, n_blocks),
            flat[:, 1:].reshape(n_blocks, n_blocks, N_EXCITATIONS, -1),
        )

    def flat(self) -> Array:
        """(K², 1 + 6Q) a row per block pair, in the order of the design's columns."""
        return np.column_stack((self.mu.ravel(), self.theta.reshape(self.mu.size, -1)))


class Activity(NamedTuple):
    """Node factors on the base rate: i→j has μ sending[i] receiving[j]."""

    sending: Array  # (n,)
    receiving: Array  # (n,)

    @classmethod
    def uniform(cls, n_nodes: int) -> "Activity":
        return cls(np.ones(n_nodes), np.ones(n_nodes))


def parameter_of_weight(n_decays: int) -> Array:
    """(1 + 6Q,) for each column of `Parameters.flat`: 0 for μ, and 1 to 6 for an α."""
    return np.append(0, np.repeat(np.arange(1, N_PARAMETERS), n_decays))


def multiplicities(sizes: Array) -> Array:
    """(K, K, 6, 1) how many node pairs of (a, b) one event excites, in each of the six ways."""
    same = np.eye(len(sizes))
    counts = np.ones((len(sizes), len(sizes), N_EXCITATIONS))
    counts[:, :, 2:4] = (sizes[None, :] - 1 - same)[:, :, None]
    counts[:, :, 4:6] = (sizes[:, None] - 1 - same)[:, :, None]
    has_pairs = sizes[:, None] * (sizes[None, :] - same) > 0
    return (counts * has_pairs[:, :, None])[..., None]


def swap_reciprocal(values: Array) -> Array:
    """Re-index (K, K, 6, ...) from the excited block pair to the exciting one, or back."""
    swapped = values.copy()
    swapped[:, :, 1::2] = values[:, :, 1::2].swapaxes(0, 1)
    return swapped


def offspring(theta: Array, sizes: Array) -> Array:
    """(K, K, 6, Q) mean children of an event in (a, b), by kind and decay."""
    return swap_reciprocal(theta * multiplicities(sizes))


def ways_of_exciting(cause: tuple[Any, Any], effect: tuple[Any, Any], block: Any) -> Array:
    """(6, ...) whether x→y excites i→j in each way, of which only the first counts."""
    (x, y), (i, j) = cause, effect
    return np.array(
        [
            (i == x) & (j == y),
            (i == y) & (j == x),
            (i == x) & (block[j] == block[y]),
            (i == y) & (block[j] == block[x]),
            (j == y) & (block[i] == block[x]),
            (j == x) & (block[i] == block[y]),
        ]
    )


def excitation_between(cause: tuple[int, int], effect: tuple[int, int], block: Any) -> int | None:
    """The way in which an event x→y excites the pair i→j, if it does; `block` maps nodes."""
    ways = ways_of_exciting(cause, effect, block)
    return int(ways.argmax()) if ways.any() else None


def kernel_density(weights: Array, timescales: Array, lags: Array) -> Array:
    """Σ_q C_q β_q exp(−β_q lag) at each lag."""
    return np.exp(-lags[:, None] / timescales) @ (weights / timescales)
