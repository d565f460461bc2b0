"""Maximum likelihood for many block pairs at once, by Newton's method under lower bounds.

Newton steps do not depend on the scale of a variable, so neither does the fit on the unit of time.
"""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.models.mulch.kernels import PerExcitationKernel
from mulch.models.mulch.newton import bounded_steps, log_terms

MAX_ITERATIONS = 300
# A weight that still explains events shrinks at most tenfold per step: from near zero, Newton's
# method on a logarithm only doubles it per step.
_SHRINK = 0.1
_NEGLIGIBLE_EVENTS = 0.5


class Problems(NamedTuple):
    """Problem p maximises, over its weights w = (μ, θ),

    Σ log(features[low[p]:high[p]] · w) + pseudo[p] · log w − exposure[p] · w.

    A weight without exposure is left as it is.
    """

    features: Array  # (E, D), shared by all problems
    low: Array  # (P,)
    high: Array  # (P,)
    exposure: Array  # (P, D)
    pseudo: Array  # (P, D) a prior's pseudo-events
    lower: Array  # (P, V) bounds on the variables

    def take(self, rows: Array) -> "Problems":
        return Problems(self.features, *(column[rows] for column in self[1:]))


class Solution(NamedTuple):
    variables: Array  # (P, V)
    value: Array  # (P,)
    converged: Array  # (P,)


def maximise(
    problems: Problems, kernel: PerExcitationKernel, start: Array, held: Array | None = None
) -> Solution:
    """Climb from `start`; in problem p, the variables of parameter `held[p]` keep their sum."""
    count = len(start)
    groups = [np.broadcast_to(kernel.parameter_of < 0, start.shape)]
    if held is not None:
        groups.append(kernel.parameter_of == held[:, None])
    tolerance = 1e-9 + 1e-11 * (problems.high - problems.low)
    best, value = start.copy(), np.full(count, -np.inf)
    step, length, promise = np.zeros_like(start), np.ones(count), np.full(count, np.inf)
    active = np.arange(count)
    for _ in range(MAX_ITERATIONS):
        current = problems.take(active)
        trial = np.maximum(best[active] + length[active, None] * step[active], current.lower)
        trial_value, gradient, hessian = _objective(current, kernel.weights(trial))
        better = trial_value > value[active]
        improved = active[better]
        best[improved], value[improved] = trial[better], trial_value[better]
        step[improved], promise[improved] = _newton_step(
            current.take(better),
            kernel,
            trial[better],
            gradient[better],
            hessian[better],
            [group[improved] for group in groups],
        )
        length[active] = np.where(better, 1.0, length[active] / 3)
        active = active[(promise * length > tolerance)[active]]
        if len(active) == 0:
            break
    # A line search may die of rounding a little short of the tolerance.
    return Solution(best, value, promise < 1e4 * tolerance)


def _objective(problems: Problems, weights: Array) -> tuple[Array, Array, Array]:
    value, gradient, hessian = log_terms(problems.features, problems.low, problems.high, weights)
    value -= (problems.exposure * weights).sum(axis=1)
    gradient -= problems.exposure
    if problems.pseudo.any():
        under_prior = np.where(problems.pseudo > 0, np.maximum(weights, 1e-100), 1.0)
        value += (problems.pseudo * np.log(under_prior)).sum(axis=1)
        gradient += problems.pseudo / under_prior
        diagonal = np.arange(weights.shape[1])
        hessian[:, diagonal, diagonal] += problems.pseudo / under_prior**2
    return value, gradient, hessian


def _newton_step(
    problems: Problems,
    kernel: PerExcitationKernel,
    variables: Array,
    gradient: Array,
    hessian: Array,
    groups: list[Array],
) -> tuple[Array, Array]:
    """The step in the variables, and the gain that its slope promises."""
    jacobian = kernel.jacobian(variables)
    exposure = _pull_back(problems.exposure, jacobian)
    may_vanish = (variables * exposure < _NEGLIGIBLE_EVENTS) & (kernel.parameter_of != 0)
    may_vanish &= _pull_back(problems.pseudo, jacobian) == 0
    least = np.maximum(problems.lower, np.where(may_vanish, 0, _SHRINK * variables)) - variables

    basis = _directions(variables, exposure > 0, groups)
    across = jacobian @ basis
    slope = _pull_back(gradient, across)
    gauss_newton = across.swapaxes(1, 2) @ hessian @ across
    curvature = kernel.curvature(gradient)
    exact = gauss_newton
    if isinstance(curvature, np.ndarray):
        exact = gauss_newton - basis.swapaxes(1, 2) @ curvature @ basis
    reduced = bounded_steps(slope, exact, gauss_newton, least)
    step = (basis @ reduced[:, :, None])[:, :, 0]

    # Only a group's largest variable, which balances the others, can have passed its bound.
    over = step < least * (1 + 1e-9)
    scale = np.where(over, least / np.where(over, step, 1), 1).min(axis=1, keepdims=True, initial=1)
    return step * scale, (slope * reduced).sum(axis=1)


def _pull_back(vector: Array, jacobian: Array) -> Array:
    return np.ascontiguousarray((vector[:, None, :] @ jacobian)[:, 0])


def _directions(variables: Array, free: Array, groups: list[Array]) -> Array:
    """(P, V, V) column v moves variable v, and its group's largest variable the other way."""
    basis = np.eye(variables.shape[1]) * free[:, None, :]
    for members in groups:
        largest = np.where(members, variables, -1).argmax(axis=1)
        basis[np.arange(len(basis)), largest] -= members & free
    return basis
