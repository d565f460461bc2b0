"""The edges of windows, on which rounded times may lie."""

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events

TINY = 1e-6  # of a window


def n_up_to(edges: Array, events: Events, window: float) -> Array:
    """Rounded times lie on the edges, and must not fall to either side by their last bit."""
    margin = np.maximum(TINY * window, 4 * np.abs(np.spacing(edges)))
    return events.times.searchsorted(edges + margin, "right")


def snapped(edges: Array, events: Events, window: float) -> Array:
    """Each moved up to the last event that counts as on it."""
    return np.maximum(edges, np.append(-np.inf, events.times)[n_up_to(edges, events, window)])
