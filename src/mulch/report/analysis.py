"""All that `mulch fit` works out: the choice, the held-out scores, and the final fit."""

import warnings
from typing import NamedTuple

import pandas as pd

from mulch.autofit import Progress, choose, hold_out
from mulch.errors import ConvergenceWarning
from mulch.events.container import Events
from mulch.events.units import Duration
from mulch.metrics.likelihood import Comparison, compare
from mulch.metrics.links import link_auc
from mulch.metrics.mape import MotifError, motif_mape
from mulch.models.baselines.chip import CHIP
from mulch.models.mulch.model import MULCH

_WINDOWS, _SIMULATIONS = 20, 20


class Analysis(NamedTuple):
    events: Events
    model: MULCH  # fitted to all events
    validation: pd.DataFrame  # model, n_blocks, log_likelihood, change, kept
    held_out: pd.DataFrame  # model, n_blocks, log_likelihood, auc, auc_std
    versus_chip: Comparison
    n_test_events: int
    link_window: float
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
    window, scores = test.durations.mean() / 5, []
    for name, rival in zip(rivals, (ours, chip), strict=True):
        auc = link_auc(rival, test, train, window, _WINDOWS, random_state=seed)
        scores.append((name, rival.n_blocks, rival.score(test, train), auc.mean, auc.std))
    held_out = pd.DataFrame(
        scores, columns=["model", "n_blocks", "log_likelihood", "auc", "auc_std"]
    )
    versus_chip = compare(ours, chip, test, train, 20, seed)

    progress("fitting all events")
    final = choices[title(model)].model.fit(events)
    progress("simulating")
    motifs = motif_mape(final, events, motif_delta, _SIMULATIONS, seed, 10 * len(events))
    return Analysis(
        events, final, validation, held_out, versus_chip, len(test), window, motif_delta, motifs
    )


def title(model: MULCH) -> str:
    return "MULCH+" if model.kernel == "per_excitation" else "MULCH"


def stability(model: MULCH) -> str:
    if model.spectral_radius_ >= 1:
        return "unstable, so long simulations may explode."
    if model.max_radius and model.spectral_radius_ > model.max_radius - 0.001:
        return "at its bound, which is usual, and does not mean that the network grows."
    return "below 1, so the process is stable."
