"""The number of events in a window, as a distribution: around a forecast, or from simulations."""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.models.forecast.runs import central_range

# A count with the mean m has the variance burstiness × m + (unrest × m)². These are tried.
_BURSTINESS = np.array([1, 1.5, 2.5, 4, 8, 16, 32, 64, 128, 256, 512])
_UNREST = np.array([0, 0.05, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.6])
_OTHER_UNREST = 0.33  # around a level that has no errors of its own to go by
_NEARLY_POISSON = 1e-6  # the least by which a variance passes its mean, relative to that
_NEGLIGIBLE = 1e-9  # a weight


class Total(NamedTuple):
    """A mixture of negative binomials."""

    means: Array
    excesses: Array  # of each one's variance over the mean, relative to the mean
    weights: Array

    @classmethod
    def around(cls, means: Array, counts: Array, relevance: Array) -> "Total":
        """The `means` are for the windows of the `counts`, and then for the next.

        Each spread is weighted by how likely it makes the counts, each by its `relevance`.
        """
        from scipy.special import gammaln

        means = means[:, None]
        burstiness, unrest = (own.ravel() for own in np.meshgrid(_BURSTINESS, _UNREST))
        excesses = np.maximum(burstiness - 1 + unrest**2 * means, _NEARLY_POISSON)
        past, shapes, seen = excesses[:-1], (means / excesses)[:-1], counts[:, None]
        fits = gammaln(seen + shapes) - gammaln(shapes)
        fits += seen * np.log(past) - (seen + shapes) * np.log1p(past)
        evidence = relevance @ fits
        weights = np.exp(evidence - evidence.max())
        kept = weights > _NEGLIGIBLE
        shares = weights[kept] / weights[kept].sum()
        return cls(np.full(len(shares), means[-1, 0]), excesses[-1, kept], shares)

    @property
    def mean(self) -> float:
        """Exactly that of the parts, if they all have the same."""
        return float(self.means[0] + self.weights @ (self.means - self.means[0]))

    def or_else(self, mean: float, chance: float) -> "Total":
        """With this `chance`, the count has another `mean`."""
        weights = np.append((1 - chance) * self.weights, chance)
        excesses = np.append(self.excesses, 1 + _OTHER_UNREST**2 * mean)
        return Total(np.append(self.means, mean), excesses, weights)

    def quantiles(self, levels: Array) -> Array:
        """The least counts that are not passed with these probabilities, by bisection."""
        highest = 1
        while self._up_to(np.array([highest]))[0] < levels.max() and highest < 2**50:
            highest *= 2
        low, high = np.full(len(levels), -1), np.full(len(levels), highest)
        while (is_open := high - low > 1).any():
            middles = (low + high)[is_open] // 2
            distinct, places = np.unique(middles, return_inverse=True)
            is_enough = self._up_to(distinct)[places] >= levels[is_open]
            high[is_open] = np.where(is_enough, middles, high[is_open])
            low[is_open] = np.where(is_enough, low[is_open], middles)
        return high

    def limits(self, level: float) -> tuple[int, int]:
        low, high = self.quantiles(np.array([1 - level, 1 + level]) / 2).tolist()
        return low, high

    def sizes(self, n_runs: int) -> Array:
        """Evenly spaced quantiles, in order, to stand for so many runs."""
        return self.quantiles(np.arange(1, n_runs + 1) / (n_runs + 1))

    def _up_to(self, counts: Array) -> Array:
        from scipy.special import betainc  # its complement, betaincc, takes ten times as long

        shapes = self.means / self.excesses
        beyond = betainc(counts[:, None] + 1, shapes, self.excesses / (1 + self.excesses))
        return 1 - (beyond * self.weights).sum(axis=1)


class SimulatedTotal(NamedTuple):
    sizes: Array

    @property
    def mean(self) -> float:
        return float(self.sizes.mean())

    def quantiles(self, levels: Array) -> Array:
        return np.quantile(self.sizes, levels, method="weibull")

    def limits(self, level: float) -> tuple[int, int]:
        low, high = central_range(self.sizes, level)
        return int(low), int(high)
