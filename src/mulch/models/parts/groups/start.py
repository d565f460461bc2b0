"""The best K groups in who meets whom, as the first blocks of a fit."""

import numpy as np

from mulch._compute import Array
from mulch._margins import first_best
from mulch.events.container import Events
from mulch.models.parts.groups.graph import Graph
from mulch.models.parts.groups.leiden import tuned_leiden
from mulch.models.parts.partition import Partition
from mulch.models.parts.sharing import once
from mulch.models.parts.spectral import spectral_labels


def group_partition(events: Events, n_blocks: int, random_state: int | None) -> Partition:
    """Leiden finds communities; spectral clustering also finds groups that deal with others."""

    def best() -> Partition:
        graph = Graph.of(events)
        starts = [_spectral(events, graph, n_blocks, random_state)]
        found = communities(events, random_state)
        if found.max() + 1 >= n_blocks:
            starts.append(graph.merged(found, n_blocks))
        partitions = [graph.coarsest.divided(labels, n_blocks) for labels in starts]
        polished = [graph.polished(own) for own in partitions if own.totals().all()]
        return _largest_first(polished[first_best([graph.score(own) for own in polished])])

    return once((group_partition, events.coded, n_blocks, random_state), best)


def communities(events: Events, random_state: int | None) -> Array:
    key = communities, events.coded, random_state
    return once(key, lambda: tuned_leiden(Graph.of(events), random_state))


def _spectral(events: Events, graph: Graph, n_blocks: int, random_state: int | None) -> Array:
    """The mean strength is added to each, so that nodes with few events do not stand out."""
    pairs = events.coded.pairs
    scale = 1 / np.sqrt(graph.strengths + graph.strengths.mean())
    weights = graph.weights.data * scale[pairs.src] * scale[pairs.dst]
    if events.network == "two_mode":
        weights = weights * events.at_risk.holds(pairs.src, pairs.dst)
    return spectral_labels(events, weights, n_blocks, random_state, scaled=False)


def _largest_first(partition: Partition) -> Partition:
    first_members = np.unique(partition.labels, return_index=True)[1]
    order = np.lexsort((first_members, -partition.totals(), partition.block_modes()))
    return partition._replace(labels=np.argsort(order)[partition.labels])
