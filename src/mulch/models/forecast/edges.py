"""The edges of windows, on which rounded times may lie."""

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events

TINY = 1e-6  # of a window


def snapped(edges: Array, events: Events, window: float) -> Array:
    """Rounded times lie on the edges, and must not fall to either side by their last bit."""
    margin = np.maximum(TINY * window, 4 * np.abs(np.spacing(edges)))
    n_before = events.times.searchsorted(edges + margin, "right")
    return np.maximum(edges, np.append(-np.inf, events.times)[n_before])


def n_up_to(edges: Array, events: Events, window: float) -> Array:
    return events.times.searchsorted(snapped(edges, events, window), "right")
