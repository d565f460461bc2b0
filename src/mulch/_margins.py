"""Choices that rounding cannot sway.

Values that are equal on paper differ in their last digits, and differently on each processor. So
values count as equal within a margin, and among equals the first one wins.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# In log-likelihood: far above the solvers' rounding, and far below any gain worth having.
MARGIN = 1e-4
SCORE_MARGIN = 1e-5  # the same for scores: a log-likelihood per event, an AUC or a MAPE


def first_best(values: ArrayLike, margin: float = MARGIN) -> Any:
    """The position of the first value within `margin` of the highest, along the last axis."""
    values = np.asarray(values)
    return (values >= values.max(axis=-1, keepdims=True) - margin).argmax(axis=-1)


def in_steps(values: ArrayLike) -> Any:
    """Values as whole multiples of the margin, to be compared or sorted."""
    return np.rint(np.asarray(values) / MARGIN)


def best_first(values: ArrayLike) -> NDArray[np.intp]:
    """The positions of `values`, from the highest down."""
    return np.argsort(-in_steps(values), kind="stable")


def coarse(values: ArrayLike, bits: int = 30) -> NDArray[np.float64]:
    """Values of any size, rounded to `bits` binary digits."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2.0**bits), exponent - bits)
