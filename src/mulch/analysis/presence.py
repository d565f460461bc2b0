"""Who was there at the time of each event: a node is, from its first event to its last."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mulch._compute import Array
from mulch.events.container import Events


class Presence(NamedTuple):
    moments: Array  # (E,) rising numbers, the same for events at one time in one session
    stays: pd.DataFrame  # by node and session: the node, its first and last moment, its events

    @classmethod
    def of(cls, events: Events) -> "Presence":
        coded = events.coded
        sessions = np.zeros(len(events), int) if coded.session is None else coded.session
        is_new = (np.diff(coded.times) != 0) | (np.diff(sessions) != 0)
        moments = np.concatenate(([0], np.cumsum(is_new)))
        ends = pd.DataFrame({"node": np.concatenate((coded.src, coded.dst))})
        ends = ends.assign(session=np.tile(sessions, 2), moment=np.tile(moments, 2))
        stays = ends.groupby(["node", "session"]).moment.agg(["min", "max", "size"])
        return cls(moments, stays.reset_index())

    def weight(self, nodes: Array, rows: Array) -> Array:
        """At the events in `rows`: the events of all those `nodes` (a mask) that are there."""
        stays = self.stays[nodes[self.stays.node.to_numpy()]]
        length = self.moments[-1] + 2
        arriving = np.bincount(stays["min"], stays["size"], length)
        leaving = np.bincount(stays["max"] + 1, stays["size"], length)
        return np.cumsum(arriving - leaving)[self.moments[rows]]
