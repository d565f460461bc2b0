"""Forecasts of the last windows of one network, beside three rivals."""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import mulch
from mulch._compute import Array
from mulch.analysis.backtests import QUANTILES, known_by, n_covered, quantile_loss
from mulch.errors import InputError
from mulch.events.container import Events
from mulch.models.forecast import link_shares
from mulch.models.forecast.drift import past_windows
from mulch.pipeline.planning.benchmarks import benchmarks
from mulch.pipeline.planning.config import Config, job_seed
from mulch.pipeline.studies.networks.real import events_of

Row = dict[str, Any]

_METHODS = {"With drift": True, "Plain simulation": False}
_BUSY = 5  # expected events, from which a node's interval is checked
_PAST_WINDOWS = 60
_N_RUNS = 500


def tables(config: Config) -> dict[str, pd.DataFrame]:
    study, name = benchmarks().forecasts, str(config.io.network)
    events = events_of(benchmarks().network(name))
    seed = job_seed(config.seed, name, "forecasts")
    window = events.length(study.windows[name])
    rows: list[Row] = []
    for case, length in (
        ("whole", window),
        ("quarter", window / 4),
        ("hours", events.length("6h")),
    ):
        earlier = known_by(events, events.end - study.n_windows * length, 0)
        model = mulch.auto_fit(earlier, 1, random_state=seed)
        if case == "hours" and not model.rhythm:
            continue
        found = list(_totals(model, events, length, study.n_windows, seed))
        rows += [row | {"case": case} for row in found]
        if case == "whole":
            rows += _nodes_and_pairs(model, events, length, study.n_windows, seed)
            for run in range(study.simulated):
                drawn = model.simulate(events.duration, seed + run)
                with warnings.catch_warnings(action="ignore", category=mulch.DataWarning):
                    found = list(_totals(model, drawn, length, study.n_windows, seed))
                rows += [row | {"case": "simulated"} for row in found]
    return {"forecasts": pd.DataFrame(rows).assign(network=name, window=study.windows[name])}


def _totals(model: Any, events: Events, window: float, n_windows: int, seed: int) -> Iterator[Row]:
    for method, drift in _METHODS.items():
        table = mulch.backtest(model, events, window, n_windows, drift=drift, random_state=seed)
        yield _row(method, table.loss.sum(), n_covered(table), n_windows)
    yield _row("Naive", table.naive_loss.sum(), n_covered(table, "naive_"), n_windows)

    _, counts = past_windows(events, window, n_windows + _PAST_WINDOWS)
    loss, covered = 0.0, 0
    for place in range(len(counts) - n_windows, len(counts)):
        quantiles = _smoothed(counts[max(place - _PAST_WINDOWS, 0) : place], events, window)
        loss += quantile_loss(quantiles, counts[place])
        covered += quantiles[0] <= counts[place] <= quantiles[-1]
    yield _row("Exponential smoothing", loss, covered, n_windows)


def _row(method: str, loss: float, covered: int, n_checked: int) -> Row:
    return {"method": method, "loss": loss, "covered": covered, "checked": n_checked}


def _smoothed(counts: Array, events: Events, window: float) -> Array:
    """Quantiles from the best of statsmodels' forms by AICc, on log(1 + count)."""
    try:
        from statsmodels.tsa.exponential_smoothing.ets import ETSModel
    except ImportError:
        raise InputError("this benchmark needs statsmodels: pip install statsmodels") from None

    forms: list[dict[str, Any]] = [{}, {"trend": "add", "damped_trend": True}]
    for cycle in ("1d", "1w"):
        period = events.length(cycle) / window
        if period.is_integer() and 1 < period <= len(counts) / 2:
            forms.append({"seasonal": "add", "seasonal_periods": int(period)})
    with warnings.catch_warnings(action="ignore"):
        fits = [ETSModel(pd.Series(np.log1p(counts)), **form).fit(disp=False) for form in forms]
        best = min(fits, key=lambda fit: fit.aicc)
        ahead = best.get_prediction(len(counts), len(counts))
    limits = [ahead.pred_int(alpha=2 * tail).to_numpy()[0] for tail in QUANTILES[:2]]
    return np.maximum(np.expm1(np.sort(limits, axis=None)), 0).round()


def _nodes_and_pairs(
    model: Any, events: Events, window: float, n_windows: int, seed: int
) -> Iterator[Row]:
    events = model.aligned(events)
    edges, _ = past_windows(events, window, n_windows)
    for method, drift in _METHODS.items():
        for start, end in pairwise(edges):
            history = known_by(events, start, len(model.nodes_))
            runs = model.likely_runs(history, window, _N_RUNS, seed, drift)
            actual = events.take((start < events.times) & (events.times <= end)).to_frame()

            nodes = model.forecast(history, window, random_state=seed, drift=drift)[1:]
            busy = nodes[nodes.expected >= _BUSY]
            sent = actual.sender.value_counts().reindex(busy.node, fill_value=0).to_numpy()
            covered = np.count_nonzero((busy.low <= sent) & (sent <= busy.high))

            links = actual.drop_duplicates(["sender", "receiver"])
            src, dst = (history.nodes.get_indexer(links[side]) for side in ("sender", "receiver"))
            known = history.at_risk.keys(src, dst)[(src >= 0) & (dst >= 0)]
            keys, shares = link_shares(runs)
            yield {
                "case": "parts",
                "method": method,
                "covered": covered,
                "checked": len(busy),
                "links": len(links),
                "expected_links": shares.sum(),
                "loss": (shares**2).sum() - 2 * shares[np.isin(keys, known)].sum() + len(links),
            }
