"""Raising the start-up rate until simulations are as large as the data.

Near the edge of stability, the likelihood hardly tells how many events had no parent, but the size
of a simulation from nothing depends on just that. The start-up fades, so forecasts change little.
"""

import numpy as np

from mulch._compute import Array, thread_map
from mulch.errors import ExplosionError
from mulch.events.container import Events
from mulch.models.mulch.inference.process import Process
from mulch.models.parts.draws import NO_HISTORY

_SIMULATED_EVENTS = 100_000  # for each of the two means
_FEWEST_RUNS, _MOST_RUNS = 2, 50
_FADES_OVER = 1 / 4  # of the window; the events are added at the timescale nearest to this
_CAP_PER_EVENT = 50


def matched_start_up(process: Process, events: Events, random_state: int | None) -> Array:
    """The mean size is linear in the events that are added, so two points give the answer."""
    duration = events.durations.mean()
    wanted = len(events) / len(events.durations)
    n_runs = int(np.clip(_SIMULATED_EVENTS // wanted, _FEWEST_RUNS, _MOST_RUNS))
    seeds = np.random.SeedSequence(random_state, spawn_key=(1,)).spawn(n_runs)
    direction = np.zeros(len(process.decays))
    direction[np.abs(np.log(process.decays * duration * _FADES_OVER)).round(6).argmin()] = 1

    def mean_size(added: float) -> float:
        shared = process.shared._replace(start_up=process.shared.start_up + added * direction)
        simulate = process._replace(shared=shared).simulator(NO_HISTORY, 0.0, 2 * len(events))

        def size_of(seed: np.random.SeedSequence) -> int:
            rng = np.random.default_rng(seed)
            _, _, times = simulate(float(duration), rng, _CAP_PER_EVENT * len(events))
            return len(times)

        return float(np.mean(thread_map(size_of, seeds)))

    try:
        size = mean_size(0)
        if size >= wanted:
            return process.shared.start_up
        trial = (wanted - size) / 10 + 1
        gain = max(mean_size(trial) - size, trial / 2) / trial
    except ExplosionError:  # far too many already
        return process.shared.start_up
    return process.shared.start_up + (wanted - size) / gain * direction
