"""The mean and the variance of the number of events in a window, without simulating.

Each partner choice sums to 1, so with one block the whole network is a Hawkes process of one
dimension. With several blocks that is close, if future events have the children of recent ones.
"""

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events
from mulch.models.mulch.inference.process import Process

_RECENT = 2000  # events
_STEPS = 256  # of the integral for the variance


def window_moments(process: Process, events: Events, starts: Array, lengths: Array) -> Array:
    """(2, W) for windows in order, each given the events up to its start.

    Only the last variance is needed, and only that one is exact.
    """
    decays = process.decays
    children = process.children(events)
    base_rate = process.base_rate()
    to_come = process.shared.start_up.copy()  # the children that earlier events still owe
    now, seen = events.start, 0
    moments = np.zeros((2, len(starts)))
    for place, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        until = events.times.searchsorted(start, "right")
        lags = start - events.times[seen:until, None]
        to_come *= np.exp(-decays * max(start - now, 0))
        to_come += (children[seen:until] * np.exp(-decays * lags)).sum(axis=0)
        now, seen = start, until
        typical = children[max(until - _RECENT, 0) : until or _RECENT].mean(axis=0)
        n_steps = _STEPS if place == len(starts) - 1 else 1
        moments[:, place] = _moments(to_come, typical, decays, base_rate, length, n_steps)
    return moments


def _moments(
    to_come: Array, children: Array, decays: Array, base_rate: float, length: float, n_steps: int
) -> tuple[float, float]:
    """The rate is μ + β·x, where dx/dt = children × rate − β x.

    An event at time s adds itself and its descendants, g(s) in all, so the variance is ∫ g² dN.
    """
    from scipy.linalg import expm

    size = len(decays)
    rate = np.append(decays, [base_rate, 0])  # of the state: x, a constant 1, and the count
    system = np.outer(np.append(children, [0, 1]), rate)
    system[range(size), range(size)] -= decays
    step = expm(system * length / n_steps)
    state = np.zeros((size + 2, 2))  # of the network, and of one event's family
    state[: size + 1, 0] = np.append(to_come, 1)
    state[:size, 1] = children
    counts = np.zeros((n_steps + 1, 2))
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable model may pass all bounds
        for place in range(1, n_steps + 1):
            state = step @ state
            counts[place] = state[-1]
        family = 1 + counts[:0:-1, 1]
        return float(counts[-1, 0]), float(np.diff(counts[:, 0]) @ family**2)
