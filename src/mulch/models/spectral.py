"""Spectral clustering of a directed network."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mulch._compute import Array
from mulch.events.container import Events
from mulch.models.kmeans import kmeans

_DENSE_UP_TO = 300  # nodes; LAPACK is then quicker than importing ARPACK


def spectral_labels(
    events: Events, weights: Array, n_blocks: int, random_state: int | None, *, scaled: bool
) -> Array:
    """k-means on the unit rows of [U, V], or of [U√Σ, V√Σ] if `scaled`.

    U Σ Vᵀ is the leading part of the matrix that holds `weights` at `events._pairs`.
    """
    rng = np.random.default_rng(random_state)
    left, values, right = _leading_triplets(events, weights.astype(float), n_blocks, rng)
    # Vectors of a zero singular value are arbitrary.
    scale = np.where(values > 1e-7 * values.max(), np.sqrt(values) if scaled else 1.0, 0.0)
    points = np.hstack((left * scale, right.T * scale))
    norms = np.linalg.norm(points, axis=1, keepdims=True)
    # Nodes outside the leading components have rows of rounding noise, which must stay at zero.
    points /= np.where(norms > 1e-12 * norms.max(), norms, np.inf)
    return kmeans(points, n_blocks, rng)


def _leading_triplets(
    events: Events, weights: Array, rank: int, rng: np.random.Generator
) -> tuple[Any, ...]:
    n_nodes, pairs = len(events.nodes), events._pairs
    # One BLAS thread, so that rounding and hence the blocks do not depend on the core count.
    if n_nodes <= max(_DENSE_UP_TO, 2 * rank):
        matrix = np.zeros((n_nodes, n_nodes))
        matrix[pairs.src, pairs.dst] = weights
        with threadpool_limits(1):
            left, values, right = np.linalg.svd(matrix)
        return left[:, :rank], values[:rank], right[:rank]

    from scipy.sparse import csr_array
    from scipy.sparse.linalg import svds

    matrix = csr_array((weights, (pairs.src, pairs.dst)), shape=(n_nodes, n_nodes))
    with threadpool_limits(1):
        return svds(matrix, k=rank, v0=rng.uniform(size=n_nodes), rng=rng)
