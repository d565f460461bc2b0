"""The BHM estimator."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mulch._checks import check_integer
from mulch._compute import Array
from mulch.events.container import Events
from mulch.events.index import Queries
from mulch.models.base import Forecaster
from mulch.models.baselines.bhm.search import local_search
from mulch.models.forecast import Forecast, decayed_counts
from mulch.models.parts.branching import ANY_PAIR, Branching
from mulch.models.parts.decay import decayed_before
from mulch.models.parts.spectral import spectral_labels
from mulch.models.parts.univariate import Sequences, UnivariateBlockModel
from mulch.models.storage import Field

_SEARCH_LIMIT = 50_000_000  # nodes × events, which is about the cost of scoring every node once


class BHM(UnivariateBlockModel):
    """The Block Hawkes Model (Junuthula, Haghdan, Xu and Devabhaktuni, 2019).

    Each block pair is one process, λ(t) = μ_ab + α_ab Σ exp(−β_ab (t − s)), and each of its events
    falls on one of its node pairs at random.

    Parameters
    ----------
    n_blocks : int
    max_moves : int
        The most single-node moves of local search; 0 keeps the spectral blocks.
    ties : {"strict", "repeat"}
        With "repeat", tied rows of one block pair excite each other.
    max_decay : float, optional
        The bound on β, by default 1 / the events' resolution. With "repeat" the likelihood
        grows without limit in β, so this bound decides it.
    empty_count : float
        The events expected of a block pair without any, over the training period.
    random_state : int or None

    Attributes
    ----------
    labels_ : pandas.Series (n,)
    mu_, alpha_, beta_ : array (K, K)
        Of the whole block pair.
    stop_reason_ : str
    """

    _fields: ClassVar = {**UnivariateBlockModel._fields, "stop_reason_": Field("", str)}

    def __init__(
        self,
        n_blocks: int = 1,
        *,
        max_moves: int = 200,
        ties: str = "strict",
        max_decay: float | None = None,
        empty_count: float = 1e-10,
        random_state: int | None = 0,
    ) -> None:
        self.n_blocks = n_blocks
        self.max_moves = max_moves
        self.ties = ties
        self.max_decay = max_decay
        self.empty_count = empty_count
        self.random_state = random_state

    def _check_params(self) -> None:
        super()._check_params()
        check_integer("max_moves", self.max_moves, 0)

    def _first_labels(self, events: Events) -> Array:
        pairs = events.coded.pairs
        n_nodes = len(events.nodes)
        linked = pairs.counts() > 0
        out_degree, in_degree = (
            np.bincount(end, linked, n_nodes) for end in (pairs.src, pairs.dst)
        )
        tau = out_degree.mean()
        weights = linked / np.sqrt((out_degree[pairs.src] + tau) * (in_degree[pairs.dst] + tau))
        return spectral_labels(events, weights, self.n_blocks, self.random_state, scaled=False)

    def _fit(self, events: Events, labels: Any) -> None:
        searching = labels is None and self.n_blocks > 1 and self.max_moves > 0
        if searching:
            what = "nodes × events for local search (max_moves=0 skips it)"
            self._refuse_size(len(events.nodes) * len(events), _SEARCH_LIMIT, what)
        partition = self._first_partition(events, labels)
        search = self._search(events, slowest=1 / events.duration)
        self.stop_reason_ = "no local search"
        if searching:
            partition, finished = local_search(events, partition, self.max_moves, search)
            self.stop_reason_ = "no node moves" if finished else "max_moves reached"
        fitted = Sequences.of(events, partition).fit(search)
        # The data say nothing of an empty block pair's α and β. The authors' optimiser leaves them
        # at its start, which matters: a first held-out event then makes the next ones likely.
        unseen = (
            0,
            self.empty_count / events.duration,
            0.5,
            min(12 / events.duration, search.fastest),
        )
        fitted = np.where(fitted[1] > 0, fitted, np.array(unseen)[:, None])
        _, self.mu_, ratio, self.beta_ = fitted.reshape(4, self.n_blocks, self.n_blocks)
        self._labels = partition.labels
        self.alpha_ = ratio * self.beta_
        self.log_likelihood_ = self._log_likelihood(events)
        self.converged_ = True

    def _log_likelihood(self, events: Events) -> float:
        partition = self.partition(events.nodes, len(self.mu_))
        sequences = Sequences.of(events, partition)
        n_pairs = partition.pair_counts().ravel()
        total = sequences.log_likelihood(self.mu_, self.alpha_, self.beta_, self.ties == "repeat")
        total -= self.mu_.ravel()[n_pairs > 0].sum() * events.duration
        return float(total - (np.diff(sequences.offsets) * np.log(np.maximum(n_pairs, 1))).sum())

    def _forecaster(self, events: Events) -> Forecaster:
        pairs = events.coded.pairs
        partition = self.partition(events.nodes, len(self.mu_))
        block_pairs = partition.block_pairs(pairs.src, pairs.dst)
        decays = self.beta_.ravel()[block_pairs[pairs.of_event]]
        nothing = pairs.src[:0]

        def forecast(start: float, window: float) -> Forecast:
            counts = partition.pair_totals(block_pairs, decayed_counts(events, start, decays))
            excited = self.alpha_ / self.beta_ * -np.expm1(-self.beta_ * window) * counts
            base = (self.mu_ * window + excited) / np.maximum(partition.pair_counts(), 1)
            return Forecast(partition.labels, base, nothing, nothing, np.zeros(0))

        return forecast

    def _intensity(self, events: Events, queries: Queries) -> Array:
        partition = self.partition(events.nodes, len(self.mu_))
        decays = self.beta_.reshape(-1, 1)
        groups = partition.block_pairs(events.coded.src, events.coded.dst)
        own = partition.block_pairs(queries.src, queries.dst)
        counts = decayed_before(groups, events.times, own, queries.times, decays, len(decays))
        rates = self.mu_.ravel()[own] + (self.alpha_ / self.beta_).ravel()[own] * counts[:, 0]
        return rates / partition.pair_counts().ravel()[own]

    def _branching(self, nodes: pd.Index) -> Branching:
        partition = self.partition(nodes, len(self.mu_))
        mu = self.mu_ / np.maximum(partition.pair_counts(), 1)
        return Branching.of_one_kind(partition, mu, ANY_PAIR, self.alpha_ / self.beta_, self.beta_)
