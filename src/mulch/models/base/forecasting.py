"""The part of the contract that looks ahead: simulations, forecasts and the likeliest pairs."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mulch._checks import check_integer, check_seed, check_share
from mulch._compute import Array, thread_map
from mulch.errors import DataWarning, ExplosionError, NotApplicableError
from mulch.events.container import Events
from mulch.events.units import Duration, to_length
from mulch.models.base.estimator import Estimator
from mulch.models.forecast import Forecast, expected_events, likeliest_links
from mulch.models.forecast.adjusting import Drift
from mulch.models.forecast.drift import Moments, drifting_total, past_windows, why_no_drift

MAX_EVENTS = 10_000_000
_RUNS_PER_PAST_WINDOW = 6
_CAP_PER_EVENT = 10  # on those runs

Forecaster = Callable[[float, float], Forecast]
# From a duration, a generator and a cap to senders, receivers and times on [0, duration].
Simulator = Callable[[float, np.random.Generator, int], Any]


class Forecasting(Estimator):
    """`Model` adds fitting and scoring to this."""

    _past_windows: ClassVar[int] = 12  # that drift is judged on; by default each costs simulations

    nodes_: pd.Index
    time_unit_: float | None
    network_: str

    @abstractmethod
    def aligned(self, events: Events) -> Events: ...

    @abstractmethod
    def _require_fitted(self) -> None: ...

    @abstractmethod
    def _forecaster(self, events: Events) -> Forecaster:
        """A function of (start, window), which may use only the events before `start`."""

    @abstractmethod
    def _simulate(self, duration: float, rng: np.random.Generator, max_events: int) -> Any:
        """Sender codes, receiver codes and times on [0, duration], in any order."""

    def _simulator(self, history: Events) -> Simulator:
        """Like `_simulate`, but going on from the end of `history`, which is its time 0."""
        raise NotApplicableError(f"{type(self).__name__} cannot simulate from a history")

    def _window_moments(self, events: Events, starts: Array, window: float) -> Moments:
        """Of the number of events in each window, given those up to its start."""
        sizes = np.full((len(starts), _RUNS_PER_PAST_WINDOW), np.nan)
        cap = _CAP_PER_EVENT * (len(events) + 100)
        for place, start in enumerate(starts):
            history = events.before(np.nextafter(start, np.inf))
            with suppress(ExplosionError):
                runs = self.continuations(history, window, _RUNS_PER_PAST_WINDOW, place, cap)
                sizes[place] = [len(run) for run in runs]
        return Moments(sizes.mean(axis=1), sizes.var(axis=1, ddof=1), np.ones(len(starts)))

    def predict_links(
        self,
        events: Events,
        start: Any,
        window: Duration,
        top: int = 20,
        *,
        cascades: bool = False,
        n_simulations: int = 500,
        random_state: Any = 0,
        drift: bool = True,
    ) -> pd.DataFrame:
        """The `top` pairs likeliest to have an event in [start, start + window].

        Only the `events` before `start` are used. Returns the columns sender, receiver and
        probability, the likeliest first. By default nothing that happens inside the window counts.
        With `cascades` it does, and a probability is the share of simulations with such an event.
        Their sizes allow for `drift`, as in `forecast`.
        """
        check_integer("top", top, 1)
        whole = events
        events = self._ongoing(events)
        start = events.instant(start, "start")
        if max(events.start - start, start - events.end) > events.duration > 0:
            message = (
                f"the start, {start:.10g}, lies far from the events, which run from "
                f"{events.start:.10g} to {events.end:.10g}; a date is written like 2024-01-31"
            )
            warnings.warn(message, DataWarning, stacklevel=2)
        length = events.length(window, "window")
        forecast = self.forecaster(events)(start, length)
        if cascades:
            past = events.before(start)
            drift = drift and _allows_drift(past if whole.windows is None else whole, length)
            runs = self.likely_runs(past, length, n_simulations, random_state, drift)
            src, dst, probability = likeliest_links(runs, forecast, top)
        else:
            src, dst, expected = forecast.top(top)
            probability = -np.expm1(-expected)
        return pd.DataFrame(
            {"sender": events.names[src], "receiver": events.names[dst], "probability": probability}
        )

    def forecast(
        self,
        events: Events,
        window: Duration,
        level: float = 0.9,
        n_simulations: int = 200,
        random_state: Any = 0,
        drift: bool = True,
    ) -> pd.DataFrame:
        """How many events to expect in the `window` after the end of `events`.

        The columns are scope, node, expected, low and high. The first row has the scope "network".
        The others, busiest first, count what each node sends, or in an undirected or two-mode
        network what it takes part in. The interval is meant to hold a share `level` of outcomes.

        With `drift`, the total comes from the network's past windows together with the model, each
        weighted by how well it did there, and its interval from their errors. Simulations say how
        it falls on the nodes. Without `drift`, all comes from simulations, which allow for chance
        alone. So it does, with a warning, for sessions or with fewer than four past windows.
        """
        check_share("level", level)
        length = self.aligned(events).length(window)
        runs = self.continuations(events, length, n_simulations, random_state)
        ahead = (
            self.drift_ahead(events, length) if drift and _allows_drift(events, length) else None
        )
        if ahead is None:
            return expected_events(runs, level)
        return ahead.table(ahead.resized(runs), level)

    def simulate(
        self,
        duration: Duration,
        random_state: Any = None,
        max_events: int = MAX_EVENTS,
        *,
        history: Events | None = None,
    ) -> Events:
        """Draw events on [0, duration] from nothing, or those that follow a `history`.

        These start at `history.end`, on the same clock, and do not include the history. Raises
        ExplosionError as soon as there would be more than `max_events`.
        """
        self._require_fitted()
        check_integer("max_events", max_events, 1)
        if history is not None:
            return self.continuations(history, duration, 1, random_state, max_events)[0]
        length = to_length(duration, self.time_unit_, "duration", is_fitted=True)
        rows = self._simulate(length, generator(random_state), int(max_events))
        return Events.from_codes(self.nodes_, rows, length, self.time_unit_, self.network_)

    def continuations(
        self,
        history: Events,
        duration: Duration,
        n_simulations: int,
        random_state: Any = None,
        max_events: int | None = None,
    ) -> list[Events]:
        """Several simulations from one history. By default they share the usual cap on events."""
        check_integer("n_simulations", n_simulations, 1)
        history = self._ongoing(history)
        length = history.length(duration)
        simulate = self._simulator(history)
        cap = int(max_events or max(10 * MAX_EVENTS // n_simulations, 2 * len(history)))

        def run(rng: np.random.Generator) -> Events:
            src, dst, times = simulate(length, rng, cap)
            rows = (src, dst, history.end + times)
            end = history.end + length
            events = Events.from_codes(history.nodes, rows, end, history.time_unit, self.network_)
            return events.replaced(start=history.end)

        return thread_map(run, generator(random_state).spawn(n_simulations))

    def forecaster(self, events: Events) -> Forecaster:
        """A function from (start, window) to a Forecast, on the nodes of `aligned(events)`."""
        events = self._ongoing(events)
        forecaster = self._forecaster(events)
        at_risk = events.at_risk
        return lambda start, window: replace(forecaster(start, window), at_risk=at_risk)

    def _ongoing(self, events: Events) -> Events:
        """Of several sessions, only the last can go on."""
        return self.aligned(events).sessions()[-1]

    def drift_ahead(self, events: Events, window: float) -> Drift | None:
        """What the past windows say of the next; None if there are too few."""
        if why_no_drift(events, window):
            return None
        events = self.aligned(events)
        edges, counts = past_windows(events, window, self._past_windows)
        total = drifting_total(counts, self._window_moments(events, edges, window))
        return Drift.of(total, events, window)

    def likely_runs(
        self, events: Events, window: float, n_runs: int, random_state: Any, drift: bool
    ) -> list[Events]:
        """The simulations that a forecast sums up."""
        runs = self.continuations(events, window, n_runs, random_state)
        ahead = self.drift_ahead(events, window) if drift else None
        return runs if ahead is None else ahead.resized(runs)


def _allows_drift(events: Events, window: float) -> bool:
    """If not, a warning says why."""
    if reason := why_no_drift(events, window):
        message = f"this forecast is the model's alone, and does not allow for drift: {reason}"
        warnings.warn(message, DataWarning, stacklevel=3)
    return reason is None


def generator(random_state: Any) -> np.random.Generator:
    if not isinstance(random_state, np.random.Generator | np.random.SeedSequence):
        check_seed(random_state)
    return np.random.default_rng(random_state)
