"""The steps of one fit, in order."""

from typing import NamedTuple

import numpy as np

from mulch.models.mulch.estimation import Estimator, Fit
from mulch.models.mulch.parameters import Parameters
from mulch.models.mulch.partner_fit import PartnerFit
from mulch.models.mulch.partners import Partners
from mulch.models.mulch.refinement import Refined, Rule, refine
from mulch.models.mulch.stability import stabilised
from mulch.models.parts.partition import Partition
from mulch.models.parts.sharing import once


class Settings(NamedTuple):
    allowed: Partners
    shrinkage: float
    node_activity: float | None
    max_radius: float | None
    rule: Rule | None  # None holds the blocks fixed
    max_refine: int
    key: str  # equal for the fits that may share their pooled and their first steps


class Fitted(NamedTuple):
    fit: Fit
    shared: Partners
    refined: Refined


def fit_all(estimator: Estimator, start: Partition, settings: Settings) -> Fitted:
    shared, converged = Partners.zeros(estimator.kernel.n_decays), True
    coarsest = start.n_blocks == 1 + start.two_mode
    partner_fit, bound = None, settings.max_radius
    if settings.allowed.in_use():
        partner_fit = PartnerFit(estimator, settings.allowed)
        key = estimator.likelihood.events, settings.key
        shared, estimator.pooled, at_bound, converged = once(key, lambda: partner_fit.pooled(bound))
        partner_fit.adopt(shared)
        if coarsest and estimator.kernel.concave and not settings.node_activity:
            design = estimator.likelihood.design(start, estimator.activity)
            flat = np.outer(start.possible(), estimator.pooled.flat())
            parameters = Parameters.from_flat(flat, start.n_blocks)
            fit = Fit(design, parameters, design.log_likelihood(parameters), converged)
            return Fitted(fit, shared, Refined(fit, [fit.log_likelihood], "one block"))
    if settings.shrinkage or settings.node_activity:
        converged &= estimator.pool(settings.shrinkage, settings.node_activity)

    fit = estimator.first_fit(start, (settings.key, settings.shrinkage, settings.node_activity))
    if settings.rule is None:
        reason = "one block" if coarsest else "blocks given"
        refined = Refined(fit, [fit.log_likelihood], reason)
    else:
        refined = refine(estimator, fit, settings.rule, settings.max_refine)

    fit = refined.fit
    if partner_fit is not None:
        fit, shared = partner_fit.alternate(fit, shared, at_bound, bound)
    if bound is not None:
        fit = stabilised(estimator, fit, bound - shared.theta.sum())
    return Fitted(fit._replace(converged=fit.converged and converged), shared, refined)
