"""Effects alone and beyond the history, side by side, for given terms or the natural ones."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch._options import Owner, advised, options_of
from mulch.analysis.effects.choices import MOST_ROWS
from mulch.analysis.effects.columns import Column, columns_of, known_for
from mulch.analysis.effects.estimate import Sample, doubts
from mulch.analysis.effects.formula import Factor, Term, parse
from mulch.analysis.effects.likelihood import HISTORY
from mulch.analysis.effects.setting import Setting
from mulch.analysis.traits import as_levels, is_numeric, may_be_codes, why_no_trait
from mulch.errors import InputError, TermError
from mulch.models.base import Model

_LEAST_KEPT = 0.5  # of the events, when those of nodes without a value are left out
_FEW_LEVELS = 4  # up to here, each level gets its effect on sending and on receiving
_LEAST_MEMBERS = 5  # of a level, for such an effect; the errors of rarer ones cannot be trusted


class Plan(NamedTuple):
    setting: Setting
    columns: list[Column]
    skipped: dict[str, str]  # columns and terms, with the reason
    were_chosen: bool  # by us; then a term that has no estimate is skipped too


class Survey(NamedTuple):
    plan: Plan  # with the columns that have estimates
    alone: pd.DataFrame  # as `effects` gives it, and with p_adjusted
    beyond: pd.DataFrame
    doubts: list[str]


def planned(setting: Setting, terms: str | None, reserved: tuple[str | None, ...] = ()) -> Plan:
    """Without `terms`, the natural ones for each column but the `reserved`."""
    if terms is not None:
        columns = columns_of(parse(terms), setting.events, setting.traits, setting.ties)
        return Plan(setting, columns, {}, were_chosen=False)
    events, traits = setting.events, setting.traits
    skipped = {}
    factors: dict[str, list[Factor]] = {}
    for name in (name for name in traits if name not in reserved):
        if reason := why_no_trait(traits[name]):
            skipped[name] = reason
        else:
            factors[name] = [Factor(kind, name) for kind in _kinds(traits[name], setting)]
    while len(factors) > 1 and _share_kept(chain(*factors.values()), setting) < _LEAST_KEPT:
        dearest = min(factors, key=lambda name: _share_kept(factors[name], setting))
        skipped[dearest] = "too many nodes lack it to test it beside the other traits"
        del factors[dearest]
    natural: list[Term] = [(Factor("tie", name),) for name in setting.ties]
    natural += [(factor,) for factor in chain(*factors.values())]
    columns = []
    for column in columns_of(natural, events, traits, setting.ties):
        if _rests_on_few(column.factors[0], traits):
            skipped[column.name] = f"it rests on fewer than {_LEAST_MEMBERS} nodes"
        else:
            columns.append(column)
    return Plan(setting, columns, skipped, were_chosen=True)


def _share_kept(factors: Iterable[Factor], setting: Setting) -> float:
    """Of the events: those whose nodes have all these traits."""
    known = known_for(factors, setting.events, setting.traits)
    return len(setting.presence._replace(known=known).rows(setting.events)) / len(setting.events)


def survey(plan: Plan, model: Model, errors: str, random_state: int | None) -> Survey:
    plan, tables = _estimable(plan, model, errors, random_state)
    for table in tables:
        table["p_adjusted"] = holm(table.p_value.to_numpy())
    found = [doubt for table in tables for doubt in doubts(table, errors)]
    found += _tried_both_ways(plan)
    return Survey(plan, tables[0], tables[1], list(dict.fromkeys(found)))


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
    """Raised so that the chance of any false finding among them stays at the level."""
    order = np.argsort(p_values, kind="stable")
    raised = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(raised, 1)[np.argsort(order)]


def _estimable(
    plan: Plan, model: Model, errors: str, random_state: int | None
) -> tuple[Plan, list[pd.DataFrame]]:
    known = None
    while plan.columns:
        before, known = known, np.logical_and.reduce([column.known for column in plan.columns])
        if before is None or not np.array_equal(before, known):  # without a term, more nodes count
            samples = [
                Sample.of(plan.setting, plan.columns, own, MOST_ROWS, random_state)
                for own in (None, model)
            ]
        try:
            return plan, [sample.estimate(plan.columns, errors) for sample in samples]
        except TermError as error:
            if not plan.were_chosen or error.term == HISTORY:
                raise
            kept = [column for column in plan.columns if column.name != error.term]
            plan = plan._replace(columns=kept, skipped=plan.skipped | {error.term: error.reason})
    reasons = "; ".join(f"{name}, as {reason}" for name, reason in plan.skipped.items())
    raise InputError(f"the traits leave nothing to test. Left out: {reasons or 'nothing'}")


def _kinds(trait: pd.Series, setting: Setting) -> list[str]:
    """In a two-mode network, a trait may be that of one mode alone."""
    of_senders, of_receivers = (trait.notna().to_numpy() & setting.events.at_risk.may_be).any(
        axis=1
    )
    of_both = of_senders and of_receivers
    is_measure = is_numeric(trait) and trait.nunique() > 2
    is_stated = trait.name in setting.traits.attrs.get("amounts", ())
    kinds = []
    if of_both and (not is_measure or (may_be_codes(trait) and not is_stated)):
        kinds.append("same")
    if of_both and is_measure:
        kinds.append("difference")
    if is_measure or trait.nunique() <= _FEW_LEVELS or not of_both:
        if of_senders and not setting.by_sender:
            kinds.append("send")
        if of_receivers and setting.events.network != "undirected":
            kinds.append("receive")
    return kinds


def _rests_on_few(factor: Factor, traits: pd.DataFrame) -> bool:
    if factor.kind == "tie":
        return False
    sizes = as_levels(traits[factor.name]).value_counts()
    rarer = sizes.sum() - sizes.max() if factor.level is None else sizes[factor.level]
    return bool(rarer < _LEAST_MEMBERS)
