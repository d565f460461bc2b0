"""Spectral clustering of a directed network.

Real networks are full of exact symmetries: singular values repeat, and nodes lie equally far from
two centres. Rounding would settle those, differently on each processor, so a seeded jitter that is
much larger than rounding settles them first.
"""

import numpy as np

from mulch._compute import Array, one_blas_thread
from mulch.events.container import Events
from mulch.models.parts.kmeans import kmeans

_DENSE_UP_TO = 300  # nodes; LAPACK is then quicker than importing ARPACK
_WEIGHT_JITTER = 1e-5  # relative
_POINT_JITTER = 1e-4  # on rows of length 1
_ZERO_ROW = 1e-7  # relative to the longest row


def spectral_labels(
    events: Events, weights: Array, n_blocks: int, random_state: int | None, *, scaled: bool
) -> Array:
    """k-means on the unit rows of [U, V], or of [U√Σ, V√Σ] if `scaled`.

    U Σ Vᵀ is the leading part of the matrix that holds `weights` at `events.coded.pairs`.
    Each mode gets `n_blocks` of its own.
    """
    rng = np.random.default_rng(random_state)
    if events.network == "undirected":
        weights = weights + weights[events.coded.pairs.reverse]
    weights = weights * (1 + _WEIGHT_JITTER * rng.uniform(-1, 1, len(weights)))
    direction = rng.uniform(-1, 1, len(events.nodes))
    left, values, right = _leading_triplets(events, weights, n_blocks, direction, rng.spawn(1)[0])
    # The jitter alone can lift a zero singular value this far, and its vectors mean nothing.
    scale = np.where(values > 2 * _WEIGHT_JITTER * values[0], np.sqrt(values) if scaled else 1, 0)
    scale = scale * np.sign(direction @ left)  # each pair of vectors comes with an arbitrary sign
    points = np.hstack((left * scale, right * scale))
    norms = np.linalg.norm(points, axis=1, keepdims=True)
    # Nodes outside the leading components have rows of rounding noise, which must stay at zero.
    points /= np.where(norms > _ZERO_ROW * norms.max(), norms, np.inf)
    points += _POINT_JITTER * rng.uniform(-1, 1, points.shape)
    labels = np.zeros(len(points), np.int64)
    modes = events.at_risk.modes
    for mode in np.unique(modes):
        labels[modes == mode] = kmeans(points[modes == mode], n_blocks, rng)
    return labels


def _leading_triplets(
    events: Events, weights: Array, rank: int, start: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """U (n, rank), Σ from the largest down, and V (n, rank)."""
    n_nodes = len(events.nodes)
    pairs = events.coded.pairs
    if n_nodes <= max(_DENSE_UP_TO, 2 * rank):
        matrix = np.zeros((n_nodes, n_nodes))
        matrix[pairs.src, pairs.dst] = weights
        with one_blas_thread():
            left, values, right = np.linalg.svd(matrix)
        return left[:, :rank], values[:rank], right[:rank].T

    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator, eigsh

    # This is what `svds` does, but that leaves ARPACK's restarts unseeded.
    sparse = csr_array((weights, (pairs.src, pairs.dst)), shape=(n_nodes, n_nodes))
    sparse.eliminate_zeros()
    transposed = sparse.T.tocsr()
    gram = LinearOperator(sparse.shape, lambda vector: transposed @ (sparse @ vector), dtype=float)
    with one_blas_thread():
        basis = np.linalg.qr(eigsh(gram, rank, v0=start, rng=rng)[1])[0]
        left, values, rotation = np.linalg.svd(sparse @ basis, full_matrices=False)
        return left, values, basis @ rotation.T
