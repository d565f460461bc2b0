"""Fitting without being told how: the terms and the number of blocks from validation data."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._checks import check_integer
from mulch.analysis.group_search import NODES_PER_BLOCK, count_of_groups, show_in_partners
from mulch.errors import ConvergenceWarning, InputError
from mulch.events.container import Events, require_events
from mulch.models.base import Model
from mulch.models.mulch.model import MULCH
from mulch.models.mulch.terms.event_chances import shared_chances
from mulch.models.mulch.terms.rhythm import daily_gain, has_hours, rhythm_shown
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
_SPECTRAL_COUNTS = (1, 2, 4, 8)
_HELD_OUT = 0.2
_LEAST_EVENTS = 20
_SMALL = 15_000  # events; up to here every candidate is tried
_WORTHWHILE = 0.001  # the gain per event for which a candidate replaces the best so far
_WORTH_A_RHYTHM = 0.1  # the share of the error in hourly counts that it must take away
# Meaningless blocks gain up to 0.01 per event, and on few events a few units in all.
_BEYOND_CHANCE, _BEYOND_CHANCE_IN_ALL = 0.015, 4
# With two to three weeks of events, the model follows the week, but the search sees less of them.
JUDGED_BY_HOURS = "a weekly rhythm, judged by the hour of the day"

Progress = Callable[[str], None]


class Choice(NamedTuple):
    model: Any  # unfitted, and of the class that was given
    trials: pd.DataFrame  # change, n_blocks, log_likelihood, kept


def auto_fit(events: Events, n_blocks: int | Sequence[int] | None = None, **options: Any) -> MULCH:
    """The fitted MULCH+ that `mulch fit` would choose, with the times taken as they are.

    Groups are looked for in who meets whom, over all events. The terms, and blocks that show only
    in the timing, are chosen by how well they predict the last fifth but one. The model is then
    fitted to all events.

    Parameters
    ----------
    n_blocks : int or sequence of int, optional
        The numbers of blocks to choose from; by default any up to 64.
    **options
        Arguments of MULCH, which are then held fixed.
    """
    counts = None if n_blocks is None else np.ravel(n_blocks).tolist()
    if not options.get("start_up", True):  # matching the count would bring the rate back
        options = {"match_count": False, **options}
    model = MULCH(max_refine=5).set_params(**PLUS | options)
    with shared_steps(), shared_chances():
        chosen: MULCH = choose_plus(model, events, counts, fixed=options).model
        return chosen.fit(events)


class _Search:
    """Changes one thing at a time, and keeps it if the last fifth of `train` becomes likelier."""

    def __init__(self, model: Model, train: Events, fixed: Any, progress: Progress) -> None:
        self.early, self.late = _split(train)
        self.thorough = len(train) <= _SMALL
        self.fixed = set(fixed)
        self.progress = progress
        self.best: Any = model.clone().checked()
        self.highest = -np.inf
        self.rows: list[list[Any]] = []

    def score(self, name: str, candidate: Model) -> float:
        self.progress(f"trying {name}")
        score = candidate.for_validation().fit(self.early).score(self.late, self.early)
        self.rows.append([name, candidate.get_params()["n_blocks"], score, False])
        return score

    def keep(self, candidate: Model, score: float) -> None:
        """The candidate that was scored last."""
        self.best = candidate
        self.highest = score
        self.rows[-1][-1] = True

    def improves(self, name: str, **changes: Any) -> bool:
        candidate = self.best.clone().set_params(**changes)
        score = self.score(name, candidate)
        is_better = len(self.rows) == 1 or score > self.highest + _WORTHWHILE
        if is_better:
            self.keep(candidate, score)
        return is_better

    def counts(self, given: list[int] | None) -> list[int]:
        for count in given or ():
            check_integer("n_blocks", count, 1)
        most = max(1, np.bincount(self.early.at_risk.modes).min() // NODES_PER_BLOCK)
        return sorted(given or (count for count in _SPECTRAL_COUNTS if count <= most))

    def try_terms(self, n_blocks: int) -> None:
        terms = _terms(self.best, self.early, self.thorough)
        self.improves(f"K = {n_blocks}", n_blocks=n_blocks)
        for name, changes in terms.items():
            if not changes.keys() & self.fixed:
                self.improves(name, **changes)

    def try_daily_rhythm(self, name: str, train: Events) -> None:
        """Judged by the hourly counts of days that are left out in turn; see `daily_gain`."""
        candidate = self.best.clone().set_params(rhythm=True)
        score = self.score(name, candidate)
        if daily_gain(train) > _WORTH_A_RHYTHM:
            self.keep(candidate, score)

    def try_counts(self, counts: list[int], all_of_them: bool) -> None:
        for count in counts:
            gained = self.improves(f"K = {count}", n_blocks=count)
            may_drop = self.best.get_params().get("partner_choice")
            if self.thorough and may_drop and "partner_choice" not in self.fixed:
                # With the right blocks, contacts may have nothing left to explain.
                name = f"K = {count}, no partner choice"
                self.improves(name, n_blocks=count, partner_choice=None)
            if not (gained or self.thorough or all_of_them):
                break

    def choice(self) -> Choice:
        columns = ["change", "n_blocks", "log_likelihood", "kept"]
        return Choice(self.best, pd.DataFrame(self.rows, columns=columns))


def choose(
    model: Model,
    train: Events,
    block_counts: list[int] | None,
    progress: Progress = lambda step: None,
) -> Choice:
    """The number of blocks by validation alone, from the model's own start."""
    search = _Search(model, train, (), progress)
    first, *others = search.counts(block_counts)
    with _quietly():
        search.try_terms(first)
        search.try_counts(others, all_of_them=bool(block_counts))
    return search.choice()


def choose_plus(
    model: MULCH,
    events: Events,
    block_counts: list[int] | None,
    fixed: Any = (),
    progress: Progress = lambda step: None,
) -> Choice:
    """Groups in who meets whom, unless the paper's start finds blocks that predict clearly better.

    Those can differ in timing alone.
    """
    train, _ = hold_out(events)
    search = _Search(model, train, fixed, progress)
    first, *others = search.counts(block_counts)
    starts = [model.start] if "start" in fixed else ["spectral", "groups"]
    with _quietly():
        search.try_terms(first)
        is_short = rhythm_shown(events) and rhythm_shown(search.early) != "weekly"
        if is_short and has_hours(events) and model.partner_choice and "rhythm" not in fixed:
            name = "a daily rhythm" if rhythm_shown(events) == "daily" else JUDGED_BY_HOURS
            search.try_daily_rhythm(name, train)
        simplest, simplest_score = search.best, search.highest
        n_first_rows = len(search.rows)
        if "spectral" in starts:
            search.try_counts(others, all_of_them=bool(block_counts))
        spectral_rows = search.rows[n_first_rows:]

        n_groups = 1
        if "groups" in starts:
            progress("looking for groups")
            one_block = simplest.clone().set_params(n_blocks=1)
            n_groups = count_of_groups(one_block, events, block_counts, progress)
            n_groups = min(n_groups, np.bincount(search.early.at_risk.modes).min())
        rival, rival_score = simplest, simplest_score
        if n_groups > 1:
            rival = simplest.clone().set_params(n_blocks=int(n_groups), start="groups")
            rival_score = search.score(f"K = {n_groups}, from who meets whom", rival)

    margin = max(_BEYOND_CHANCE, _BEYOND_CHANCE_IN_ALL / len(search.late))
    if first > 1 and n_groups > 1 and not show_in_partners(events, n_groups, model.random_state):
        margin = 0  # blocks were asked for, and nothing speaks for the groups
    to_beat = max(rival_score, simplest_score) if first == 1 else rival_score
    if search.highest <= to_beat + margin:
        for row in spectral_rows:
            row[-1] = False
        search.best = rival
        if n_groups > 1:
            search.keep(rival, rival_score)
    return search.choice()


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), shared_steps():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the final fit says so, if it matters
        yield


def _terms(model: Model, events: Events, thorough: bool) -> dict[str, dict[str, Any]]:
    if not isinstance(model, MULCH) or not model.partner_choice:
        return {}
    terms: dict[str, dict[str, Any]] = {}
    if rhythm_shown(events) == "weekly":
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
