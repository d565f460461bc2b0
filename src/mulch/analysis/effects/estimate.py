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
from mulch.analysis.effects.likelihood import PartialLikelihood, dyadic_variances
from mulch.analysis.effects.setting import Setting
from mulch.errors import DataWarning, InputError
from mulch.events.container import Events, require_events
from mulch.models.base import Model, generator
from mulch.reading.traits import read_traits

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
        Classical errors take all events as independent, and are mostly far too small.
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
    if errors == "dyadic" and n_nodes < FEW_NODES:
        found.append(f"dyadic errors need a few dozen nodes, and may be too small with {n_nodes}")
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
        from scipy.special import stdtr, stdtrit

        with threadpool_limits(1):  # so that no digit depends on the number of cores
            likelihood = PartialLikelihood(self.choices, columns, self.events.at_risk, self.history)
            best = likelihood.maximum()
            inverse = np.linalg.inv(likelihood.derivatives(best)[1])
            variances, freedom = np.diag(inverse), np.full(len(inverse), np.inf)
            if errors == "dyadic":
                influence = likelihood.pair_scores(best, self.by_sender) @ inverse
                variances, freedom = dyadic_variances(influence, likelihood.src, likelihood.dst)
        estimates = best.coefficients / likelihood.scales
        std_errors = np.sqrt(variances) / likelihood.scales
        margins = std_errors * stdtrit(freedom, (1 + level) / 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            p_values = 2 * stdtr(freedom, -np.abs(estimates) / std_errors)
        table = pd.DataFrame(
            {
                "estimate": estimates,
                "std_error": std_errors,
                "low": estimates - margins,
                "high": estimates + margins,
                "p_value": p_values,
            },
            pd.Index(likelihood.names, name="term"),
        )[: len(columns)]
        n_events = int(likelihood.n_events.sum())
        table.attrs = {
            "kappa": None if self.history is None else float(estimates[-1]),
            "kappa_std_error": None if self.history is None else float(std_errors[-1]),
            "log_likelihood": best.log_likelihood,
            "log_likelihood_per_event": best.log_likelihood / n_events,
            "n_events": n_events,
            "n_draws": self.choices.n_draws,
            **self.counts,
        }
        return table
