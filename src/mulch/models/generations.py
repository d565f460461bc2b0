"""Exact simulation, one generation at a time, for Hawkes models without blocks."""

from collections.abc import Callable

import numpy as np

from mulch._compute import Array
from mulch.errors import ExplosionError


def simulate_generations(
    base_rates: Array,
    mean_children: Array,
    draw_children: Callable[[Array], tuple[Array, Array]],
    duration: float,
    rng: np.random.Generator,
    max_events: int,
) -> tuple[Array, Array]:
    """The dimension and time of every event on [0, duration].

    `draw_children` takes one parent dimension per child, and returns the children's dimensions
    and delays.
    """
    dimensions: list[Array] = []
    times: list[Array] = []
    means, total = base_rates * duration, 0
    while True:
        # Children past the end are drawn and then dropped, so a draw may exceed the cap a little.
        if means.sum() > 4 * max_events + 1000:
            raise ExplosionError.at_cap(max_events)
        sources = np.repeat(np.arange(len(means)), rng.poisson(means))
        if not times:
            dimension, time = sources, rng.uniform(0, duration, len(sources))
        else:
            dimension, delay = draw_children(dimensions[-1][sources])
            time = times[-1][sources] + delay
        dimensions.append(dimension[time <= duration])
        times.append(time[time <= duration])
        total += len(times[-1])
        if total > max_events:
            raise ExplosionError.at_cap(max_events)
        if len(times[-1]) == 0:
            return np.concatenate(dimensions), np.concatenate(times)
        means = mean_children[dimensions[-1]]


def draw_by_row(cumulative: Array, rows: Array, rng: np.random.Generator) -> Array:
    """One column for each of `rows`, given (R, C) cumulative weights over the flattened matrix."""
    width, flat = cumulative.shape[1], cumulative.ravel()
    low = np.where(rows > 0, flat[rows * width - 1], 0.0)
    drawn = np.searchsorted(flat, rng.uniform(low, cumulative[rows, -1]), side="right")
    return np.clip(drawn - rows * width, 0, width - 1)
