"""Scoring candidates on events that they were not fitted to."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch.errors import InputError
from mulch.events.container import Events, require_events
from mulch.models.base import Model

_HELD_OUT = 0.2
_LEAST_EVENTS = 20
_WORTHWHILE = 0.001  # the gain per event for which a change is kept

Progress = Callable[[str], None]
# With two to three weeks of events, the model follows the week, but the search sees less of them.
JUDGED_BY_HOURS = "a weekly rhythm, judged by the hour of the day"
TOO_FEW_NODES = "The events that candidates are fitted to have too few nodes for it."


class Trial(NamedTuple):
    """One row of the table of candidates. A score that was not taken is NaN."""

    change: str
    model: Any  # unfitted
    log_likelihood: float = np.nan  # per validation event
    kept: bool = False
    gain: float = np.nan  # of groups, in who meets whom
    cost: float = np.nan  # of describing them
    reason: str = ""  # why it was kept or not
    divider: Any = None  # the model whose terms divide the largest piece, if not this one


def last_kept(trials: list[Trial]) -> Trial:
    return next(trial for trial in reversed(trials) if trial.kept)


def table_of(trials: list[Trial]) -> pd.DataFrame:
    table = pd.DataFrame(trials).drop(columns="divider")
    table.insert(1, "n_blocks", [model.n_blocks for model in table.pop("model")])
    return table


class Validation(NamedTuple):
    """Candidates are fitted to the early training events, and scored on the last fifth."""

    train: Events
    early: Events
    late: Events
    progress: Progress

    @classmethod
    def of(cls, train: Events, progress: Progress) -> "Validation":
        return cls(train, *_split(train), progress)

    @property
    def most_blocks(self) -> int:
        return int(np.bincount(self.early.at_risk.modes).min())

    def fitted(self, model: Model, labels: Any = None) -> Any:
        return model.for_validation().fit(self.early, labels)

    def score(self, name: str, model: Model, labels: Any = None) -> float:
        self.progress(f"trying {name}")
        return float(self.fitted(model, labels).score(self.late, self.early))

    def first(self, name: str, model: Model) -> Trial:
        return Trial(name, model, self.score(name, model), True, reason="The starting point.")

    def changed(self, best: Trial, name: str, **changes: Any) -> Trial:
        """The `best` so far with these `changes`, which are kept if they predict better."""
        model = best.model.clone().set_params(**changes)
        score = self.score(name, model)
        is_better = score > best.log_likelihood + _WORTHWHILE
        reason = "It predicts better." if is_better else "It predicts no better."
        return Trial(name, model, score, is_better, reason=reason)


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
