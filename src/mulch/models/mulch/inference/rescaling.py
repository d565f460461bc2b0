"""The rescaled times of a fit, for testing its goodness."""

import numpy as np

from mulch._compute import Array, kernel
from mulch.models.mulch.fitting.likelihood import Design, Likelihood
from mulch.models.mulch.terms.parameters import Parameters, offspring
from mulch.models.mulch.terms.partners import Partners


def rescaled_gaps(
    likelihood: Likelihood, design: Design, parameters: Parameters, shared: Partners
) -> Array:
    """(E,) the whole network's compensator between consecutive events; Exp(1) under the model."""
    events, partition = likelihood.events, design.partition
    children = offspring(parameters.theta, partition.totals()).sum(axis=2)
    jumps = children[partition.labels[events.coded.src], partition.labels[events.coded.dst]]
    jumps = np.ascontiguousarray(jumps + shared.theta.sum(axis=(0, 1, 2)))
    gaps = np.diff(events.times, prepend=events.start)
    base_rate = (parameters.mu * partition.pair_weights(*design.activity)).sum()
    base_rate += (shared.rates.sum(axis=1) * events.at_risk.may_be.sum(axis=1)).sum()
    return base_rate * gaps + _spent(gaps, jumps, likelihood.decays, shared.start_up.copy())


@kernel
def _spent(gaps: Array, jumps: Array, decays: Array, waiting: Array) -> Array:
    spent = np.zeros(len(gaps))
    for event in range(len(gaps)):
        for q in range(len(decays)):
            released = -waiting[q] * np.expm1(-decays[q] * gaps[event])
            spent[event] += released
            waiting[q] += jumps[event, q] - released
    return spent
