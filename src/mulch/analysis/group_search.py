"""How many groups there are in who meets whom, if any.

Validation likelihood is too noisy for this: meaningless blocks gain about as much as real ones.
So each candidate has to pay for describing its blocks, out of what it explains of all events.
Candidates are not refined, since refinement finds gains in noise where nodes have few events.
"""

from collections.abc import Callable

import pandas as pd

from mulch._margins import first_best
from mulch.events.container import Events
from mulch.models.mulch.model import MULCH
from mulch.models.parts.groups.count import count_groups
from mulch.models.parts.groups.graph import Graph
from mulch.models.parts.groups.leiden import MOST_GROUPS
from mulch.models.parts.groups.start import communities, group_partition

NODES_PER_BLOCK = 3  # the least, on average
_FAINT_GROUPS = 2  # tried beyond those that stand out in the spectrum
_COST_PER_BLOCK_PAIR = 4  # in log-likelihood: about the parameters that shrinkage leaves free
_CLEARLY_BETTER = 5  # in log-likelihood; up to here the fewer blocks win
# The worth that groups need, in units of their entropy. With less, most nodes' places are guesses.
_FIRM = 1.25
# Among many nodes a fit is dear, so who meets whom must make groups firm on its own, and firmer.
_MANY_NODES, _FIRM_AMONG_MANY = 1000, 2


def count_of_groups(
    one_block: MULCH, events: Events, counts: list[int] | None, progress: Callable[[str], None]
) -> int:
    """The best number of blocks for `start="groups"`, from `counts` if they are given."""
    if counts is not None and set(counts) == {1}:
        return 1
    graph = Graph.of(events)
    seed = one_block.random_state
    most = min(MOST_GROUPS, graph.coarsest.totals().min() // NODES_PER_BLOCK)
    worths: dict[int, float] = {}

    def worth(count: int) -> float:
        if count not in worths:
            progress(f"trying {count} groups")
            partition = group_partition(events, count, seed)
            model = one_block.for_validation()
            without = model.clone().fit(events).log_likelihood_
            model.set_params(n_blocks=count).fit(events, pd.Series(partition.labels, events.nodes))
            cost = partition.entropy() + _COST_PER_BLOCK_PAIR * (partition.possible().sum() - 1)
            worths[count] = model.log_likelihood_ - without - cost + graph.score(partition)
        return worths[count]

    def are_firm(count: int) -> bool:
        partition = group_partition(events, count, seed)
        if len(events.nodes) <= _MANY_NODES:
            return worth(count) > _FIRM * partition.entropy()
        needed = _FIRM_AMONG_MANY * partition.entropy()
        return graph.score(partition) > needed and worth(count) > needed

    if counts is None or 1 in counts:
        n_clear = count_groups(graph, max(most, 1))
        if n_clear == 1 or not are_firm(n_clear):
            return 1
    if counts is None:
        n_communities = communities(events, seed).max() + 1
        suggested = [*range(n_clear, n_clear + _FAINT_GROUPS + 1), n_communities]
        counts = [min(count, most) for count in suggested]
    counts = sorted({int(count) for count in counts} - {1})
    if len(counts) == 1:
        return counts[0]
    return counts[int(first_best([worth(count) for count in counts], _CLEARLY_BETTER))]


def show_in_partners(events: Events, count: int, seed: int | None) -> bool:
    """Whether who meets whom alone pays for describing so many groups."""
    return Graph.of(events).score(group_partition(events, count, seed)) > 0
