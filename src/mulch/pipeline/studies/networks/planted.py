"""Made-up networks with planted groups, one for each ordinary condition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch.events.container import Events
from mulch.pipeline.studies.networks.made_up import Known

_DAYS = 100
_REPLY_DELAY = 0.02  # days


class Planted(NamedTuple):
    title: str
    sizes: Sequence[int]  # of the groups; in two modes, each mode has these
    talks: float = 20  # that a node starts, on average
    loyalty: float = 0.7  # the share of talks kept to the favoured group; the rest go to anyone
    favoured: int = 0  # how many groups further on that one is
    pieces: int = 1  # the groups are dealt out among these, and no talk leaves its piece
    inequality: float = 0.5  # the spread of the logarithm of the nodes' activity
    own_appeal: bool = False  # how often a node is turned to has nothing to do with its activity
    burst: float = 2  # events in a talk, on average
    to_group: float = 0  # the share of talks that are one mail to the whole favoured group
    to_everyone: float = 0  # the same, to the whole piece
    stars: bool = False  # each talk is with the first node of the group
    in_days: bool = False  # times are rounded to days, and then spread as `mulch fit` does
    network: str = "directed"

    def known(self, seed: int) -> Known:
        rng = np.random.default_rng(seed)
        groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        names = rng.permutation(len(groups))
        rows = np.concatenate(self._talks(groups, rng), axis=1)
        senders, receivers = names[rows[:2].astype(int)]
        times = np.floor(rows[2]) if self.in_days else rows[2]
        events = Events(senders, receivers, times, time_unit="d", network=self.network)
        if self.in_days:
            events = events.spread_ties(seed)
        truth = pd.Series(groups, names)[events.names].set_axis(events.nodes)
        return Known(events, truth + len(self.sizes) * events.at_risk.modes)

    def _talks(self, groups: Array, rng: np.random.Generator) -> list[Array]:
        """For each talk, the senders, receivers and times of its events."""
        activity = rng.lognormal(sigma=self.inequality, size=len(groups))
        appeal = rng.permutation(activity) if self.own_appeal else activity
        n_talks = round(self.talks * len(groups))
        starters = rng.choice(len(groups), n_talks, p=activity / activity.sum())
        members = [np.flatnonzero(groups == group) for group in range(len(self.sizes))]
        in_piece = [np.flatnonzero(groups % self.pieces == own) for own in range(self.pieces)]
        talks = []
        for starter in starters:
            favoured = members[(groups[starter] + self.favoured) % len(members)]
            anyone = in_piece[groups[starter] % self.pieces]
            kind, time = rng.random(), rng.uniform(0, _DAYS)
            is_mail = kind < self.to_everyone + self.to_group
            if is_mail:
                others = anyone if kind < self.to_everyone else favoured
            else:
                others = favoured if rng.random() < self.loyalty else anyone
            if self.stars:
                others = others[:1]
            if self.network != "two_mode":
                others = others[others != starter]
            if is_mail:
                talks.append(np.array(np.broadcast_arrays(starter, others, time)))
            elif len(others):
                partner = rng.choice(others, p=appeal[others] / appeal[others].sum())
                talks.append(self._burst(starter, partner, time, rng))
        return talks

    def _burst(self, starter: int, partner: int, time: float, rng: np.random.Generator) -> Array:
        length = rng.geometric(1 / self.burst)
        is_reply = (np.arange(length) % 2 == 1) & (self.network != "two_mode")
        times = time + rng.exponential(_REPLY_DELAY, length).cumsum()
        senders = np.where(is_reply, partner, starter)
        return np.array([senders, starter + partner - senders, times])


_COMPANY = (30, 25, 20, 15, 10, 10)
_UNEQUAL = (120, 60, 30, 15, 8, 5)
_MANY_PIECES = tuple(max(round(120 / rank), 3) for rank in range(1, 131))

GRID = (
    Planted("2 groups, 30 nodes", [15] * 2),
    Planted("3 groups, 30 nodes with few events", [10] * 3, talks=4),
    Planted("5 groups", [20] * 5),
    Planted("10 groups", [15] * 10),
    Planted("20 groups", [12] * 20),
    Planted("50 groups of 8", [8] * 50),
    Planted("4 faint groups", [40] * 4, loyalty=0.3),
    Planted("4 sparse groups", [100] * 4, talks=3),
    Planted("Sizes from 5 to 120", _UNEQUAL),
    Planted("1,000 nodes in 8 groups", [125] * 8, talks=6),
    Planted("5,000 nodes in 20 groups", [250] * 20, talks=5, burst=1.2),
    Planted("Hubs", [40] * 5, talks=10, inequality=1.5),
    Planted("Some mostly send, and some mostly receive", [30] * 4, inequality=1, own_appeal=True),
    Planted("Long bursts", [20] * 4, talks=8, burst=15),
    Planted("Undirected", [20] * 6, network="undirected"),
    Planted("Complete, and only the weights differ", [10] * 4, 300, 0.15, inequality=0.2, burst=1),
    Planted("Nearly complete, with hubs", [15] * 4, 200, 0.3, inequality=1.2, burst=1),
    Planted("Mails to the group and to everyone", [12] * 6, 10, to_group=0.3, to_everyone=0.1),
    Planted("Some mails to everyone", _COMPANY, 15, to_everyone=0.05),
    Planted("Some mails to everyone, in whole days", _COMPANY, 15, to_everyone=0.05, in_days=True),
    Planted("2 roles that deal with each other", [30] * 2, favoured=1),
    Planted("5 roles in a ring", [20] * 5, favoured=1),
    Planted("Two modes, 3 groups each", [20] * 3, network="two_mode"),
    Planted("Two modes, 15 groups each", [10] * 15, network="two_mode"),
    Planted("30 separate cliques of 8", [8] * 30, pieces=30),
    Planted("3 separate stars", [12] * 3, talks=3, pieces=3, stars=True),
    Planted("4 separate pieces of 3 groups", [12] * 12, pieces=4),
    Planted("130 separate pieces", _MANY_PIECES, talks=4, pieces=130, inequality=1),
)

NO_GROUPS = (
    Planted("8 nodes", [8]),
    Planted("30 nodes with few events", [30], talks=4),
    Planted("300 nodes, sparse", [300], talks=2),
    Planted("Hubs", [100], talks=10, inequality=1.5),
    Planted("Some mostly send, and some mostly receive", [80], 30, inequality=1, own_appeal=True),
    Planted("The same, without replies", [30], 100, inequality=1.2, own_appeal=True, burst=1),
    Planted("Long bursts", [40], talks=8, burst=15),
    Planted("Nearly complete, with hubs", [30], talks=200, inequality=1.2, burst=1),
    Planted("Some mails to everyone", [60], talks=15, to_everyone=0.05),
    Planted("Two modes", [40], network="two_mode"),
)
