"""What the models with blocks have in common."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from mulch._checks import check_choice, check_integer, check_seed, preview
from mulch._compute import Array
from mulch._options import option
from mulch.errors import InputError, NotApplicableError
from mulch.events.container import Events
from mulch.events.networks import modes_of
from mulch.events.units import Duration, to_length
from mulch.models.base import TIES, Model, Simulator
from mulch.models.parts.branching import Branching
from mulch.models.parts.draws import NO_HISTORY, History
from mulch.models.parts.partition import Partition
from mulch.models.parts.sharing import once
from mulch.models.storage import Field

LABELS = Field("n", int, below="K")


class BlockModel(Model):
    """A model whose parameters belong to pairs of blocks. New nodes join the largest block."""

    n_blocks: int
    ties: str
    random_state: int | None
    _labels: Array

    @abstractmethod
    def _first_labels(self, events: Events) -> Array:
        """The blocks to start from, for two blocks or more."""

    @property
    def labels_(self) -> pd.Series:
        """The block of each node."""
        return pd.Series(self._labels, index=self.nodes_.rename("node"), name="block")

    def _check_params(self) -> None:
        check_integer("n_blocks", self.n_blocks, 1)
        check_choice("ties", self.ties, TIES)
        check_seed(self.random_state)

    def _facts(self) -> dict[str, str]:
        sizes = np.bincount(self._labels).tolist()
        return super()._facts() | {"Nodes per block": preview(sizes, 12)}

    def _first_partition(self, events: Events, labels: Any) -> Partition:
        coarsest = Partition.coarsest(events)
        n_blocks = int(self.n_blocks)
        check_room(events, n_blocks)
        total = n_blocks * coarsest.n_blocks
        if labels is not None:
            within = given_labels(labels, events.nodes, total) % n_blocks
        elif n_blocks == 1:
            within = np.zeros(len(events.nodes), np.int64)
        else:
            start = self.get_params().get("start")
            key = type(self), events.coded, n_blocks, self.random_state, start
            within = once(key, lambda: self._first_labels(events))
        return coarsest.divided(within, n_blocks)

    def partition(self, nodes: pd.Index, n_blocks: int) -> Partition:
        """The fitted blocks, on `nodes` that begin with the model's own."""
        fitted = Partition(self._labels, n_blocks, self.network_ == "two_mode")
        if len(nodes) == len(self._labels):
            return fitted
        largest = [(fitted.totals() * (fitted.block_modes() == mode)).argmax() for mode in (0, 1)]
        new = np.take(largest, modes_of(nodes[len(self._labels) :], self.network_))
        return fitted._replace(labels=np.concatenate((self._labels, new)))


class BlockHawkesModel(BlockModel):
    """A block model that is a branching process: it simulates exactly, and may be unstable."""

    @abstractmethod
    def _branching(self, nodes: pd.Index) -> Branching: ...

    @property
    def spectral_radius_(self) -> float:
        """The growth per generation of events; below 1 the process is stable."""
        return float(self._branching(self.nodes_).radii().max())

    def _facts(self) -> dict[str, str]:
        stable = "stable" if self.spectral_radius_ < 1 else "unstable"
        return super()._facts() | {"Spectral radius": f"{self.spectral_radius_:.3f} ({stable})"}

    def expected_counts(self, duration: Duration) -> Array:
        """(K, K) stationary mean events of one node pair of each block pair; inf if unstable."""
        self._require_fitted()
        rates = self._branching(self.nodes_).pair_rates()
        return (
            rates
            * (2 if self.network_ == "undirected" else 1)
            * to_length(duration, self.time_unit_, "duration", is_fitted=True)
        )

    def _simulate(self, duration: float, rng: np.random.Generator, max_events: int) -> Any:
        return self._branching(self.nodes_).simulator(NO_HISTORY)(duration, rng, max_events)

    def _simulator(self, history: Events) -> Simulator:
        return self._branching(history.nodes).simulator(History.of(history))


def check_room(events: Events, n_blocks: int) -> None:
    coarsest = Partition.coarsest(events)
    if n_blocks > (n_nodes := coarsest.totals().min()):
        nodes = "nodes of one mode" if coarsest.two_mode else "nodes"
        raise NotApplicableError(
            f"{option('n_blocks', n_blocks)} is more than the number of {nodes}, {n_nodes}"
        )


def given_labels(labels: Any, nodes: pd.Index, n_blocks: int) -> Array:
    """A user's mapping from node to block, as an array over `nodes`."""
    if not hasattr(labels, "items"):
        raise InputError("labels must map each node to its block: a dict or a pandas Series")
    mapping = dict(labels.items())
    if missing := [node for node in nodes if node not in mapping]:
        raise InputError(f"labels has no block for {len(missing)} node(s): {preview(missing)}")
    blocks = [mapping[node] for node in nodes]
    if wrong := set(blocks) - set(range(n_blocks)):
        raise InputError(
            f"labels must be whole numbers below n_blocks={n_blocks}, got {preview(wrong)}"
        )
    return np.array(blocks, dtype=np.int64)
