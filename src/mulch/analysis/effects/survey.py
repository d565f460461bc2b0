"""Effects alone and beyond the history, side by side, for given terms or the natural ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch._options import Owner, advised, options_of
from mulch.analysis.effects.choices import MOST_ROWS
from mulch.analysis.effects.estimate import COLUMNS, Sample, doubts
from mulch.analysis.effects.formula import Factor
from mulch.analysis.effects.likelihood import HISTORY
from mulch.analysis.effects.plan import Plan
from mulch.analysis.effects.separation import Separation, separation_by
from mulch.errors import InputError, TermError
from mulch.models.base import Model

CLEAR = 0.05  # the adjusted p-value below which an effect is named


class Survey(NamedTuple):
    plan: Plan  # with the columns that have estimates
    alone: pd.DataFrame  # as `effects` gives it, and with p_adjusted; empty if only terms separate
    beyond: pd.DataFrame
    doubts: list[str]
    separations: list[Separation]  # those that chance cannot explain, the strongest first


def survey(plan: Plan, model: Model, errors: str, random_state: int | None) -> Survey:
    plan, separations, clear = _without_separating(plan, random_state)
    plan, tables = _estimable(plan, separations, model, errors, random_state)
    if not plan.columns and not clear:
        reasons = "; ".join(f"{name}, as {reason}" for name, reason in plan.skipped.items())
        raise InputError(f"the traits leave nothing to test. Left out: {reasons or 'nothing'}")
    for table in tables:
        table["p_adjusted"] = holm(table.p_value.to_numpy())
    found = [doubt for table in tables if len(table) for doubt in doubts(table, errors)]
    found += _tried_both_ways(plan)
    if separations and plan.columns:
        where = " and ".join(f"{own.column.name} is {own.value:g}" for own in separations)
        found.append(f"the other terms are tested only among the pairs where {where}")
    return Survey(plan, tables[0], tables[1], list(dict.fromkeys(found)), clear)


def _without_separating(
    plan: Plan, random_state: int | None
) -> tuple[Plan, list[Separation], list[Separation]]:
    """With all separations, and those that are clear among so many tests (Bonferroni)."""
    if not plan.columns:
        return plan, [], []
    sample = Sample.of(plan.setting, plan.columns, None, MOST_ROWS, random_state)
    found = [own for column in plan.columns if (own := separation_by(column, sample))]
    clear, reasons = [], {}
    for own in sorted(found, key=lambda own: round(own.share, 9)):
        reasons[own.column.name] = f"all events are on pairs where it is {own.value:g}"
        if own.p_value * len(plan.columns) < CLEAR:
            clear.append(own)
            reasons[own.column.name] += ", so that its effect is infinite"
        else:
            reasons[own.column.name] += ", which chance could explain"
    kept = [column for column in plan.columns if column.name not in reasons]
    return plan._replace(columns=kept, skipped=plan.skipped | reasons), found, clear


def _tried_both_ways(plan: Plan) -> Iterator[str]:
    if not plan.were_chosen:
        return
    factors = {column.factors[0] for column in plan.columns}
    for name in plan.setting.traits:
        if {Factor("same", name), Factor("difference", name)} <= factors:
            with options_of(Owner("nodes")):
                advice = f"{advised('categories', [name])} or {advised('numbers', [name])}"
            yield f"{name} is tried both as a category and as an amount; {advice} settles it"


def holm(p_values: Array) -> Array:
    """Raised so that the chance of any false finding among them stays at the level.

    A missing one is no test, and stays missing.
    """
    order = np.argsort(p_values, kind="stable")
    n_tests = np.count_nonzero(~np.isnan(p_values))
    raised = np.maximum.accumulate(p_values[order] * (n_tests - np.arange(len(order))))
    return np.minimum(raised, 1)[np.argsort(order)]


def _estimable(
    plan: Plan, separations: list[Separation], model: Model, errors: str, random_state: int | None
) -> tuple[Plan, list[pd.DataFrame]]:
    presence = plan.setting.presence._replace(limits=tuple(own.holds for own in separations))
    setting = plan.setting._replace(presence=presence)
    known = None
    while plan.columns:
        needed = [*plan.columns, *(own.column for own in separations)]
        before, known = known, np.logical_and.reduce([column.known for column in needed])
        if before is None or not np.array_equal(before, known):  # without a term, more nodes count
            samples = [
                Sample.of(setting, needed, own, MOST_ROWS, random_state) for own in (None, model)
            ]
        try:
            return plan, [sample.estimate(plan.columns, errors) for sample in samples]
        except TermError as error:
            if not (plan.were_chosen or separations) or error.term == HISTORY:
                raise
            kept = [column for column in plan.columns if column.name != error.term]
            plan = plan._replace(columns=kept, skipped=plan.skipped | {error.term: error.reason})
    empty = pd.DataFrame(index=pd.Index([], name="term"), columns=COLUMNS, dtype=float)
    return plan, [empty, empty.copy()]
