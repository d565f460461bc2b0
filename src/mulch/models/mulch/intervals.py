"""Profile-likelihood intervals."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch.events.container import Events
from mulch.models.mulch import undirected
from mulch.models.mulch.contacts import CHOICES
from mulch.models.mulch.estimation import Estimator, Fit
from mulch.models.mulch.kernels import FreeWeights, PerExcitationKernel
from mulch.models.mulch.parameters import EXCITATIONS
from mulch.models.mulch.partner_fit import PartnerFit
from mulch.models.mulch.partners import N_CHOICES, Partners, allowed
from mulch.models.mulch.process import Process
from mulch.models.mulch.solver import Problems, Solution, maximise

_PROFILE_ROUNDS = 30


def interval_table(
    process: Process, events: Events, kernel: PerExcitationKernel, excitations: int, level: float
) -> pd.DataFrame:
    likelihood, design = process.design(events)
    estimator = Estimator(likelihood, kernel, excitations, None)
    mu, theta = (
        undirected.from_twin(process.parameters) if estimator.undirected else process.parameters
    )
    problems = estimator.problems(design)
    low, high = profile_intervals(
        problems, kernel, estimator.solve(problems, process.parameters), level
    )
    exists = _by_parameter(problems.exposure, kernel.n_decays) > 0
    low, high = low * process.at_risk.orientations, high * process.at_risk.orientations
    index = pd.MultiIndex.from_product(
        (range(len(mu)), range(len(mu)), ("mu", *EXCITATIONS)),
        names=("sender_block", "receiver_block", "parameter"),
    )
    estimate = np.dstack((mu, theta.sum(axis=3)))
    columns = {"estimate": estimate.ravel(), "low": low.ravel(), "high": high.ravel()}
    table = pd.DataFrame(columns, index).reset_index()
    wanted = (
        ~table.parameter.isin(EXCITATIONS[excitations:])
        if events.network == "directed"
        else exists.ravel()
    )
    table = table[wanted].reset_index(drop=True)
    if not process.shared.in_use():
        return table
    shared = _of_shared_terms(
        estimator, Fit(design, process.parameters, 0, True), process.shared, level
    )
    blocks = dict.fromkeys(("sender_block", "receiver_block"), "Int64")
    return pd.concat([table.astype(blocks), shared], ignore_index=True)


def _by_parameter(flat: Array, n_decays: int) -> Array:
    return np.column_stack((flat[:, 0], flat[:, 1:].reshape(len(flat), 6, n_decays).sum(axis=2)))


def _of_shared_terms(
    estimator: Estimator, fit: Fit, shared: Partners, level: float
) -> pd.DataFrame:
    """Each choice's children per event and its base rate, and the events of the start-up."""
    mask = allowed(shared.choices(), bool(shared.start_up.any()), len(shared.start_up))
    problem, start = PartnerFit(estimator, mask).beside(fit, shared)
    variables = problem.solve(start)[0]

    names = [name.replace("_", " ") for name in CHOICES]
    names += [f"{name}, base rate" for name in names] + ["start-up"]
    of_weight = Partners(
        np.indices(shared.theta.shape)[2],
        N_CHOICES + np.indices(shared.rates.shape)[1],
        np.full(len(shared.start_up), 2 * N_CHOICES),
    ).flat()
    parameter_of = np.full(len(variables), len(names))  # the blocks' factors get no interval
    kept = problem.variable[7:] >= 0
    parameter_of[problem.variable[7:][kept]] = of_weight[kept]

    # Beside the weights in use, each parameter may draw on its three likeliest others.
    pull = problem.slopes(variables) / np.where(problem.exposure > 0, problem.exposure, np.inf)
    ranks = (
        pd.Series(np.where(variables > 0, -1, pull))
        .groupby(parameter_of)
        .rank(method="first", ascending=False)
    )
    working = (variables > 0) | ((ranks.to_numpy() <= 3) & (problem.exposure > 0))
    restricted, form = problem.restricted(working), FreeWeights(parameter_of[working])
    best = maximise(restricted, form, variables[None, working])
    (low,), (high,) = profile_intervals(restricted, form, best, level, len(names))
    estimate = np.bincount(of_weight, shared.flat())
    table = pd.DataFrame({"parameter": names, "estimate": estimate, "low": low, "high": high})
    return table[np.isfinite(high)]


def profile_intervals(
    problems: Problems, form: FreeWeights, best: Solution, level: float, n_parameters: int = 7
) -> tuple[Array, Array]:
    """Lower and upper profile-likelihood limits, by problem and by parameter of `form`.

    Unlike estimate ± standard error, these stay meaningful at zero. There the χ² limit is too
    short, so an upper limit is at least the exact Poisson one for no observed events.
    """
    members = form.parameter_of == np.arange(n_parameters)[:, None]
    estimate = best.variables @ members.T
    variable_exposure = form.exposures(best.variables, problems.exposure)
    exposure = variable_exposure @ members.T / np.maximum(members.sum(axis=1), 1)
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
