"""The pairs that each event was chosen from: all those at risk, or a sample of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mulch._compute import Array, offsets_of
from mulch.events.container import Events
from mulch.events.index import Queries
from mulch.models.base import Model

MOST_ROWS = 5_000_000  # pairs at risk, summed over the sets
_SAMPLED_SHARE = 0.8  # of that
_FEWEST_DRAWS, _MOST_DRAWS = 9, 200  # for each event
_RECENT = 30  # events, of the network or of the sender, that a third of the draws come from
_LEAST_INTENSITY = 1e-12  # relative to the highest; a pair that a model rules out needs a logarithm


class Presence(NamedTuple):
    """When each node is at risk, both ends included."""

    enters: Array
    leaves: Array
    known: Array | None = None  # (2, n) whether it has the traits to be a sender, and a receiver
    limits: tuple[Callable[[Array, Array], Array], ...] = ()  # further tests that a pair must pass

    def holds(self, src: Array, dst: Array, times: Array) -> Array:
        has_entered = np.maximum(self.enters[src], self.enters[dst]) <= times
        present = has_entered & (times <= np.minimum(self.leaves[src], self.leaves[dst]))
        if self.known is not None:
            present &= self.known[0, src] & self.known[1, dst]
        for limit in self.limits:
            present &= limit(src.ravel(), dst.ravel()).reshape(src.shape)
        return present

    def rows(self, events: Events) -> Array:
        """The events to be explained. The others are still part of the past."""
        return np.flatnonzero(self.holds(events.coded.src, events.coded.dst, events.times))

    def periods(self, times: Array) -> Array:
        """Equal for times at which the same nodes are present."""
        entered = np.sort(self.enters).searchsorted(times, "right")
        return entered + np.sort(self.leaves).searchsorted(times)


class Choices(NamedTuple):
    """Sets of pairs, one after the other, with a row for each pair."""

    offsets: Array  # (S + 1,)
    events: Array  # (S,) an event of each set; with a history, they are in order
    src: Array
    dst: Array
    observed: Array  # the set's events on this pair
    corrections: Array | None = None  # in a sample: −log of how often it is expected to be drawn
    n_draws: int | None = None


def choices_of(
    events: Events,
    presence: Presence,
    by_sender: bool,
    with_history: bool,
    most_rows: int,
    rng: np.random.Generator,
) -> Choices:
    """Events share a set if they had the same pairs to choose from, and the same past."""
    coded = events.coded
    moments = _moments(events) if with_history else presence.periods(events.times)
    keys = moments * len(events.nodes) + (coded.src if by_sender else 0)
    rows = presence.rows(events)
    _, firsts, set_of_event = np.unique(keys[rows], return_index=True, return_inverse=True)
    set_size = events.at_risk.may_be[1].sum() if by_sender else events.at_risk.n_pairs
    if len(firsts) * int(set_size) <= most_rows:
        return _all_pairs(events, presence, by_sender, rows[firsts], set_of_event)
    sampler = _Sampler(events, by_sender, with_history)
    return sampler.choices(presence, int(_SAMPLED_SHARE * most_rows), rng)


def log_intensities(model: Model, events: Events, choices: Choices) -> Array:
    aligned = model.aligned(events)
    places = aligned.nodes.get_indexer(events.nodes)
    times = np.repeat(events.times[choices.events], np.diff(choices.offsets))
    runs = aligned.sessions()
    first_events = offsets_of(np.array([len(run) for run in runs]))
    cuts = choices.offsets[choices.events.searchsorted(first_events)]
    rates = np.empty(len(times))
    for run, rows in zip(runs, map(slice, cuts[:-1], cuts[1:]), strict=True):
        queries = Queries(places[choices.src[rows]], places[choices.dst[rows]], times[rows])
        rates[rows] = model.coded_intensity(run, queries)
    return np.log(np.maximum(rates, _LEAST_INTENSITY * rates.max()))


def _moments(events: Events) -> Array:
    """For each event, the first one at the same time of the same session."""
    is_new = np.diff(events.times, prepend=np.nan) != 0
    if events.coded.session is not None:
        is_new |= np.diff(events.coded.session, prepend=-1) != 0
    return np.flatnonzero(is_new)[np.cumsum(is_new) - 1]


def _all_pairs(
    events: Events, presence: Presence, by_sender: bool, firsts: Array, set_of_event: Array
) -> Choices:
    at_risk, coded = events.at_risk, events.coded
    senders, receivers = map(np.flatnonzero, at_risk.may_be)
    if by_sender:
        src = np.repeat(coded.src[firsts], len(receivers))
        dst = np.tile(receivers, len(firsts))
    else:
        pairs = at_risk.among(np.repeat(senders, len(receivers)), np.tile(receivers, len(senders)))
        src, dst = (np.tile(end, len(firsts)) for end in pairs)
    sets = np.repeat(np.arange(len(firsts)), len(src) // len(firsts))
    kept = (src != dst) & presence.holds(src, dst, events.times[firsts][sets])
    src, dst, sets = src[kept], dst[kept], sets[kept]

    n_keys = len(events.nodes) ** 2
    wanted = set_of_event * n_keys + at_risk.keys(coded.src, coded.dst)[presence.rows(events)]
    rows = (sets * n_keys + at_risk.keys(src, dst)).searchsorted(wanted)
    observed = np.bincount(rows, minlength=len(src))
    return Choices(offsets_of(np.bincount(sets)), firsts, src, dst, observed)


class _Sampler:
    """Sets each event beside a few other pairs (nested case-control sampling).

    A history puts nearly all weight on a few pairs, which even draws would miss. So then a third
    of the draws are the pairs of earlier events, and a third those of recent ones. The estimates
    stay right, since each pair is discounted by how likely it was to be drawn (McFadden, 1978).
    """

    def __init__(self, events: Events, by_sender: bool, with_history: bool) -> None:
        self.events, self.by_sender, self.with_history = events, by_sender, with_history
        self.at_risk = events.at_risk
        src, dst, rows = events.coded.src, events.coded.dst, np.arange(len(events))
        if events.network == "directed":  # an event also makes its reply likely
            src, dst, rows = np.append(src, dst), np.append(dst, src), np.append(rows, rows)
        # The past pairs stand in one list: by sender if that is given, and then in order.
        stamps = src * by_sender * len(events) + rows
        order = np.argsort(stamps, kind="stable")
        self.stamps, self.src, self.dst = stamps[order], src[order], dst[order]
        self.places = np.sort(
            self.at_risk.keys(self.src, self.dst) * len(order) + np.arange(len(order))
        )

    def choices(self, presence: Presence, n_rows: int, rng: np.random.Generator) -> Choices:
        events, coded = self.events, self.events.coded
        rows = presence.rows(events)
        n_draws = int(np.clip(n_rows // len(rows) - 1, _FEWEST_DRAWS, _MOST_DRAWS))
        n_sets = min(len(rows), max(1, n_rows // (n_draws + 1)))
        chosen = np.sort(rng.choice(rows, n_sets, replace=False))
        shape = n_sets, n_draws + 1
        senders, receivers = map(np.flatnonzero, self.at_risk.may_be)
        dst = rng.choice(receivers, shape)
        if self.by_sender:
            src = np.repeat(coded.src[chosen, None], n_draws + 1, axis=1)
            evenly = 1 / len(receivers)
        else:
            src = rng.choice(senders, shape)
            evenly = self.at_risk.orientations / len(senders) / len(receivers)

        spans = self._spans(chosen) if self.with_history else []
        source = rng.integers(1 + len(spans), size=shape, dtype=np.int8)
        for which, (first, end) in enumerate(spans):
            drawn = (source == which) & (first < end)
            places = (first + rng.random(shape) * (end - first)).astype(np.int64)[drawn]
            src[drawn], dst[drawn] = self.src[places], self.dst[places]
        src[:, 0], dst[:, 0] = coded.src[chosen], coded.dst[chosen]

        chances = np.full(shape, evenly)
        keys = self.at_risk.keys(src, dst) * len(self.places)
        for first, end in spans:
            counts = self.places.searchsorted(keys + end) - self.places.searchsorted(keys + first)
            chances += np.where(first < end, counts / np.maximum(end - first, 1), evenly)
        kept = (src != dst) & presence.holds(src, dst, events.times[chosen, None])
        observed = np.zeros(shape, np.int8)
        observed[:, 0] = 1
        return Choices(
            offsets=offsets_of(kept.sum(axis=1)),
            events=chosen,
            src=src[kept],
            dst=dst[kept],
            observed=observed[kept],
            corrections=-np.log(chances[kept] * (n_draws + 1) / (1 + len(spans))),
            n_draws=n_draws,
        )

    def _spans(self, chosen: Array) -> list[tuple[Array, Array]]:
        """Where the earlier and the recent pairs of each event stand in the list, as columns."""
        events = self.events
        own_list = events.coded.src[chosen, None] * self.by_sender * len(events)
        first = self.stamps.searchsorted(own_list)
        end = self.stamps.searchsorted(own_list + _moments(events)[chosen, None])
        return [(first, end), (np.maximum(first, end - _RECENT), end)]
