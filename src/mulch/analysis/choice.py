"""Fitting without being told how: the terms and the number of blocks from validation data."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._checks import check_integer
from mulch.errors import ConvergenceWarning, InputError
from mulch.events.container import Events, require_events
from mulch.models.base import Model
from mulch.models.mulch.model import MULCH
from mulch.models.mulch.terms.rhythm import can_show_rhythm
from mulch.models.parts.sharing import shared_steps

# Where the search starts. These did best on the validation parts of the paper's data.
PLUS: dict[str, Any] = {
    "kernel": "per_excitation",
    "shrinkage": 30,
    "max_radius": 0.99,
    "partner_choice": "all",
    "start_up": True,
    "match_count": True,
}
BLOCK_COUNTS = (1, 2, 4, 8)
_HELD_OUT = 0.2
_LEAST_EVENTS = 20
_SMALL = 15_000  # events; up to here every candidate is tried
_WORTHWHILE = 0.001  # the gain per event for which a candidate replaces the best so far

Progress = Callable[[str], None]


class Choice(NamedTuple):
    model: Any  # unfitted, and of the class that was given
    trials: pd.DataFrame  # change, n_blocks, log_likelihood, kept


def auto_fit(events: Events, n_blocks: int | Sequence[int] | None = None, **options: Any) -> MULCH:
    """The fitted MULCH+ that `mulch fit` would choose, with the times taken as they are.

    The last fifth of the events stays out of the choice, as in the command, which tests on it. The
    fifth before that decides on the terms and the number of blocks. The model is then fitted to
    all events.

    Parameters
    ----------
    n_blocks : int or sequence of int, optional
        The numbers of blocks to choose from; by default 1, 2, 4 and 8.
    **options
        Arguments of MULCH, which are then held fixed.
    """
    counts = None if n_blocks is None else np.ravel(n_blocks).tolist()
    if not options.get("start_up", True):  # matching the count would bring the rate back
        options = {"match_count": False, **options}
    model = MULCH(max_refine=5).set_params(**PLUS | options)
    chosen: MULCH = choose(model, hold_out(events)[0], counts, fixed=options).model
    return chosen.fit(events)


def choose(
    model: Model,
    train: Events,
    block_counts: list[int] | None,
    fixed: Any = (),
    progress: Progress = lambda step: None,
) -> Choice:
    """Change one thing at a time, and keep it if the last fifth of `train` becomes likelier."""
    early, late = _split(train)
    for count in block_counts or ():
        check_integer("n_blocks", count, 1)
    counts = sorted(
        block_counts
        or (k for k in BLOCK_COUNTS if k <= max(1, np.bincount(early.at_risk.modes).min() // 3))
    )
    thorough = len(train) <= _SMALL
    best = model.clone().checked()
    highest = -np.inf
    rows: list[tuple[str, int, float, bool]] = []

    def improves(name: str, **changes: Any) -> bool:
        nonlocal best, highest
        progress(f"trying {name}")
        candidate = best.clone().set_params(**changes)
        score = candidate.for_validation().fit(early).score(late, early)
        kept = not rows or score > highest + _WORTHWHILE
        rows.append((name, candidate.get_params()["n_blocks"], score, kept))
        if kept:
            best, highest = candidate, score
        return kept

    with warnings.catch_warnings(), shared_steps():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the final fit says so, if it matters
        improves(f"K = {counts[0]}", n_blocks=counts[0])
        for name, changes in _terms(model, early, thorough).items():
            if not changes.keys() & set(fixed):
                improves(name, **changes)
        for count in counts[1:]:
            gained = improves(f"K = {count}", n_blocks=count)
            if (
                thorough
                and best.get_params().get("partner_choice")
                and "partner_choice" not in fixed
            ):
                # With the right blocks, contacts may have nothing left to explain.
                improves(f"K = {count}, no partner choice", n_blocks=count, partner_choice=None)
            if not (gained or thorough or block_counts):
                break
    return Choice(
        best, pd.DataFrame(rows, columns=["change", "n_blocks", "log_likelihood", "kept"])
    )


def _terms(model: Model, events: Events, thorough: bool) -> dict[str, dict[str, Any]]:
    if not isinstance(model, MULCH) or not model.partner_choice:
        return {}
    terms: dict[str, dict[str, Any]] = {}
    if can_show_rhythm(events):
        terms["a weekly rhythm"] = {"rhythm": True}
    if thorough:  # with many events, terms that do not help get no weight anyway
        terms["fewer partner choices"] = {"partner_choice": "contacts+two_steps"}
        terms["node activity"] = {"node_activity": 4}
        terms["no partner choice"] = {"partner_choice": None}
    return terms


def hold_out(events: Events) -> tuple[Events, Events]:
    """The training and the test period."""
    require_events(events)
    if len(events) < _LEAST_EVENTS:
        raise InputError(f"{len(events)} events are too few to hold any out; need {_LEAST_EVENTS}")
    return _split(events)


def _split(events: Events) -> tuple[Events, Events]:
    """Tied events stay together, so that the split does not depend on node names."""
    if len(events.durations) > 1:
        return events.split(1 - _HELD_OUT)
    events = events.sessions()[0]
    cuts = np.flatnonzero(np.diff(events.times)) + 1
    cuts = cuts[events.times[cuts - 1] > events.start]
    if len(cuts) == 0:
        raise InputError("the events have too few distinct times to hold out a period")
    return events.split(int(cuts[np.abs(cuts - (1 - _HELD_OUT) * len(events)).argmin()]))
