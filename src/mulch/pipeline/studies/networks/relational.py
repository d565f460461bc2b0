"""Events drawn from a relational event model, one after the other."""

from collections.abc import Sequence

import numpy as np

from mulch.events.container import Events

TERMS = "inertia() + reciprocity() + transitivity() + shift(AB-BA)"


def relational_events(
    n_nodes: int,
    n_events: int,
    effects: Sequence[float],
    spread: float,
    rng: np.random.Generator,
) -> Events:
    """With these `effects` of the TERMS. A node's log-normal activity has that `spread`."""
    activity = rng.normal(0, spread, n_nodes)
    levels = np.add.outer(activity, activity)
    np.fill_diagonal(levels, -np.inf)
    counts, last, paths = np.zeros((3, n_nodes, n_nodes))
    rows = []
    for _ in range(n_events):
        statistics = np.log1p(counts), np.log1p(counts.T), np.log1p(paths), last.T
        rates = np.exp(levels + np.tensordot(effects, statistics, 1)).ravel().cumsum()
        sender, receiver = divmod(
            int(rates.searchsorted(rng.random() * rates[-1], "right")), n_nodes
        )
        rows.append((sender, receiver))
        paths[sender] += counts[receiver] > counts[sender, receiver]
        paths[:, receiver] += counts[:, sender] > counts[sender, receiver]
        counts[sender, receiver] += 1
        last[:] = 0
        last[sender, receiver] = 1
    senders, receivers = np.transpose(rows)
    return Events(senders, receivers, np.arange(n_events), nodes=range(n_nodes))
