"""How forecasts would have done on the last windows of the events."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from mulch._checks import check_integer, check_share
from mulch._compute import Array
from mulch._options import option
from mulch.errors import DataWarning, InputError
from mulch.events.container import Events
from mulch.events.units import Duration, format_length
from mulch.models.base import Model, generator
from mulch.models.forecast.drift import naive_total, past_windows, why_no_drift
from mulch.models.forecast.runs import central_range

QUANTILES = np.array([0.05, 0.25, 0.75, 0.95])  # of the loss
_NAIVE_WINDOWS = 60
LEAST_BEFORE = 2  # windows, for the naive forecast to have an error to go by


def backtest(
    model: Model,
    events: Events,
    window: Duration,
    n_windows: int = 12,
    *,
    level: float = 0.9,
    drift: bool = True,
    n_simulations: int = 200,
    random_state: Any = 0,
) -> pd.DataFrame:
    """Forecast each of the last `n_windows` from the events before it, as `forecast` would have.

    The model is not fitted again, so it should be fitted to earlier events; if not, there is a
    warning. Of several sessions, the last is used.

    Returns
    -------
    start, end : float
        Of each window, in a row of its own.
    observed : int
    expected, low, high, loss : float
        The forecast and its interval. The loss is the quantile loss, summed over the 5, 25, 75 and
        95% quantiles: it grows with the width of the intervals, and with misses.
    naive, naive_low, naive_high, naive_loss : float
        The same for expecting as many events as in the window before.
    drift : bool
        Whether the forecast allowed for drift.
    """
    check_integer("n_windows", n_windows, 1)
    check_integer("n_simulations", n_simulations, 2)
    check_share("level", level)
    if not isinstance(model, Model):
        raise InputError(f"backtest needs a fitted model, got {type(model).__name__}")
    aligned = model.aligned(events)
    run = aligned.sessions()[-1]
    length = run.length(window, "window")
    edges, counts = past_windows(run, length, n_windows + _NAIVE_WINDOWS)
    if len(counts) < n_windows + LEAST_BEFORE:
        raise InputError(
            f"the events span {len(counts)} window(s) of {format_length(length, run.time_unit)}; "
            f"{option('n_windows', n_windows)} needs {n_windows + LEAST_BEFORE}, so give fewer, "
            "or shorter"
        )
    first = len(counts) - n_windows
    if model.window_ and model.window_[0] < run.end:
        n_seen = np.count_nonzero(edges[first:-1] < model.window_[1] - 1e-6 * length)
        if n_seen:
            _warn(f"the model was fitted to {n_seen} of these windows, which may flatter it")

    rng = generator(random_state)
    rows, reason = [], None
    for place in range(first, len(counts)):
        history = known_by(run, edges[place], len(model.nodes_))
        obstacle = why_no_drift(history if aligned.windows is None else aligned, length)
        reason = reason or obstacle
        ahead = model.drift_ahead(history, length) if drift and not obstacle else None
        if ahead is None:
            runs = model.continuations(history, length, n_simulations, rng)
            sizes = np.array([len(one) for one in runs])
        else:
            sizes = ahead.total.sizes(n_simulations)
        naive = naive_total(counts[max(place - _NAIVE_WINDOWS, 0) : place]).sizes(n_simulations)
        row = {"start": edges[place], "end": edges[place + 1], "observed": counts[place]}
        row |= {"expected": sizes.mean(), **_judged(sizes, counts[place], level, "")}
        row |= {"naive": counts[place - 1], **_judged(naive, counts[place], level, "naive_")}
        rows.append(row | {"drift": ahead is not None})
    table = pd.DataFrame(rows)
    if drift and reason:
        _warn(f"{(~table.drift).sum()} of these forecasts do not allow for drift: {reason}")
    return table


def quantile_loss(quantiles: Array, observed: float) -> float:
    misses = observed - quantiles
    return float(np.maximum(QUANTILES * misses, (QUANTILES - 1) * misses).sum())


def n_covered(table: pd.DataFrame, prefix: str = "") -> int:
    return int(table.observed.between(table[f"{prefix}low"], table[f"{prefix}high"]).sum())


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def known_by(events: Events, time: float, n_fitted: int) -> Events:
    """The events up to then, without the nodes that only came later."""
    past = events.take(slice(events.times.searchsorted(time, "right")), end=time)
    is_known = np.arange(len(events.nodes)) < n_fitted
    is_known[past.coded.src] = is_known[past.coded.dst] = True
    return past.on_nodes(events.nodes[is_known])


def _judged(sizes: Array, observed: int, level: float, prefix: str) -> dict[str, Any]:
    low, high = central_range(sizes, level)
    loss = quantile_loss(np.quantile(sizes, QUANTILES, method="weibull"), observed)
    return {f"{prefix}low": low, f"{prefix}high": high, f"{prefix}loss": loss}
