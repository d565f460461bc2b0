"""How forecasts would have done on the last windows of the events."""

import warnings
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._checks import check_integer, check_share
from mulch._compute import Array
from mulch._options import option
from mulch.errors import DataWarning, InputError
from mulch.events.container import Events
from mulch.events.units import Duration, format_length
from mulch.models.base import Model, generator
from mulch.models.forecast.drift import naive_total
from mulch.models.forecast.outlook import Outlook, warn_of_few_runs
from mulch.models.forecast.past import MOST_WINDOWS, Past, known_until, past_windows
from mulch.models.forecast.runs import check_simulations
from mulch.models.forecast.totals import SimulatedTotal, Total

QUANTILES = np.array([0.05, 0.25, 0.75, 0.95])  # of the loss
LEAST_BEFORE = 2  # windows, for the naive forecast to have an error to go by
_USUAL_WINDOWS = 12


class Span(NamedTuple):
    """A past window, (start, end], of one run of events."""

    run: Events
    start: float
    end: float
    is_session: bool

    @property
    def actual(self) -> Events:
        return self.run.take(slice(*self.run.times.searchsorted([self.start, self.end], "right")))


class Trial(NamedTuple):
    """What was forecast for it, from the events before it."""

    span: Span
    outlook: Outlook
    naive: Total


def backtest(
    model: Model,
    events: Events,
    window: Duration,
    n_windows: int | None = None,
    *,
    level: float = 0.9,
    drift: bool = True,
    n_simulations: int = 200,
    random_state: Any = 0,
) -> pd.DataFrame:
    """Forecast each of the last `n_windows` from the events before it, as `forecast` would have.

    By default these are as many as there are, up to 12. The model is not fitted again, so it should
    be fitted to earlier events; if not, there is a warning. Of several sessions, the last is used.

    Returns
    -------
    start, end : float
        Of each window, in a row of its own.
    observed : int
    expected, low, high, loss : float
        The forecast and its interval. The loss is the quantile loss, summed over the 5, 25, 75 and
        95% quantiles: it grows with the width of the intervals, and with misses.
    naive, naive_low, naive_high, naive_loss : float
        The same for expecting as many events as in the window before, or in the same window a day
        or a week before if that has done better. Its interval is made in the same way as ours.
    drift : bool
        Whether the forecast allowed for drift.
    """
    if n_windows is not None:
        check_integer("n_windows", n_windows, 1)
    check_simulations(n_simulations, 2)
    check_share("level", level)
    if not isinstance(model, Model):
        raise InputError(f"backtest needs a fitted model, got {type(model).__name__}")
    aligned = model.aligned(events)
    length = aligned.length(window, "window")
    run = aligned.sessions()[-1]
    spans = last_spans(run, length, n_windows or _USUAL_WINDOWS, aligned.windows is not None)
    if len(spans) < (n_windows or 1):
        asked = "a backtest" if n_windows is None else option("n_windows", n_windows)
        raise InputError(
            f"the {'events span' if aligned.windows is None else 'last session spans'} "
            f"{len(past_windows(run, length, MOST_WINDOWS + (n_windows or 0))[1])} window(s) of "
            f"{format_length(length, run.time_unit)}; {asked} needs "
            f"{(n_windows or 1) + LEAST_BEFORE}, so give {'fewer, or ' * bool(spans)}shorter ones"
        )
    n_seen = _n_seen(model, aligned, spans)
    if n_seen is None:
        _warn("if this session is among those that the model was fitted to, that may flatter it")
    elif n_seen:
        _warn(f"the model was fitted to {n_seen} of these windows, which may flatter it")

    trials = trials_of(model, spans, length, n_simulations, random_state, drift)
    table = table_of(trials, level)
    if reason := trials[0].outlook.why_no_drift:
        _warn(f"{(~table.drift).sum()} of these forecasts do not allow for drift: {reason}")
    if not table.drift.all():
        warn_of_few_runs(n_simulations, level, "those without drift")
    return table


def last_spans(run: Events, window: float, most: int, is_session: bool = False) -> list[Span]:
    """Those that have enough whole windows before them."""
    edges = past_windows(run, window, most + LEAST_BEFORE)[0][LEAST_BEFORE:].tolist()
    return [Span(run, start, end, is_session) for start, end in pairwise(edges)]


def trials_of(
    model: Model, spans: list[Span], window: float, n_runs: int, random_state: Any, drift: bool
) -> list[Trial]:
    rng = generator(random_state)
    trials = []
    for span in spans:
        history = known_by(model.aligned(span.run), span.start, len(model.nodes_))
        outlook = model.outlook(history, window, n_runs, rng, drift, in_session=span.is_session)
        trials.append(Trial(span, outlook, naive_total(Past.of(history, window, MOST_WINDOWS))))
    return trials


def table_of(trials: list[Trial], level: float) -> pd.DataFrame:
    rows = []
    for span, outlook, naive in trials:
        observed = len(span.actual)
        row = {"start": span.start, "end": span.end, "observed": observed}
        row |= {"expected": outlook.total.mean, **judged(outlook.total, observed, level)}
        row |= {"naive": round(naive.mean), **judged(naive, observed, level, "naive_")}
        rows.append(row | {"drift": outlook.drift is not None})
    return pd.DataFrame(rows)


def judged(
    total: Total | SimulatedTotal, observed: int, level: float, prefix: str = ""
) -> dict[str, Any]:
    low, high = total.limits(level)
    loss = quantile_loss(total.quantiles(QUANTILES), observed)
    return {f"{prefix}low": low, f"{prefix}high": high, f"{prefix}loss": loss}


def quantile_loss(quantiles: Array, observed: float) -> float:
    misses = observed - quantiles
    return float(np.maximum(QUANTILES * misses, (QUANTILES - 1) * misses).sum())


def n_covered(table: pd.DataFrame, prefix: str = "") -> int:
    return int(table.observed.between(table[f"{prefix}low"], table[f"{prefix}high"]).sum())


def known_by(events: Events, time: float, n_fitted: int) -> Events:
    """The events up to then, without the nodes that only came later."""
    past = known_until(events, time)
    is_known = np.arange(len(events.nodes)) < n_fitted
    is_known[past.coded.src] = is_known[past.coded.dst] = True
    return past.on_nodes(events.nodes[is_known])


def _n_seen(model: Model, events: Events, spans: list[Span]) -> int | None:
    """None if that cannot be told."""
    if model.window_ is None:
        return 0
    if events.windows is not None:
        was_fitted = _has_last_session(model, events, *model.window_)
        return None if was_fitted is None else len(spans) * was_fitted
    first, last = model.window_
    margin = 1e-6 * (spans[0].end - spans[0].start)
    return sum(span.start < last - margin for span in spans) * (first < events.end)


def _has_last_session(model: Model, events: Events, first: float, last: float) -> bool | None:
    """Sessions may share a clock, and a model keeps only the window of its longest."""
    runs = events.sessions()
    run = runs[-1]
    has_newcomers = max(run.coded.src.max(), run.coded.dst.max()) >= len(model.nodes_)
    if has_newcomers or run.end - run.start > last - first:
        return False
    if (first, last) == (run.start, run.end) and not run.start_given:
        return True
    # If the model was fitted to the first so many of these, their likelihood is that of the fit.
    sums = np.cumsum([model.log_likelihood(own) for own in runs])
    matches = np.isclose(sums, model.log_likelihood_, rtol=1e-7, atol=0)
    return bool(matches[-1]) if matches.any() else None


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
