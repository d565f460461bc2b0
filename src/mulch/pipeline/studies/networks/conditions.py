"""Made-up networks, one for each ordinary condition. None is drawn from a Hawkes model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.events.container import Events

Profile = Callable[[Array], Array]  # from times in days to how busy it is then, at most 1


def _steady(days: Array) -> Array:
    return np.ones(len(days))


def _office_hours(days: Array) -> Array:
    is_open = (days % 1 > 0.35) & (days % 1 < 0.75) & (days % 7 < 5)
    return np.where(is_open, 1, 0.02)


def _daytime(days: Array) -> Array:
    return np.maximum(np.sin(2 * np.pi * (days - 0.25)), 0)


class Condition(NamedTuple):
    title: str
    per_day: float = 120  # events, when it is busiest
    n_nodes: int = 20
    days: float = 40
    window: str = "1d"
    burst: float = 2  # events in a conversation, on average
    inequality: float = 0.5  # the spread of the logarithm of the nodes' activity
    partners: int | None = 6  # of each node; by default any other
    pieces: int = 1
    recipients: float = 1  # of a message, on average
    stay: float = 1  # the share of the time for which a node is there
    profile: Profile = _steady
    wander: float = 0  # the spread of the daily steps in the logarithm of the level
    rounding: float = 0  # days
    network: str = "directed"
    n_sessions: int = 1
    session_spread: float = 0  # of the logarithm of the sessions' levels


CONDITIONS = (
    Condition("Steady"),
    Condition("Very rare: 0.02 a window", per_day=0.02, days=2000, burst=1),
    Condition("Rare: 0.3 a window", per_day=0.3, days=200, burst=1),
    Condition("Few: 3 a window", per_day=3, burst=1),
    Condition("20 a window, without bursts", per_day=20, burst=1),
    Condition("Long bursts", per_day=100, burst=12),
    Condition("Four nodes, all in touch", n_nodes=4, partners=None),
    Condition("2,000 nodes, sparse", per_day=200, n_nodes=2000, days=30, partners=3),
    Condition("Ten separate pieces", per_day=200, n_nodes=40, pieces=10),
    Condition("Very unequal nodes", inequality=2),
    Condition("Mails to many", per_day=100, burst=1, recipients=8, partners=None),
    Condition("Times rounded to days", rounding=1, days=80, per_day=40, window="3d"),
    Condition("Nights and weekends, by the day", per_day=500, profile=_office_hours),
    Condition(
        "Nights and weekends, 6 hours", per_day=200, days=25, window="6h", profile=_office_hours
    ),
    Condition("Five days with nights, 3 hours", per_day=900, days=5, window="3h", profile=_daytime),
    Condition("A wandering level", wander=0.2),
    Condition("Growing tenfold", per_day=200, profile=lambda days: 10 ** (days / 40 - 1)),
    Condition("Ended before the windows", profile=lambda days: 1.0 * (days < 20)),
    Condition("Ending among the windows", profile=lambda days: 1.0 * (days < 34)),
    Condition("Nodes that come and go", per_day=1200, n_nodes=60, stay=0.4),
    Condition("Undirected", network="undirected"),
    Condition("Two-mode", network="two_mode"),
    Condition("Sessions that are alike", days=15, n_sessions=4),
    Condition("Sessions, busy and quiet", days=15, n_sessions=4, session_spread=0.5),
)


def events_under(condition: Condition, rng: np.random.Generator) -> Events:
    pairs, chances = _pairs(condition, rng)
    levels = rng.lognormal(0, condition.session_spread, condition.n_sessions)
    runs = [_run(condition, pairs, chances, level, rng) for level in levels]
    src, dst, times = (np.concatenate(column) for column in zip(*runs, strict=True))
    sessions = np.repeat(np.arange(len(runs)), [len(run[0]) for run in runs])
    step = condition.rounding
    events = Events(
        src,
        dst,
        times // step * step if step else times,
        start=0,
        end=condition.days - step,
        time_unit="d",
        network=condition.network,
        sessions=sessions if len(runs) > 1 else None,
    )
    return events.spread_ties(0) if step else events


def _pairs(condition: Condition, rng: np.random.Generator) -> tuple[Array, Array]:
    """Nodes of one piece are `pieces` apart."""
    size = condition.n_nodes // condition.pieces
    if condition.partners is None:
        steps = np.tile(np.arange(1, size), (condition.n_nodes, 1))
    else:
        steps = rng.integers(1, size, (condition.n_nodes, condition.partners))
    src = np.repeat(np.arange(condition.n_nodes), steps.shape[1])
    dst = (src + steps.ravel() * condition.pieces) % condition.n_nodes
    activity = rng.lognormal(0, condition.inequality, condition.n_nodes)
    chances = activity[src] * activity[dst]
    return np.array([src, dst]), chances / chances.sum()


def _run(
    condition: Condition, pairs: Array, chances: Array, level: float, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    days = condition.days
    walk = np.exp(np.cumsum(rng.normal(0, condition.wander, int(days) + 1)))
    walk /= walk.mean()
    expected = level * condition.per_day * days / condition.burst / condition.recipients
    starts = rng.uniform(0, days, rng.poisson(expected * walk.max()))
    busyness = condition.profile(starts) * walk[starts.astype(int)] / walk.max()
    starts = starts[rng.random(len(starts)) < busyness]
    src, dst = pairs[:, rng.choice(len(chances), len(starts), p=chances)]

    arrivals = rng.uniform(-condition.stay * days, days, condition.n_nodes)
    since = starts - arrivals[[src, dst]]
    are_there = ((since >= 0) & (since <= condition.stay * days)).all(axis=0)
    sizes = rng.geometric(1 / condition.burst, len(starts)) * (are_there | (condition.stay == 1))
    src, dst, times = (np.repeat(column, sizes) for column in (src, dst, starts))
    times += rng.exponential(0.005, len(times))
    if condition.network == "directed" and condition.burst > 1:
        src, dst = np.where(rng.random(len(src)) < 0.4, [dst, src], [src, dst])

    copies = rng.geometric(1 / condition.recipients, len(src))
    src, dst, times = (np.repeat(column, copies) for column in (src, dst, times))
    if condition.recipients > 1:
        dst = (src + rng.integers(1, condition.n_nodes, len(src))) % condition.n_nodes
    inside = times < days
    return src[inside], dst[inside], times[inside]
