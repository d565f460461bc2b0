"""Forecasts that begin after the end of observation. What lies between is simulated."""

import numpy as np

from mulch._compute import Array
from mulch._margins import coarse
from mulch.events.container import Events
from mulch.models.forecast.pairs import Forecast


def brought_near(events: Events, gap: float, cycle: float | None) -> Events:
    """Moved on by whole cycles, until the gap is about as long as the events at most.

    After that long, a simulation has forgotten what it can forget, and more would only cost time.
    """
    shift = gap - events.duration if events.duration > 0 else 0
    shift = shift // cycle * cycle if cycle else shift
    return events.retimed(lambda times: times + shift) if shift > 0 else events


def within(runs: list[Events], start: float) -> list[Events]:
    return [run.take(slice(run.times.searchsorted(start), None), start=start) for run in runs]


def frozen_after_gap(forecasts: list[Forecast], top: int) -> tuple[Array, Array, Array]:
    """The likeliest pairs, from the frozen forecast after each simulation of the gap."""
    n_nodes = forecasts[0].n_nodes
    tops = (forecast.top(top) for forecast in forecasts)
    keys = np.unique(np.concatenate([src * n_nodes + dst for src, dst, _ in tops]))
    src, dst = np.divmod(keys, n_nodes)
    chances = np.mean([-np.expm1(-own.expected(src, dst)) for own in forecasts], axis=0)
    order = np.argsort(-coarse(chances), kind="stable")[:top]
    return src[order], dst[order], chances[order]
