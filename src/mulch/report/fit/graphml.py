"""The network as GraphML, which Gephi and networkx open."""

import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from mulch.analysis.causes import node_names
from mulch.events.container import Events

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GEPHIS_OWN = ("id", "label", "x", "y", "z", "size", "r", "g", "b", "color")
_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}


def to_graphml(events: Events, facts: pd.DataFrame, traits: pd.DataFrame | None) -> str:
    """An edge's weight is its number of events. The tables have a row for each node."""
    attributes = facts.set_axis(events.nodes)
    for name, trait in () if traits is None else traits.reindex(events.nodes).items():
        name = str(name)
        while name in attributes or name.lower() in _GEPHIS_OWN:
            name = f"trait {name}"
        is_whole = trait.dtype.kind == "f" and (
            (trait.dropna() % 1 == 0).all() and trait.abs().max() < 2**53
        )
        attributes[name] = trait.astype("Int64") if is_whole else trait
    return "\n".join(_lines(events, attributes)) + "\n"


def _lines(events: Events, attributes: pd.DataFrame) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    kinds = [_TYPES.get(kind.kind, "string") for kind in attributes.dtypes]
    for key, (name, kind) in enumerate(zip(attributes, kinds, strict=True)):
        yield f'<key id="k{key}" for="node" attr.name={quoteattr(_text(name))} attr.type="{kind}"/>'
    yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
    yield f'<graph edgedefault="{"un" * (events.network == "undirected")}directed">'

    ids = [quoteattr(_text(name)) for name in node_names(events)]
    for node, values in zip(ids, attributes.itertuples(index=False), strict=True):
        data = (
            f'<data key="k{key}">{_value(value, kinds[key])}</data>'
            for key, value in enumerate(values)
            if not pd.isna(value)
        )
        yield f"<node id={node}>{''.join(data)}</node>"

    pairs = events.coded.pairs
    counts = pairs.counts()
    if events.network == "undirected":
        counts = (counts + counts[pairs.reverse]) * (pairs.src < pairs.dst)
    for src, dst, count in np.column_stack((pairs.src, pairs.dst, counts))[counts > 0].tolist():
        yield f'<edge source={ids[src]} target={ids[dst]}><data key="weight">{count}</data></edge>'
    yield "</graph>\n</graphml>"


def _value(value: Any, kind: str) -> str:
    return str(value).lower() if kind == "boolean" else escape(_text(value))


def _text(value: Any) -> str:
    """XML has no way to hold most control characters, so they show their code."""
    return _NOT_IN_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", str(value))
