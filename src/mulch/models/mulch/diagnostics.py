"""How far to trust a fit: intervals for its parameters, and its rescaled times."""

from statistics import NormalDist

import numpy as np

from mulch._compute import Array, kernel
from mulch.models.mulch.estimation import Estimator
from mulch.models.mulch.likelihood import Design, Likelihood
from mulch.models.mulch.parameters import Parameters, offspring
from mulch.models.mulch.solver import maximise

_PROFILE_ROUNDS = 30


def profile_intervals(
    estimator: Estimator, design: Design, start: Parameters, level: float
) -> tuple[Array, Array]:
    """Lower and upper profile-likelihood limits of (μ, α), each (K², 7).

    Unlike estimate ± standard error, these stay meaningful at zero. There the χ² limit is too
    short, so an upper limit is at least the exact Poisson one for no observed events.
    """
    form, problems = estimator.kernel, estimator.problems(design)
    best = estimator.solve(problems, start)
    members = form.parameter_of == np.arange(7)[:, None]  # (7, V)
    estimate = best.variables @ members.T
    variable_exposure = form.exposures(best.variables, problems.exposure)
    exposure = variable_exposure @ members.T / members.sum(axis=1)
    critical = NormalDist().inv_cdf((1 + level) / 2)

    def deviation(pair: Array, parameter: Array, value: Array) -> Array:
        """√(2 × the log-likelihood lost) when each parameter is held at `value`."""
        held, variables = members[parameter], best.variables[pair]
        weights = held * (variables + 0.01 * value[:, None] / held.sum(axis=1, keepdims=True))
        weights += held * 1e-300
        variables = np.where(
            held, value[:, None] * weights / weights.sum(axis=1)[:, None], variables
        )
        lost = best.value[pair] - maximise(problems.take(pair), form, variables, parameter).value
        return np.sqrt(2 * np.maximum(lost, 0))

    low, high = np.zeros_like(estimate), np.full_like(estimate, np.inf)
    pair, parameter = np.nonzero(exposure > 0)
    unit, centre = 1 / exposure[pair, parameter], estimate[pair, parameter]
    for limits, sign in ((low, -1), (high, 1)):
        # The deviation is nearly linear in the square root of a Poisson mean, so search there.
        root, distance = np.sqrt(centre / unit), np.full(len(pair), critical / 2)
        inside, outside = np.zeros(len(pair)), np.full(len(pair), np.inf)
        searching = np.flatnonzero((root > 0) | (sign > 0))
        for _ in range(_PROFILE_ROUNDS):
            if len(searching) == 0:
                break
            at = searching
            value = np.maximum(root[at] + sign * distance[at], 0) ** 2 * unit[at]
            found = deviation(pair[at], parameter[at], value)
            within = found < critical
            inside[at[within]], outside[at[~within]] = distance[at[within]], distance[at[~within]]
            done = (np.abs(found - critical) < 0.01) | (within & (value == 0))
            searching = at = at[~done]
            guess = distance[at] * critical / np.maximum(found[~done], critical / 4)
            bracketed = (guess > inside[at]) & (guess < outside[at])
            distance[at] = np.where(bracketed, guess, (inside[at] + outside[at]) / 2)
        limits[pair, parameter] = np.maximum(root + sign * distance, 0) ** 2 * unit
    high[pair, parameter] = np.maximum(high[pair, parameter], -np.log(1 - level) * unit)
    return low, high


def rescaled_gaps(likelihood: Likelihood, design: Design, parameters: Parameters) -> Array:
    """(E,) the whole network's compensator between consecutive events; Exp(1) under the model."""
    events, partition = likelihood.events, design.partition
    children = offspring(parameters.theta, partition.totals()).sum(axis=2)
    jumps = children[partition.labels[events.coded.src], partition.labels[events.coded.dst]]
    gaps = np.diff(events.times, prepend=events.start)
    base_rate = (parameters.mu * partition.pair_weights(*design.activity)).sum()
    return base_rate * gaps + _spent(gaps, np.ascontiguousarray(jumps), likelihood.decays)


@kernel
def _spent(gaps: Array, jumps: Array, decays: Array) -> Array:
    spent, waiting = np.zeros(len(gaps)), np.zeros(len(decays))
    for event in range(len(gaps)):
        for q in range(len(decays)):
            released = -waiting[q] * np.expm1(-decays[q] * gaps[event])
            spent[event] += released
            waiting[q] += jumps[event, q] - released
    return spent
