"""How much evidence of belonging together each pair's events hold."""

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events


def pair_evidence(events: Events) -> Array:
    """(P,) the evidence of each of `events.coded.pairs`, in both directions."""
    pairs = events.coded.pairs
    one_way = np.bincount(pairs.of_event, event_evidence(events), len(pairs.src))
    return one_way + one_way[pairs.reverse]


def event_evidence(events: Events) -> Array:
    """(E,) a mail to many is one decision.

    So an event that its sender makes along with m − 1 others counts 1 / m, or that many times more
    as the usual mail has receivers, and at most 1.
    """
    coded = events.coded
    ends = [coded.src, coded.dst] if events.network == "undirected" else [coded.src]
    occasions = _moments(events) * len(events.nodes) + np.array(ends)
    _, occasion, sizes = np.unique(occasions, return_inverse=True, return_counts=True)
    company = sizes[occasion].reshape(len(ends), -1).max(axis=0)
    return np.minimum(np.median(sizes) / company, 1)


def _moments(events: Events) -> Array:
    """A number for each event, which those share that had one time before any spreading."""
    step = events.preparation and events.preparation.spread_within
    times = np.floor(events.times / step) if step else events.times
    return np.cumsum(np.diff(times, prepend=times[:1]) != 0)
