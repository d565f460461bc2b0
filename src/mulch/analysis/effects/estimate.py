"""From events, terms and traits to a table of effects."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mulch._checks import check_choice, check_integer, check_share
from mulch._compute import Array
from mulch.analysis.effects.choices import (
    MOST_ROWS,
    Choices,
    choices_of,
    log_intensities,
)
from mulch.analysis.effects.columns import Column, columns_of
from mulch.analysis.effects.formula import parse
from mulch.analysis.effects.likelihood import PartialLikelihood, Point
from mulch.analysis.effects.setting import Setting
from mulch.analysis.effects.uncertainty import Spread, designs_of, own_spread, placebo_spread
from mulch.errors import DataWarning, InputError
from mulch.events.container import Events, require_events
from mulch.models.base import Model, generator
from mulch.reading.traits import read_traits

COLUMNS = ["estimate", "std_error", "low", "high", "p_value"]
FEW_NODES = 30  # with fewer, dyadic errors are unreliable
_MOST_VALUES = 50_000_000  # of the terms, over all distinct pairs


def effects(
    events: Events,
    terms: str,
    nodes: Any = None,
    pairs: Mapping[str, Any] | None = None,
    model: Model | None = None,
    given: str | None = None,
    errors: str = "dyadic",
    *,
    enters: str | None = None,
    leaves: str | None = None,
    level: float = 0.95,
    max_pairs: int = MOST_ROWS,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """How traits go with which pair has the next event, alone or beyond a model's history.

    Each event is a choice among the pairs at risk, in proportion to exp(γ·x + κ log λ), where x
    holds the terms and λ is the model's intensity. The result has a row per term, with the columns
    estimate (γ), std_error, low, high and p_value. Its `attrs` hold kappa, kappa_std_error,
    log_likelihood, log_likelihood_per_event, n_events, and n_draws, which is None unless pairs
    were sampled. The log-likelihood of a sample is only approximate.

    A pair is left out, with its events, if one of its nodes lacks a value that a term needs. These
    events still count as history. A warning says so, and n_nodes_lacking and n_events_left_out in
    `attrs` count them.

    Parameters
    ----------
    terms : str
        Such as "same(department) + send(legal):receive(legal) + difference(age) + tie(friends)".
    nodes : DataFrame or path, optional
        The traits, with a row per node. All these nodes are at risk, also those without events.
        For options, such as the column of the nodes, give what `read_traits` returns.
    pairs : dict, optional
        For each `tie`, a DataFrame or file with a list of pairs or a matrix; see `read_pairs`.
    model : optional
        A fitted model, to allow for the history.
    given : {None, "sender"}
        With "sender", the choice is only among the receivers.
    errors : {"dyadic", "classical"}
        Dyadic errors allow for nodes and pairs that differ. They are NaN, with a warning, for a
        term that one or two nodes or pairs decide. Classical errors take all events as independent,
        and are mostly far too small.
    enters, leaves : str, optional
        The columns of `nodes` with the times from which, and up to which, each is at risk. They
        are read like the events' times, and a date stands for its whole day.
    level : float
        Of the intervals.
    max_pairs : int
        The most pairs at risk to hold, summed over the events. Beyond that they are sampled, with
        `random_state` and a warning.
    """
    require_events(events)
    check_choice("errors", errors, ("dyadic", "classical"))
    check_share("level", level)
    parsed = parse(terms)
    traits = None if nodes is None else read_traits(nodes, events)
    setting = Setting.of(events, traits, pairs, given, enters, leaves)
    columns = columns_of(parsed, setting.events, setting.traits, setting.ties)
    sample = Sample.of(setting, columns, model, max_pairs, random_state)
    table = sample.estimate(columns, errors, level)
    for doubt in doubts(table, errors):
        warnings.warn(doubt, DataWarning, stacklevel=2)
    return table


def doubts(table: pd.DataFrame, errors: str) -> list[str]:
    found = []
    n_nodes = table.attrs["n_nodes"]
    if n_lacking := table.attrs["n_nodes_lacking"]:
        found.append(
            f"{n_lacking:,} node(s) lack a value that a term needs, so those pairs are left out, "
            f"with their {table.attrs['n_events_left_out']:,} event(s)"
        )
    if n_draws := table.attrs["n_draws"]:
        found.append(
            f"the pairs at risk are too many to go through, so each of {table.attrs['n_events']:,} "
            f"events was set against a sample of {n_draws}"
        )
    if len(untested := table.index[table.p_value.isna()]):
        found.append(
            f"there is no p-value for {', '.join(untested)}: one or two nodes or pairs decide the "
            "estimate, and anything else about them could explain it"
        )
    if errors == "dyadic" and n_nodes < FEW_NODES:
        found.append(f"with only {n_nodes} nodes, the errors are rough")
    return found


class Sample(NamedTuple):
    """All that an estimate needs but the terms."""

    events: Events
    choices: Choices
    history: Array | None  # log λ of each row
    by_sender: bool
    counts: dict[str, int]  # of what is kept and left out

    @classmethod
    def of(
        cls,
        setting: Setting,
        columns: list[Column],
        model: Model | None,
        max_pairs: int,
        random_state: int | None,
    ) -> "Sample":
        """For these `columns`, or others that have values for the same nodes."""
        check_integer("max_pairs", max_pairs, 100)
        if model is not None and not isinstance(model, Model):
            raise InputError(f"model must be a fitted model, got {type(model).__name__}")
        events, by_sender = setting.events, setting.by_sender
        known = np.logical_and.reduce([column.known for column in columns])
        presence = setting.presence._replace(known=known)
        n_kept = len(presence.rows(events))
        if n_kept == 0:
            raise InputError(
                "no event is between nodes that have all the values that the terms need"
            )
        may_be = events.at_risk.may_be
        counts = {
            "n_nodes": int((may_be & known).any(axis=0).sum()),
            "n_nodes_lacking": int((may_be & ~known).any(axis=0).sum()),
            "n_events_left_out": len(events) - n_kept,
        }
        if events.at_risk.n_pairs * len(columns) > _MOST_VALUES:
            max_pairs = min(max_pairs, _MOST_VALUES // len(columns))
        rng = generator(random_state)
        choices = choices_of(events, presence, by_sender, bool(model), max_pairs, rng)
        history = None if model is None else log_intensities(model, events, choices)
        return cls(events, choices, history, by_sender, counts)

    def estimate(self, columns: list[Column], errors: str, level: float = 0.95) -> pd.DataFrame:
        with threadpool_limits(1):  # so that no digit depends on the number of cores
            likelihood = PartialLikelihood(self.choices, columns, self.events.at_risk, self.history)
            best = likelihood.maximum()
            spreads = self._spreads(likelihood, best, errors)
        rows = [
            _row(coefficient, own, level, scale)
            for coefficient, own, scale in zip(
                best.coefficients, spreads, likelihood.scales, strict=True
            )
        ]
        table = pd.DataFrame(
            rows[: len(columns)], pd.Index(likelihood.names[: len(columns)], name="term")
        )
        n_events = int(likelihood.n_events.sum())
        table.attrs = {
            "kappa": None if self.history is None else rows[-1]["estimate"],
            "kappa_std_error": None if self.history is None else rows[-1]["std_error"],
            "log_likelihood": best.log_likelihood,
            "log_likelihood_per_event": best.log_likelihood / n_events,
            "n_events": n_events,
            "n_draws": self.choices.n_draws,
            **self.counts,
        }
        return table

    def _spreads(
        self, likelihood: PartialLikelihood, best: Point, errors: str
    ) -> list[list[Spread]]:
        """For each coefficient, the errors that it must pass; none if too few nodes carry it."""
        inverse = np.linalg.inv(likelihood.derivatives(best)[1])
        if errors == "classical":
            return [[Spread(np.sqrt(variance))] for variance in np.diag(inverse)]
        fit = likelihood.pair_fit(best, self.by_sender)
        influence = likelihood.pair_scores(best, self.by_sender) @ inverse
        spreads = []
        for place, design in enumerate(designs_of(fit)):
            own = own_spread(influence[:, place], fit.dyads, design)
            placebo = placebo_spread(fit, design, best.coefficients[place], inverse[place, place])
            spreads.append([] if design.rests_on_few else [own, placebo])
        if self.history is not None:
            spreads.append([own_spread(influence[:, -1], fit.dyads)])
        return spreads


def _row(coefficient: float, spreads: list[Spread], level: float, scale: float) -> dict[str, float]:
    """The widest interval and the highest p-value, which agree at any level."""
    margin = max((spread.margin(level) for spread in spreads), default=np.nan)
    return {
        "estimate": float(coefficient / scale),
        "std_error": float(max((spread.std_error for spread in spreads), default=np.nan) / scale),
        "low": (coefficient - margin) / scale,
        "high": (coefficient + margin) / scale,
        "p_value": max((spread.p_value(coefficient) for spread in spreads), default=np.nan),
    }
