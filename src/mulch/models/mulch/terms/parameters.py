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
N_PARAMETERS = 1 + len(EXCITATIONS)  # of a block pair: μ, and an α for each excitation


class Parameters(NamedTuple):
    mu: Array  # (K, K)
    theta: Array  # (K, K, 6, Q) α_k C_q, the weight of each excitation and decay

    @classmethod
    def from_flat(cls, flat: Array, n_blocks: int) -> "Parameters":
        return cls(
            flat[:, 0].reshape(n_blocks, n_blocks), flat[:, 1:].reshape(n_blocks, n_blocks, 6, -1)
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


def multiplicities(sizes: Array) -> Array:
    """(K, K, 6, 1) how many node pairs of (a, b) one event excites, in each of the six ways."""
    same = np.eye(len(sizes))
    counts = np.ones((len(sizes), len(sizes), 6))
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


def excitation_between(cause: tuple[Any, Any], effect: tuple[Any, Any], block: Any) -> int | None:
    """The way in which an event x→y excites the pair i→j, if it does; `block` maps nodes."""
    x, y = cause
    i, j = effect
    ways = (
        (i, j) == (x, y),
        (i, j) == (y, x),
        i == x and block[j] == block[y],
        i == y and block[j] == block[x],
        j == y and block[i] == block[x],
        j == x and block[i] == block[y],
    )
    return ways.index(True) if any(ways) else None


def kernel_density(weights: Array, timescales: Array, lags: Array) -> Array:
    """Σ_q C_q β_q exp(−β_q lag) at each lag."""
    return np.exp(-lags[:, None] / timescales) @ (weights / timescales)
