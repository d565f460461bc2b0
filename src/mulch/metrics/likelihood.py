"""Held-out log-likelihood, and how sure a difference between two models is."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mulch._checks import check_choice, check_integer
from mulch._compute import Array
from mulch.errors import InputError
from mulch.events.container import Events
from mulch.metrics import PROTOCOLS

if TYPE_CHECKING:
    from mulch.models.base import Model


def held_out_log_likelihood(
    model: "Model", test: Events, history: Events | None, protocol: str
) -> float:
    """(ℓ of history and test − ℓ of history) per test event.

    The strict protocol takes both terms on all nodes, which leaves the test period's own
    likelihood. The published one takes the second on the history's nodes alone, and so charges
    the idle past of new nodes to the test.
    """
    check_choice("protocol", protocol, PROTOCOLS)
    if protocol == "published" and model._published_skips_new_nodes:
        known = test.nodes.isin(model.nodes_)
        test = test._rows(known[test._src] & known[test._dst])._without_idle_nodes()
    if len(test) == 0:
        raise InputError("there are no test events to score")
    if history is None:
        return model.log_likelihood(test) / len(test)
    everything, past = _joined(test, history)
    if protocol == "published":
        past = past._on_nodes(history.nodes)
    return (model.log_likelihood(everything) - model.log_likelihood(past)) / len(test)


def _joined(test: Events, history: Events) -> tuple[Events, Events]:
    """All the events, and the history up to the test period's start, both on all nodes."""
    if test.start < history.end:
        raise InputError(
            f"the test events start at {test.start}, before the history ends at {history.end}"
        )
    if test.time_unit and history.time_unit and test.time_unit != history.time_unit:
        raise InputError("the test events and the history have different units of time")
    everything = history._followed_by(test)
    # Unless the test states its start, the wait for its first event belongs to it.
    boundary = test.start if test._start_given else history.end
    return everything, everything._rows(slice(len(history)), end=boundary)


def log_likelihood_by_period(
    model: "Model", test: Events, history: Events, n_periods: int
) -> tuple[Array, Array]:
    """Strict held-out log-likelihood and event count of consecutive periods of similar count."""
    check_integer("n_periods", n_periods, 2)
    everything, past = _joined(test, history)
    everything = model._aligned(everything)
    inner = np.quantile(test.times, np.arange(1, n_periods) / n_periods, method="lower")
    ends = np.unique(np.append(inner, test.end))
    counts = np.searchsorted(everything.times, ends, side="right")
    running = [
        model.log_likelihood(everything._rows(slice(count), end=float(end)))
        for count, end in zip(counts, ends, strict=True)
    ]
    values = np.diff(running, prepend=model.log_likelihood(past))
    return values, np.diff(counts, prepend=len(past))


class Comparison(NamedTuple):
    """A difference in held-out log-likelihood per event, with its 95% interval."""

    difference: float
    low: float
    high: float


def bootstrap_mean(values: Array, counts: Array, random_state: int | None = 0) -> Comparison:
    """The mean per event, with a percentile interval from resampling whole periods."""
    mean = float(values.sum() / counts.sum())
    if len(values) < 2:
        return Comparison(mean, -np.inf, np.inf)
    draws = np.random.default_rng(random_state).integers(len(values), size=(4000, len(values)))
    means = values[draws].sum(axis=1) / np.maximum(counts[draws].sum(axis=1), 1)
    return Comparison(mean, *np.quantile(means, (0.025, 0.975)).tolist())


def compare(
    first: "Model",
    second: "Model",
    test: Events,
    history: Events,
    n_periods: int = 20,
    random_state: int | None = 0,
) -> Comparison:
    """How much better `first` scores than `second`, per event, under the strict protocol.

    The interval is a paired block bootstrap over time: events depend on each other, so whole
    periods are resampled.
    """
    ours, counts = log_likelihood_by_period(first, test, history, n_periods)
    theirs, _ = log_likelihood_by_period(second, test, history, n_periods)
    return bootstrap_mean(ours - theirs, counts, random_state)
