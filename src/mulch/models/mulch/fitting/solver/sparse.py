"""Hundreds of candidate weights, of which a fit needs few.

The solver works on those in use, and takes in others while the gradient asks for them.
"""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch._margins import coarse
from mulch.models.mulch.fitting.solver.problems import Problems, maximise
from mulch.models.mulch.terms.columns import Columns
from mulch.models.mulch.terms.kernels import FreeWeights

_SAMPLE = 6000  # rows, on which a first guess is made
_EM_ROUNDS = 20
_FIRST_TERMS, _NEW_TERMS = 30, 24
_SETTLED = 1e-3  # with more rows than the sample, a round that gains less per row is the last
_LEAST_PULL = 1e-5  # a weight's gradient over its exposure, from which it is taken in
_MAX_ROUNDS = 40


class SparseProblem(NamedTuple):
    """Maximise Σ log(intensity) + pseudo · log v − exposure · v over variables v ≥ 0.

    Column d has the weight scale[d] × v[variable[d]]. Variable 0 is a base rate that stays above
    `floor`, and the variables marked `children` count children per event.
    """

    columns: Columns
    variable: Array  # (D,) −1 for a column that is left out
    scale: Array  # (D,)
    exposure: Array  # (V,)
    pseudo: Array  # (V,)
    children: Array  # (V,)
    floor: float

    def weights(self, variables: Array) -> Array:
        return np.append(variables, 0)[self.variable] * self.scale

    def slopes(self, variables: Array) -> Array:
        """(V,) the gradient of the sum of logarithms."""
        totals = self.columns.totals(1 / self.columns.intensity(self.weights(variables)))
        return np.bincount(self.variable + 1, totals * self.scale, len(variables) + 1)[1:]

    def worth_of_a_child(self, variables: Array) -> float:
        """The Lagrange multiplier, at the maximum for a fixed number of children."""
        return float((self.slopes(variables) - self.exposure)[self._busiest_child(variables)])

    def _busiest_child(self, variables: Array) -> int:
        """The slope of any such variable in use is the Lagrange multiplier."""
        return int((variables * self.children).argmax())

    def guess(self) -> Array:
        """A start with few variables: EM and then Newton's method, on a sample of the rows."""
        step = -(-len(self.columns.left) // _SAMPLE)
        left, right = (np.ascontiguousarray(part[::step]) for part in self.columns[:2])
        sample = self._replace(
            columns=self.columns._replace(left=left, right=right), exposure=self.exposure / step
        )
        inverse = np.divide(
            1, sample.exposure, np.zeros(len(self.exposure)), where=self.exposure > 0
        )
        variables = inverse * len(left) / np.count_nonzero(inverse)
        for _ in range(_EM_ROUNDS):
            variables = variables * sample.slopes(variables) * inverse
            variables[0] = max(variables[0], self.floor)
        variables[1:][_largest(variables[1:] * self.exposure[1:])[_FIRST_TERMS:]] = 0
        if step > 1:
            variables = sample.solve(variables, rounds=2)[0]
        variables[0] += 0.01 * len(left) * inverse[0]  # so that no row starts near zero
        return variables

    def solve(
        self, variables: Array, hold_children: bool = False, rounds: int = _MAX_ROUNDS
    ) -> tuple[Array, bool]:
        """Climb from `variables`, perhaps at a fixed number of children; say if that converged."""
        variables, working = variables.copy(), variables > 0
        n_rows = len(self.columns.left)
        value = -np.inf
        for _ in range(rounds):
            working[0] = True
            form = FreeWeights(self.children[working].astype(np.int64))
            held = np.ones(1, np.int64) if hold_children else None
            solution = maximise(self.restricted(working), form, variables[None, working], held)
            variables[working] = solution.variables[0]
            gain = solution.value[0] - value
            value = solution.value[0]
            if n_rows > _SAMPLE and gain < _SETTLED * n_rows:
                return variables, bool(solution.converged[0])
            gradient = self.slopes(variables) - self.exposure
            if hold_children:
                gradient -= self.children * gradient[self._busiest_child(variables)]
            pull = np.divide(
                gradient, self.exposure, np.zeros_like(gradient), where=self.exposure > 0
            )
            wanted = _largest(np.where(working, 0, pull))[:_NEW_TERMS]
            wanted = wanted[~working[wanted] & (pull[wanted] > _LEAST_PULL)]
            if len(wanted) == 0:
                return variables, bool(solution.converged[0])
            working = variables > 0
            working[wanted] = True
        return variables, False

    def restricted(self, working: Array) -> Problems:
        """The problem in the `working` variables alone."""
        place = np.append(np.where(working, np.cumsum(working) - 1, -1), -1)
        features = self.columns.combined(self.scale, place[self.variable], int(working.sum()))
        lower = np.zeros((1, features.shape[1]))
        lower[0, 0] = self.floor
        return Problems(
            features=features,
            fixed=np.zeros(len(features)),
            low=np.array([0]),
            high=np.array([len(features)]),
            exposure=self.exposure[None, working],
            pseudo=self.pseudo[None, working],
            lower=lower,
        )


def _largest(values: Array) -> Array:
    return np.argsort(-coarse(values, 20), kind="stable")
