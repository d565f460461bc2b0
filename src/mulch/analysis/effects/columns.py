"""The value of each term for any pair of nodes."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch._checks import nearest, preview
from mulch._compute import Array
from mulch._options import Owner, advised, options_of
from mulch.analysis.effects.formula import Factor, Term
from mulch.analysis.traits import as_levels
from mulch.errors import InputError, TermError
from mulch.events.container import Events

MOST_COLUMNS = 200
_MIRRORED = {"send": "receive", "receive": "send"}

OfPairs = Callable[[Array, Array], Array]  # from senders and receivers


class Column(NamedTuple):
    """One row of the result. A category has a column for each level but its reference."""

    factors: Term
    parts: tuple[OfPairs, ...]
    both_ways: bool  # whether an undirected pair adds up its two orders
    known: Array  # (2, n) whether each node has what it needs as a sender, and as a receiver

    @property
    def name(self) -> str:
        return ":".join(map(str, self.factors))

    def values(self, src: Array, dst: Array) -> Array:
        orders = [(src, dst), (dst, src)] if self.both_ways else [(src, dst)]
        total = np.zeros(len(src))
        for senders, receivers in orders:
            total += np.prod([part(senders, receivers) for part in self.parts], axis=0)
        return total


def columns_of(
    terms: list[Term], events: Events, traits: pd.DataFrame, ties: dict[str, pd.DataFrame]
) -> list[Column]:
    """The `traits` have a row for each of the events' nodes, in their order."""
    columns = []
    for term in terms:
        for choice in product(*(_parts(factor, events, traits, ties) for factor in term)):
            factors, parts = zip(*choice, strict=True)
            mirrored = {own._replace(kind=_MIRRORED.get(own.kind, own.kind)) for own in factors}
            both_ways = events.network == "undirected" and mirrored != set(factors)
            columns.append(Column(factors, parts, both_ways, known_for(term, events, traits)))
            if len(columns) > MOST_COLUMNS:
                raise InputError(
                    f"the terms make more than {MOST_COLUMNS} effects, one for each level of a "
                    f"category; the limit was passed at {columns[-1].name}"
                )
    return columns


def known_for(factors: Iterable[Factor], events: Events, traits: pd.DataFrame) -> Array:
    """(2, n) whether each node has the traits of these factors as a sender, and as a receiver."""
    known = np.ones((2, len(traits)), bool)
    for factor in (own for own in factors if own.kind != "tie"):
        known[_ends(factor, events)] &= traits[factor.name].notna().to_numpy()
    return known


def _ends(factor: Factor, events: Events) -> list[int]:
    """Those of a pair that it looks at."""
    one_end = {"send": [0], "receive": [1]} if events.network != "undirected" else {}
    return one_end.get(factor.kind, [0, 1])


def _parts(
    factor: Factor, events: Events, traits: pd.DataFrame, ties: dict[str, pd.DataFrame]
) -> list[tuple[Factor, OfPairs]]:
    if factor.kind == "tie":
        return [(factor, _tie(factor, events, ties))]
    trait = _trait(factor, events, traits)
    if factor.level is not None:
        levels = as_levels(trait)
        marks = (levels == _known_level(factor.level, levels)).to_numpy(float)
        if factor.kind == "same":
            return [(factor, lambda src, dst: marks[src] * marks[dst])]
        return [(factor, _of_ends(factor, marks))]
    if factor.kind == "same":
        codes, _ = trait.factorize()
        return [(factor, lambda src, dst: codes[src] == codes[dst])]

    if pd.api.types.is_numeric_dtype(trait) and factor.reference is None:
        numbers = trait.to_numpy(float, na_value=np.nan)
        if factor.kind == "difference":
            return [(factor, lambda src, dst: np.abs(numbers[src] - numbers[dst]))]
        return [(factor, _of_ends(factor, numbers))]
    if factor.kind == "difference":
        with options_of(Owner("nodes")):
            advice = advised("numbers", [factor.name])
        raise InputError(
            f"{factor} needs numbers, but has {preview(trait.dropna().unique(), 3)}; if some cells "
            f"are numbers, {advice} takes those"
        )
    return _contrasts(factor, as_levels(trait))


def _trait(factor: Factor, events: Events, traits: pd.DataFrame) -> pd.Series:
    """Missing for the nodes that this factor never looks at."""
    if factor.name not in traits:
        advice = nearest(factor.name, traits.columns)
        raise InputError(f"{factor}: the traits have no column {factor.name!r}; {advice}")
    trait = traits[factor.name]
    sides = events.at_risk.may_be[_ends(factor, events)]
    if not (sides & trait.notna().to_numpy()).any(axis=1).all():
        raise TermError(str(factor), f"{factor.name!r} is missing for all nodes that it looks at")
    return trait.where(sides.any(axis=0))


def _of_ends(factor: Factor, values: Array) -> OfPairs:
    if factor.kind == "sum":
        return lambda src, dst: values[src] + values[dst]
    return lambda src, dst: values[src if factor.kind == "send" else dst]


def _known_level(level: str, levels: pd.Series) -> str:
    if not (levels == level).any():
        advice = nearest(level, levels.dropna().unique())
        raise InputError(f"{levels.name!r} has no level {level!r}; {advice}")
    return level


def _contrasts(factor: Factor, levels: pd.Series) -> list[tuple[Factor, OfPairs]]:
    """The commonest level is the reference, unless the term names one."""
    sizes = levels.value_counts().sort_index()
    reference = _known_level(factor.reference or sizes.idxmax(), levels)
    if len(sizes) == 1:
        raise TermError(str(factor), f"it is {reference!r} for all nodes that the term looks at")
    return [
        (
            factor._replace(level=level, reference=reference),
            _of_ends(factor, (levels == level).to_numpy(float)),
        )
        for level in sizes.index.drop(reference)
    ]


def _tie(factor: Factor, events: Events, ties: dict[str, pd.DataFrame]) -> OfPairs:
    if factor.name not in ties:
        advice = nearest(factor.name, ties)
        raise InputError(f"{factor}: no table of pairs has the name {factor.name!r}; {advice}")
    at_risk, table = events.at_risk, ties[factor.name]
    keyed = table.assign(key=at_risk.keys(table.src.to_numpy(), table.dst.to_numpy()))
    listed: Any = keyed.drop_duplicates(["key", "value"]).set_index("key")
    if listed.index.has_duplicates:
        twice = listed[listed.index.duplicated()][["src", "dst"]].to_numpy()[0]
        pair = preview(events.names[twice])
        raise InputError(f"{factor}: the pair {pair} is listed with different values")
    values = np.append(listed.value, 0)  # a pair that is not listed gets the position −1
    return lambda src, dst: values[listed.index.get_indexer(at_risk.keys(src, dst))]
