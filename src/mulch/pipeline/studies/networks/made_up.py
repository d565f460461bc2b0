"""Made-up networks whose groups are known: rewired ones have none, and planted ones two."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import mulch
from mulch._compute import Array
from mulch.events.container import Events

_SWAPS_PER_PAIR = 10


class Known(NamedTuple):
    events: Events
    groups: pd.Series | None  # by node; None where there are none


def rewired(events: Events, seed: int) -> Known:
    """Pairs swap ends at random. A node keeps its number of partners, and a pair its times."""
    rng = np.random.default_rng(seed)
    coded = events.coded
    ends = np.sort([coded.src, coded.dst], axis=0)
    distinct, pair_of_event = np.unique(ends, axis=1, return_inverse=True)
    pairs = distinct.T.tolist()
    taken = {frozenset(pair) for pair in pairs}
    n_swaps = _SWAPS_PER_PAIR * len(pairs)
    chosen = rng.integers(len(pairs), size=(n_swaps, 2)).tolist()
    sides = rng.integers(2, size=(n_swaps, 2)).tolist()
    for (first, second), (side, other_side) in zip(chosen, sides, strict=True):
        one, other = list(pairs[first]), list(pairs[second])
        one[side], other[other_side] = other[other_side], one[side]
        new = {frozenset(one), frozenset(other)}
        if len(new) == 2 and all(len(pair) == 2 for pair in new) and not new & taken:
            taken -= {frozenset(pairs[first]), frozenset(pairs[second])}
            taken |= new
            pairs[first], pairs[second] = one, other
    low, high = np.array(pairs)[pair_of_event].T
    upward = coded.src < coded.dst
    src, dst = np.where(upward, [low, high], [high, low])
    return _without_groups(events, src, dst)


def redrawn(events: Events, seed: int) -> Known:
    """Each mail keeps its sender, time and size; its receivers are drawn by how busy they are."""
    rng = np.random.default_rng(seed)
    coded = events.coded
    activity = np.diff(coded.timelines.offsets)
    receivers = np.empty_like(coded.dst)
    mails = pd.DataFrame({"sender": coded.src, "time": coded.times}).groupby(["sender", "time"])
    for (sender, _), rows in mails.indices.items():
        chances = activity * (np.arange(len(activity)) != sender)
        repeats = len(rows) > int(np.count_nonzero(chances))
        receivers[rows] = rng.choice(len(chances), len(rows), repeats, chances / chances.sum())
    return _without_groups(events, coded.src, receivers)


def _without_groups(events: Events, src: Array, dst: Array) -> Known:
    unit = events.time_unit and f"{events.time_unit}s"
    senders, receivers = events.nodes[src], events.nodes[dst]
    shuffled = Events(senders, receivers, events.times, time_unit=unit, network=events.network)
    return Known(shuffled, None)


def timing_only(seed: int, block_size: int = 20, alpha: float = 0.6) -> Known:
    """All pairs expect as many events. Inside the first block they reply; the others repeat."""
    excitations = np.zeros((2, 2, 6))
    excitations[:, :, 0] = alpha
    excitations[0, 0, :2] = 0, alpha
    groups = pd.Series(np.repeat([0, 1], block_size))
    model = mulch.MULCH.from_parameters(
        mu=np.full((2, 2), 0.02),
        alpha=excitations,
        kernel_weights=np.ones((2, 2, 1)),
        timescales=[0.1],
        labels=groups,
    )
    return Known(model.simulate(100, seed), groups)
