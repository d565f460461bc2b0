"""Profile likelihood: how far a parameter can move while the others make up for it."""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.models.mulch.fitting.solver.problems import Problems, Solution, maximise
from mulch.models.mulch.terms.kernels import FreeWeights

_ROUNDS = 30
_TOLERANCE = 0.005  # relative, on a limit's distance from the estimate
_LEAST_EVENTS = 0.01  # a weight that explains fewer counts as zero


class Profile(NamedTuple):
    """With `many_zeros`, the test allows for weights that are above zero only by chance.

    Among dozens of weights that are truly zero, some always fit noise, and take events from the
    true terms. So each weight that drops to zero when a parameter is held adds a degree of freedom.
    """

    problems: Problems
    form: FreeWeights
    best: Solution
    level: float
    many_zeros: bool = False

    def limits(self, n_parameters: int) -> Array:
        """(2, problems, parameters) the lower and the upper limits.

        Unlike estimate ± standard error, these stay meaningful at zero. There the χ² limit is too
        short, so an upper limit is at least the exact Poisson one for no observed events.
        """
        members = self.form.parameter_of == np.arange(n_parameters)[:, None]
        estimate = self.best.variables @ members.T
        by_variable = self.form.exposures(self.best.variables, self.problems.exposure)
        exposure = by_variable @ members.T / np.maximum(members.sum(axis=1), 1)

        low = np.zeros_like(estimate)
        high = np.full_like(estimate, np.inf)
        cells = np.nonzero(exposure > 0)
        per_event = 1 / exposure[cells]
        low[cells] = self._limit(cells, estimate[cells], per_event, sign=-1)
        high[cells] = self._limit(cells, estimate[cells], per_event, sign=1)
        high[cells] = np.maximum(high[cells], -np.log(1 - self.level) * per_event)
        return np.array([low, high])

    def _limit(
        self, cells: tuple[Array, ...], estimate: Array, per_event: Array, sign: int
    ) -> Array:
        """The deviation is nearly linear in the square root of a Poisson mean, so search there."""
        problem, parameter = cells
        root = np.sqrt(estimate / per_event)
        distance = np.ones(len(root))
        inside = np.zeros(len(root))
        outside = np.full(len(root), np.inf)
        at = np.flatnonzero((root > 0) | (sign > 0))
        for _ in range(_ROUNDS):
            if len(at) == 0:
                break
            value = np.maximum(root[at] + sign * distance[at], 0) ** 2 * per_event[at]
            deviation = self._deviation(problem[at], parameter[at], value)
            within = deviation < 1
            inside[at[within]] = distance[at[within]]
            outside[at[~within]] = distance[at[~within]]
            done = np.abs(deviation - 1) < _TOLERANCE
            done |= within & (value == 0)
            done |= inside[at] > (1 - 4 * _TOLERANCE) * outside[at]  # at a jump in the freedom
            at, deviation = at[~done], deviation[~done]
            guess = distance[at] / np.maximum(deviation, 1 / 4)
            bracketed = (guess > inside[at]) & (guess < outside[at])
            distance[at] = np.where(bracketed, guess, (inside[at] + outside[at]) / 2)
        return np.maximum(root + sign * distance, 0) ** 2 * per_event

    def _deviation(self, problem: Array, parameter: Array, value: Array) -> Array:
        """√(the test statistic over its critical value), with each parameter held at `value`."""
        from scipy.special import chdtri

        held = self.form.parameter_of == parameter[:, None]
        free = self.best.variables[problem]
        problems = self.problems.take(problem)
        # A little of the value goes to each of its weights, so that none starts at zero.
        shares = held * (free + 0.01 * value[:, None] / held.sum(axis=1, keepdims=True) + 1e-300)
        start = np.where(held, value[:, None] * shares / shares.sum(axis=1, keepdims=True), free)
        # Weights that are held at zero would block every step, unless the solver leaves them out.
        absent = held[:, self.form.factors[:, 0]] & (value == 0)[:, None]
        without = problems._replace(exposure=np.where(absent, 0, problems.exposure))
        solution = maximise(without, self.form, start, parameter)
        lost = np.maximum(self.best.value[problem] - solution.value, 0)

        freedom = np.ones(len(problem))
        if self.many_zeros:
            was_used, is_used = (
                variables * self.form.exposures(variables, problems.exposure) > _LEAST_EVENTS
                for variables in (free, solution.variables)
            )
            freedom += (was_used & ~is_used).sum(axis=1)
        return np.sqrt(2 * lost / chdtri(freedom, 1 - self.level))
