"""Fitting without being told how: settings from validation data, and held-out scores."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._ranking import SCORE_MARGIN, first_best
from mulch.errors import ConvergenceWarning, InputError
from mulch.events.container import Events
from mulch.events.units import Duration
from mulch.metrics.likelihood import Comparison, compare
from mulch.metrics.links import link_auc
from mulch.metrics.mape import MotifError, motif_mape
from mulch.models.baselines.chip import CHIP
from mulch.models.mulch.model import MULCH

# The extensions, at the settings that did best on the validation parts of the paper's data.
PLUS: dict[str, Any] = {
    "kernel": "per_excitation",
    "shrinkage": 30,
    "node_activity": 4,
    "max_radius": 0.99,
}
BLOCK_COUNTS = (1, 2, 4, 8)
N_STEPS = 4  # that follow the search for K
_HELD_OUT = 0.2
_WINDOWS, _SIMULATIONS = 20, 20
_LEAST_EVENTS = 20


class Analysis(NamedTuple):
    events: Events
    model: MULCH  # fitted to all events
    validation: pd.DataFrame  # model, n_blocks, log_likelihood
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
    progress: Callable[[str], None],
) -> Analysis:
    """Choose K inside the training period, score the test period once, then fit all events."""
    model.checked()
    motif_delta = events.duration / 50 if delta is None else events.length(delta, "delta")
    if len(events) < _LEAST_EVENTS:
        raise InputError(f"{len(events)} events are too few to hold any out; need {_LEAST_EVENTS}")
    train, test = _split_between_times(events)
    early, late = _split_between_times(train)
    block_counts = block_counts or [k for k in BLOCK_COUNTS if k <= max(1, len(early.nodes) // 3)]

    ours, chip = model.clone(), CHIP(empty_count=1e-3, random_state=model.random_state)
    rivals = {title(model): ours, "CHIP": chip}
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the final fit says so, if it matters
        for n_blocks in block_counts:
            progress(f"trying K = {n_blocks}")
            for name, rival in rivals.items():
                score = rival.set_params(n_blocks=n_blocks).fit(early).score(late, early)
                rows.append((name, n_blocks, score))
        validation = pd.DataFrame(rows, columns=["model", "n_blocks", "log_likelihood"])

        progress("scoring the test period")
        window, scores = test.duration / 5, []
        for name, rival in rivals.items():
            own = validation[validation.model == name]
            best = first_best(own.log_likelihood, SCORE_MARGIN)
            rival.set_params(n_blocks=block_counts[best]).fit(train)
            auc = link_auc(rival, test, train, window, _WINDOWS, random_state=model.random_state)
            scores.append((name, rival.n_blocks, rival.score(test, train), auc.mean, auc.std))
    held_out = pd.DataFrame(
        scores, columns=["model", "n_blocks", "log_likelihood", "auc", "auc_std"]
    )
    versus_chip = compare(ours, chip, test, train, 20, model.random_state)

    progress("fitting all events")
    final = model.clone().set_params(n_blocks=ours.n_blocks).fit(events)
    progress("simulating")
    motifs = motif_mape(
        final, events, motif_delta, _SIMULATIONS, model.random_state, 10 * len(events)
    )
    return Analysis(
        events, final, validation, held_out, versus_chip, len(test), window, motif_delta, motifs
    )


def title(model: MULCH) -> str:
    return "MULCH+" if PLUS.items() <= model.get_params().items() else "MULCH"


def stability(model: MULCH) -> str:
    """What the spectral radius means for this fit."""
    if model.spectral_radius_ >= 1:
        return "unstable, so long simulations may explode."
    if model.max_radius and model.spectral_radius_ > model.max_radius - 0.001:
        return "held at the bound; the data alone point to a process that grows."
    return "below 1, so the process is stable."


def _split_between_times(events: Events) -> tuple[Events, Events]:
    """Tied events stay together, so that the split does not depend on node names."""
    cuts = np.flatnonzero(np.diff(events.times)) + 1
    cuts = cuts[events.times[cuts - 1] > events.start]
    if len(cuts) == 0:
        raise InputError("the events have too few distinct times to hold out a period")
    return events.split(int(cuts[np.abs(cuts - (1 - _HELD_OUT) * len(events)).argmin()]))
