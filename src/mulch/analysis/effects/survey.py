"""Effects alone and beyond the history, side by side, for given terms or the natural ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch.analysis.effects.choices import MOST_ROWS
from mulch.analysis.effects.columns import Column, columns_of
from mulch.analysis.effects.estimate import Sample, Setting, doubts
from mulch.analysis.effects.formula import Factor, Term, parse
from mulch.analysis.effects.likelihood import HISTORY
from mulch.analysis.traits import as_levels, is_numeric, why_no_trait
from mulch.errors import InputError, TermError
from mulch.events.container import Events
from mulch.events.labels import joined
from mulch.models.base import Model

UNKNOWN = "unknown"  # the level of a node that lacks a category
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
    traits, skipped = setting.traits.copy(), {}
    natural: list[Term] = [(Factor("tie", name),) for name in setting.ties]
    for name in (name for name in traits if name not in reserved):
        if reason := why_no_trait(traits[name]):
            skipped[name] = reason
            continue
        lacks = (traits[name].isna().to_numpy() & setting.events.at_risk.may_be).any(axis=1)
        if lacks.all() and is_numeric(traits[name]):
            skipped[name] = "some nodes have no value"
            continue
        if lacks.all():
            traits[name] = as_levels(traits[name]).fillna(UNKNOWN)
            lacks[:] = False
        natural += [(Factor(kind, name),) for kind in _kinds(traits[name], lacks, setting)]
    setting = setting._replace(traits=traits)
    columns = []
    for column in columns_of(natural, setting.events, traits, setting.ties):
        if _rests_on_few(column.factors[0], traits):
            skipped[column.name] = f"it rests on fewer than {_LEAST_MEMBERS} nodes"
        else:
            columns.append(column)
    return Plan(setting, columns, skipped, were_chosen=True)


def with_all_nodes(traits: pd.DataFrame, events: Events) -> pd.DataFrame:
    """With an empty row for each node that has none."""
    return traits.reindex(joined(traits.index, events.nodes))


def survey(plan: Plan, model: Model, errors: str, random_state: int | None) -> Survey:
    samples = [
        plan.setting.sample(own, len(plan.columns), MOST_ROWS, random_state)
        for own in (None, model)
    ]
    plan, tables = _estimable(plan, samples, errors)
    for table in tables:
        table["p_adjusted"] = holm(table.p_value.to_numpy())
    n_nodes = len(plan.setting.traits)
    found = [doubt for table in tables for doubt in doubts(table, n_nodes, errors)]
    return Survey(plan, tables[0], tables[1], list(dict.fromkeys(found)))


def holm(p_values: Array) -> Array:
    """Raised so that the chance of any false finding among them stays at the level."""
    order = np.argsort(p_values, kind="stable")
    raised = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(raised, 1)[np.argsort(order)]


def _estimable(plan: Plan, samples: list[Sample], errors: str) -> tuple[Plan, list[pd.DataFrame]]:
    while plan.columns:
        try:
            return plan, [sample.estimate(plan.columns, errors) for sample in samples]
        except TermError as error:
            if not plan.were_chosen or error.term == HISTORY:
                raise
            kept = [column for column in plan.columns if column.name != error.term]
            plan = plan._replace(columns=kept, skipped=plan.skipped | {error.term: error.reason})
    reasons = "; ".join(f"{name}, as {reason}" for name, reason in plan.skipped.items())
    raise InputError(f"the traits leave nothing to test. Left out: {reasons or 'nothing'}")


def _kinds(trait: pd.Series, lacks: Array, setting: Setting) -> list[str]:
    """`lacks` says whether a sender, and a receiver, has no value."""
    kinds = []
    is_measure = is_numeric(trait) and trait.nunique() > 2
    if not lacks.any():
        kinds.append("difference" if is_measure else "same")
    if is_measure or trait.nunique() <= _FEW_LEVELS or lacks.any():
        if not lacks[0] and not setting.by_sender:
            kinds.append("send")
        if not lacks[1] and setting.events.network != "undirected":
            kinds.append("receive")
    return kinds


def _rests_on_few(factor: Factor, traits: pd.DataFrame) -> bool:
    if factor.kind == "tie":
        return False
    sizes = as_levels(traits[factor.name]).value_counts()
    rarer = sizes.sum() - sizes.max() if factor.level is None else sizes[factor.level]
    return bool(rarer < _LEAST_MEMBERS)
