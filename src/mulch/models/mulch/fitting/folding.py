"""In an undirected network, the problems of the block pairs (a, b) and (b, a) are one."""

import numpy as np

from mulch._compute import Array, offsets_of
from mulch.models.mulch.fitting.solver.problems import Problems
from mulch.models.mulch.terms.undirected import tied_columns


def _ties(flat: Array) -> list[tuple[int, Array]]:
    n_blocks = round(len(flat) ** 0.5)
    n_decays = flat.shape[1] // 6
    return [
        (min(a, b) * n_blocks + max(a, b), tied_columns(a, b, n_decays))
        for a, b in np.ndindex(n_blocks, n_blocks)
    ]


def folded(flat: Array) -> Array:
    """(K², 1 + 6Q) with the values of tied weights added up."""
    totals = np.zeros_like(flat)
    for row, (pair, columns) in zip(flat, _ties(flat), strict=True):
        totals[pair] += np.bincount(columns, row, len(row))
    return totals


def unfolded(flat: Array) -> Array:
    return np.array([flat[pair, columns] for pair, columns in _ties(flat)])


def _owners(sizes: Array) -> Array:
    """The unordered block pair of each row, where the ordered ones have `sizes` rows."""
    n_blocks = round(len(sizes) ** 0.5)
    a, b = np.divmod(np.arange(len(sizes)), n_blocks)
    return np.repeat(np.minimum(a, b) * n_blocks + np.maximum(a, b), sizes)


def folded_order(sizes: Array) -> Array:
    """The row of the design that each row of `folded_problems` comes from."""
    return np.argsort(_owners(sizes), kind="stable")


def folded_problems(problems: Problems) -> Problems:
    """A problem for each unordered pair of blocks; the others are left empty."""
    ties = _ties(problems.exposure)
    features = np.zeros_like(problems.features)
    for low, high, (_, columns) in zip(problems.low, problems.high, ties, strict=True):
        if high > low:
            for column, target in enumerate(columns):
                features[low:high, target] += problems.features[low:high, column]
    sizes = problems.high - problems.low
    order = folded_order(sizes)
    offsets = offsets_of(np.bincount(_owners(sizes), minlength=len(sizes)))
    return Problems(
        features=features[order],
        fixed=problems.fixed[order],
        low=offsets[:-1],
        high=offsets[1:],
        exposure=folded(problems.exposure),
        pseudo=folded(problems.pseudo),
        lower=problems.lower,
    )
