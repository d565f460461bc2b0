"""Maximum likelihood for many block pairs at once, by Newton's method under lower bounds.

Newton steps do not depend on the scale of a variable, so neither does the fit on the unit of time.
"""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.models.mulch.fitting.solver.log_sums import Sums
from mulch.models.mulch.fitting.solver.newton_step import Climb, advance
from mulch.models.mulch.terms.kernels import FreeWeights

MAX_ITERATIONS = 300


class Problems(NamedTuple):
    """Problem p maximises, over its weights w = (μ, θ),

    Σ log(fixed + features · w) + pseudo[p] · log w − exposure[p] · w,

    with the sum over the rows low[p]:high[p]. A weight without exposure is left as it is.
    """

    features: Array  # (E, D), shared by all problems
    fixed: Array  # (E,) the part of each intensity that is not being fitted
    low: Array  # (P,)
    high: Array  # (P,)
    exposure: Array  # (P, D)
    pseudo: Array  # (P, D) a prior's pseudo-events
    lower: Array  # (P, V) bounds on the variables

    def take(self, rows: Array) -> "Problems":
        own = ("low", "high", "exposure", "pseudo", "lower")
        return self._replace(**{name: getattr(self, name)[rows] for name in own})


class Solution(NamedTuple):
    variables: Array  # (P, V)
    value: Array  # (P,)
    converged: Array  # (P,)


def maximise(
    problems: Problems, kernel: FreeWeights, start: Array, held: Array | None = None
) -> Solution:
    """Climb from `start`; in problem p, the variables of parameter `held[p]` keep their sum."""
    count = len(start)
    trial = np.maximum(start, problems.lower)
    group = np.tile(np.where(kernel.parameter_of < 0, 0, -1), (count, 1))
    if held is not None:
        group[kernel.parameter_of == held[:, None]] = 1
    weights = np.array(kernel.weights(trial), order="C")
    climb = Climb(
        factors=kernel.factors,
        group=group,
        exposure=np.ascontiguousarray(problems.exposure),
        pseudo=np.ascontiguousarray(problems.pseudo),
        lower=np.ascontiguousarray(problems.lower),
        tolerance=1e-9 + 1e-11 * (problems.high - problems.low),
        best=np.array(start, order="C"),
        value=np.full(count, -np.inf),
        step=np.zeros(start.shape),
        length=np.ones(count),
        promise=np.full(count, np.inf),
        trial=np.ascontiguousarray(trial),
        weights=weights,
        curved=np.ones(weights.shape, bool),
        active=np.ones(count, bool),
    )
    sums = Sums.of_rows(problems.low, problems.high, weights.shape[1])
    features = np.ascontiguousarray(problems.features)
    for _ in range(MAX_ITERATIONS):
        sums.update(features, problems.fixed, weights, climb.active, climb.curved)
        advance(climb, sums, kernel.concave and held is None)
        if not climb.active.any():
            break
    # A line search may die of rounding a little short of the tolerance.
    return Solution(climb.best, climb.value, climb.promise < 1e4 * climb.tolerance)
