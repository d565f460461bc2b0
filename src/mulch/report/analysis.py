"""All that `mulch fit` works out: the choice, the held-out scores, and the final fit."""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch.autofit import Progress, choose, hold_out
from mulch.errors import ConvergenceWarning, ExplosionError
from mulch.events.container import Events
from mulch.events.units import Duration
from mulch.metrics.calibration import link_calibration, top_hits
from mulch.metrics.likelihood import Comparison, compare
from mulch.metrics.links import link_auc, link_windows
from mulch.metrics.mape import MotifError, motif_mape
from mulch.models.base import Model
from mulch.models.baselines.chip import CHIP
from mulch.models.baselines.heuristics import Recency
from mulch.models.mulch.model import MULCH

_WINDOWS = 8
_ROUND_LENGTHS = (
    "1s",
    "1min",
    "10min",
    "1h",
    "6h",
    "1d",
    "3d",
    "1w",
    "2w",
    "30d",
    "90d",
    "1y",
    "5y",
)


class Analysis(NamedTuple):
    events: Events
    model: MULCH  # fitted to all events
    validation: pd.DataFrame  # model, n_blocks, log_likelihood, change, kept
    held_out: pd.DataFrame  # a row each for the model, CHIP and the recency rule
    versus_chip: Comparison
    test: Events
    test_runs: list[Events]  # simulations of the test period, or of its last session
    window: float
    next_runs: list[Events]  # simulations of the window after the events
    motif_delta: float
    motifs: MotifError


def analyse(
    events: Events,
    model: MULCH,
    block_counts: list[int] | None,
    delta: Duration | None,
    progress: Progress,
) -> Analysis:
    """Choose inside the training period, score the test period once, then fit all events."""
    motif_delta = events.durations.mean() / 50 if delta is None else events.length(delta, "delta")
    (train, test), seed = hold_out(events), model.random_state
    rivals = {title(model): model, "CHIP": CHIP(empty_count=1e-3, random_state=seed)}
    choices = {
        name: choose(rival, train, block_counts, (), progress) for name, rival in rivals.items()
    }
    validation = pd.concat([choice.trials.assign(model=name) for name, choice in choices.items()])

    progress("scoring the test period")
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        ours, chip = (choice.model.for_validation().fit(train) for choice in choices.values())
    window, n_runs = round_length(test.durations.mean() / 5, events), _runs(events, 1e6, 6, 40)
    setting = test, train, window, _WINDOWS
    scores = [_scores(rival, *setting, n_runs, seed) for rival in (ours, chip)]
    held_out = pd.DataFrame([*scores, _recency_scores(*setting, seed)])
    held_out.insert(0, "model", [*rivals, "Recency rule"])
    last = test.sessions()[-1]
    past = train if test.windows is None else last.before(last.start)
    test_runs = _simulated(ours, past, last.duration, 2 * n_runs, seed)
    versus_chip = compare(ours, chip, test, train, 20, seed)

    progress("fitting all events")
    final = choices[title(model)].model.fit(events)
    progress("simulating")
    next_runs = _simulated(final, events, window, _runs(events, 5e6, 40, 400), seed)
    motifs = motif_mape(
        final, events, motif_delta, _runs(events, 1e5, 1, 20), seed, 10 * len(events)
    )
    return Analysis(
        *(events, final, validation, held_out, versus_chip, test, test_runs),
        *(window, next_runs, motif_delta, motifs),
    )


def round_length(length: float, events: Events) -> float:
    """The longest length that people use, such as a week, within `length`."""
    if events.time_unit is None:
        return float(f"{length:.1g}")
    return max(
        (size for size in map(events.length, _ROUND_LENGTHS) if size <= length), default=length
    )


def _runs(events: Events, budget: float, fewest: int, most: int) -> int:
    """Every simulation goes through all events, so large networks get fewer."""
    return int(np.clip(budget / len(events), fewest, most))


def _simulated(
    model: Model, history: Events, length: float, count: int, seed: int | None
) -> list[Events]:
    try:
        return (
            model.continuations(history, length, count, seed, 10 * len(history) + 100_000)
            if length
            else []
        )
    except ExplosionError:
        return []


def _scores(
    model: Any,
    test: Events,
    train: Events,
    window: float,
    starts: int,
    n_runs: int,
    seed: int | None,
) -> dict[str, Any]:
    auc = link_auc(model, test, train, window, starts, random_state=seed)
    scores = {
        "n_blocks": model.n_blocks,
        "log_likelihood": model.score(test, train),
        "auc": auc.mean,
        "auc_std": auc.std,
    }
    with suppress(ExplosionError):
        scores |= link_calibration(
            model, test, train, window, starts, n_simulations=n_runs, random_state=seed
        )._asdict()
    return scores


def _recency_scores(
    test: Events, train: Events, window: float, starts: int, seed: int | None
) -> dict[str, Any]:
    """The pairs last in touch come next, and a window has as many events as the one before."""
    rule: Any = Recency()
    auc, hits, errors = (
        link_auc(rule, test, train, window, starts, random_state=seed),
        [],
        np.zeros(2),
    )
    for period in link_windows(rule, test, train, window, starts, np.random.default_rng(seed)):
        events, start, _, rows = period
        linked = events.times[rows]
        hits.append(top_hits(rule, period))
        errors += (
            abs(rows.start - events.times.searchsorted(start - window) - len(linked)),
            len(linked),
        )
    count_error = errors[0] / errors[1] if errors[1] else np.nan
    return {
        "auc": auc.mean,
        "auc_std": auc.std,
        "top_hits": np.mean(hits),
        "count_error": count_error,
    }


def title(model: MULCH) -> str:
    return "MULCH+" if model.kernel == "per_excitation" else "MULCH"
