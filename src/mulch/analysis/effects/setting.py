"""The nodes at risk, and what is known of them and of their pairs."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._checks import check_choice, nearest, preview
from mulch._compute import Array
from mulch.analysis.effects.choices import Presence
from mulch.errors import DataWarning, InputError
from mulch.events.container import Events
from mulch.events.labels import joined
from mulch.reading.matching import positions_among
from mulch.reading.pairs import read_pairs
from mulch.reading.times.presence import periods_of


class Setting(NamedTuple):
    """The events on all nodes at risk, and what is known of those nodes."""

    events: Events
    traits: pd.DataFrame  # a row for each of them, in their order
    ties: dict[str, pd.DataFrame]  # src and dst, as positions among them, and value
    presence: Presence
    by_sender: bool

    @classmethod
    def of(
        cls,
        events: Events,
        traits: pd.DataFrame | None,
        pairs: Mapping[str, Any] | None = None,
        given: str | None = None,
        enters: str | None = None,
        leaves: str | None = None,
    ) -> "Setting":
        """The `traits` are as `read_traits` gives them."""
        check_choice("given", given, (None, "sender"))
        if given and events.network == "undirected":
            raise InputError("an undirected event has no sender to be given")
        if pairs is not None and not isinstance(pairs, Mapping):
            raise InputError("pairs must map each tie's name to its table: {'friends': table}")
        if len(events) == 0:
            raise InputError("there are no events")
        if traits is None:
            traits = pd.DataFrame(index=events.nodes)
        as_read = events
        events = events.without_idle_nodes()
        events = events.on_nodes(joined(events.nodes, traits.index))
        traits = traits.reindex(events.nodes)
        ties = {name: _ties(source, name, events) for name, source in (pairs or {}).items()}
        presence = Presence(
            np.fmax(_periods(as_read, traits, enters)[0], -np.inf),
            np.fmin(_periods(as_read, traits, leaves)[1], np.inf),
        )
        _refuse_absent(events, presence)
        return cls(events, traits, ties, presence, given == "sender")


def _ties(source: Any, name: str, events: Events) -> pd.DataFrame:
    pairs = read_pairs(source, events, name=name)
    src, dst = positions_among(events, pairs.sender, pairs.receiver)
    known = (src >= 0) & (dst >= 0)
    if not known.all():
        first = preview(pairs[["sender", "receiver"]].iloc[known.argmin()])
        message = (
            f"left out {(~known).sum():,} pair(s) of {name} with an unknown node, such as {first}"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return pd.DataFrame({"src": src, "dst": dst, "value": pairs.value})[known]


def _periods(events: Events, traits: pd.DataFrame, column: str | None) -> tuple[Array, Array]:
    if column is None:
        return np.full(len(traits), np.nan), np.full(len(traits), np.nan)
    if column not in traits:
        raise InputError(f"the traits have no column {column!r}; {nearest(column, traits.columns)}")
    return periods_of(traits[column], events)


def _refuse_absent(events: Events, presence: Presence) -> None:
    coded = events.coded
    absent = np.flatnonzero(~presence.holds(coded.src, coded.dst, events.times))
    if len(absent):
        row = absent[0]
        pair = preview(events.names[[coded.src[row], coded.dst[row]]])
        raise InputError(
            f"{len(absent):,} event(s) come before a node enters or after it leaves; the first is "
            f"that of {pair} at time {events.times[row]:.12g}"
        )
