"""Goodness of fit by time rescaling."""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array


class RescaledGaps(NamedTuple):
    """All of the test but its p-value, whose library takes longer to import than a small fit."""

    gaps: Array

    @property
    def statistic(self) -> float:
        levels = np.sort(-np.expm1(-self.gaps))
        steps = np.arange(len(levels) + 1) / len(levels)
        return float(np.maximum(steps[1:] - levels, levels - steps[:-1]).max())


class GoodnessOfFit(NamedTuple):
    """A Kolmogorov–Smirnov test that the rescaled gaps between events are Exp(1).

    Attributes
    ----------
    statistic : float
        The largest distance between their distribution and Exp(1), from 0 to 1.
    p_value : float
        Somewhat too high on the events that the model was fitted to.
    gaps : array (E,)
    """

    statistic: float
    p_value: float
    gaps: Array

    @classmethod
    def of(cls, gaps: Array) -> "GoodnessOfFit":
        from scipy.stats import kstwo

        statistic = RescaledGaps(gaps).statistic
        return cls(statistic, float(kstwo.sf(statistic, len(gaps))), gaps)

    def curve(self, points: int = 200) -> tuple[Array, Array]:
        """The P–P plot: model probabilities, and the share of gaps below each."""
        levels = np.linspace(0, 1, points + 1)
        uniforms = np.sort(-np.expm1(-self.gaps))
        return levels, np.searchsorted(uniforms, levels, side="right") / len(uniforms)
