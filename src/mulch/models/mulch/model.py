"""The MULCH estimator."""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from mulch._checks import check_choice, check_integer, check_number
from mulch._compute import Array
from mulch.errors import InputError
from mulch.events.container import Events, as_labels
from mulch.events.units import Duration, to_length, to_seconds
from mulch.metrics.goodness import GoodnessOfFit
from mulch.models.base import Forecaster, generator
from mulch.models.mulch.diagnostics import profile_intervals, rescaled_gaps
from mulch.models.mulch.estimation import Estimator
from mulch.models.mulch.kernels import KERNELS, PerExcitationKernel
from mulch.models.mulch.likelihood import Design, Likelihood
from mulch.models.mulch.parameters import EXCITATIONS, Activity, Parameters, offspring
from mulch.models.mulch.prediction import forecast
from mulch.models.mulch.refinement import RULES, Refined, refine
from mulch.models.mulch.stability import stabilised
from mulch.models.parts.blocks import LABELS, BlockHawkesModel, given_labels
from mulch.models.parts.branching import Branching
from mulch.models.parts.spectral import spectral_labels
from mulch.models.storage import Field, checked_fields

_AUTO_DECAYS = 8
_MAX_BLOCKS = 300  # the solver keeps a Hessian for each of the K² block pairs


class MULCH(BlockHawkesModel):
    """The Multivariate Community Hawkes model (Soliman, Zhao, Huang, Paul and Xu, ICML 2022).

    For i in block a and j in block b,

        λ_ij(t) = μ_ab + Σ_k α_abk Σ_{events s < t that excite i→j in way k} γ_ab(t − s),
        γ_ab(t) = Σ_q C_abq β_q exp(−β_q t).

    Parameters
    ----------
    n_blocks : int
        K. Blocks start from spectral clustering of the count matrix.
    timescales : "auto" or sequence of durations
        1/β, as numbers in the events' unit or as "2h". "auto" is a geometric grid of up to
        eight, from the events' resolution to their span.
    excitations : {2, 4, 6}
        How many to use of: self, reciprocal, turn continuation, generalized reciprocity, allied
        continuation and allied reciprocity.
    ties : {"strict", "repeat"}
        With "repeat", as in the authors' code, tied rows of one pair excite each other.
    max_refine : int
        The most sweeps of likelihood refinement.
    random_state : int or None
        Seeds the spectral start.
    refinement : {"monotone", "published"}
        "monotone" tries fewer moves where the authors' rule gives up. Neither lowers ℓ.
    floor : float, optional
        An absolute lower bound on μ and α (the paper's is 1e-7). By default α may be zero, and μ
        stays above a millionth of the mean rate, whatever the unit of time.
    kernel : {"shared", "per_excitation"}
        One C per block pair, as in the paper, or one per block pair and excitation.
    shrinkage : float
        Pulls each block pair toward the one-block fit, with the weight of this many events.
    node_activity : float, optional
        Multiplies μ by a sender and a receiver factor, each pulled toward 1 with the weight of
        this many events.
    max_radius : float, optional
        A bound on the spectral radius; below 1, the fit is stable. It is imposed once the
        blocks are final.

    Attributes
    ----------
    labels_ : pandas.Series (n,)
    mu_ : array (K, K)
    alpha_ : array (K, K, 6)
    kernel_weights_ : array (K, K, Q), or (K, K, 6, Q) for a kernel per excitation
    timescales_ : array (Q,)
        In the events' unit.
    activity_ : pandas.DataFrame (n, 2)
    spectral_radius_ : float
    log_likelihood_ : float
    log_likelihood_path_ : array
        At the start, and after each sweep of refinement; before any bound on the radius.
    converged_ : bool
        Whether the parameters of every block pair met the solver's tolerance.
    stop_reason_ : str
        Why refinement stopped.
    """

    _fields: ClassVar = {
        "mu_": Field("K K"),
        "alpha_": Field("K K 6"),
        "timescales_": Field("Q", sign="positive"),
        "kernel_weights_": Field("K K Q | K K 6 Q"),
        "_labels": LABELS,
        "_activity": Field("2 n", sign="positive"),
        "log_likelihood_path_": Field("S", sign="any"),
        "stop_reason_": Field("", str),
    }

    def __init__(
        self,
        n_blocks: int = 1,
        timescales: Any = "auto",
        excitations: int = 6,
        ties: str = "strict",
        max_refine: int = 15,
        random_state: int | None = 0,
        *,
        refinement: str = "monotone",
        floor: float | None = None,
        kernel: str = "shared",
        shrinkage: float = 0.0,
        node_activity: float | None = None,
        max_radius: float | None = None,
    ) -> None:
        self.n_blocks = n_blocks
        self.timescales = timescales
        self.excitations = excitations
        self.ties = ties
        self.max_refine = max_refine
        self.random_state = random_state
        self.refinement = refinement
        self.floor = floor
        self.kernel = kernel
        self.shrinkage = shrinkage
        self.node_activity = node_activity
        self.max_radius = max_radius

    @classmethod
    def from_parameters(
        cls,
        mu: Any,
        alpha: Any,
        kernel_weights: Any,
        timescales: Any,
        *,
        labels: Any = None,
        n_nodes: int | None = None,
        block_probabilities: Any = None,
        ties: str = "strict",
        time_unit: Duration | None = None,
        random_state: Any = None,
    ) -> Self:
        """A model with given parameters, shaped like the fitted ones, ready to simulate or score.

        Give `labels`, a mapping from node to block. Or give `n_nodes`, and the nodes 0, 1, ...
        draw their blocks from `block_probabilities` (equal by default), as in the paper's
        Algorithm 1.
        """
        kernel = "per_excitation" if np.ndim(kernel_weights) == 4 else "shared"
        model = cls(len(np.atleast_1d(mu)), timescales, ties=ties, kernel=kernel)
        model.checked()
        if (labels is None) == (n_nodes is None):
            raise InputError("give either labels or n_nodes")
        if n_nodes is not None:
            check_integer("n_nodes", n_nodes, 2)
            try:
                drawn = generator(random_state).choice(len(mu), n_nodes, p=block_probabilities)
            except ValueError as error:
                raise InputError(f"block_probabilities: {error}") from None
            labels = dict(enumerate(drawn))
        model.nodes_ = as_labels(list(getattr(labels, "keys", list)()))
        model.time_unit_ = None if time_unit is None else to_seconds(time_unit, "time_unit")
        model.log_likelihood_, model.converged_, model.window_ = np.nan, True, None
        values = {
            "mu": mu,
            "alpha": alpha,
            "kernel_weights": kernel_weights,
            "timescales": _lengths(timescales, model.time_unit_),
            "labels": given_labels(labels, model.nodes_, len(mu)),
            "activity": np.ones((2, len(model.nodes_))),
            "log_likelihood_path": [],
            "stop_reason": "parameters given",
        }
        vars(model).update(checked_fields(cls._fields, values, len(model.nodes_)))
        if not np.allclose(model.parameters().theta.sum(axis=3), model.alpha_):
            raise InputError("kernel_weights must sum to 1 over the timescales")
        return model

    @property
    def activity_(self) -> pd.DataFrame:
        """Each node's factors on the base rate; all 1 without `node_activity`."""
        return pd.DataFrame(self._activity.T, self.nodes_.rename("node"), ["sending", "receiving"])

    def intervals(self, events: Events, level: float = 0.95) -> pd.DataFrame:
        """Profile-likelihood intervals for μ and α, from the training `events`.

        They take the blocks, timescales and node activity as known, and show what the data alone
        say: an estimate that shrinkage or a bound has moved may lie outside. Returns the columns
        sender_block, receiver_block, parameter, estimate, low and high.
        """
        check_number("level", level)
        if level >= 1:
            raise InputError(f"level must lie between 0 and 1, got {level!r}")
        likelihood, design = self._design(self.aligned(events))
        estimator = Estimator(likelihood, self._kernel(), self.excitations, None)
        low, high = profile_intervals(estimator, design, self.parameters(), level)
        blocks = range(len(self.mu_))
        index = pd.MultiIndex.from_product(
            (blocks, blocks, ("mu", *EXCITATIONS)),
            names=("sender_block", "receiver_block", "parameter"),
        )
        estimate = np.dstack((self.mu_, self.alpha_))
        columns = {"estimate": estimate.ravel(), "low": low.ravel(), "high": high.ravel()}
        table = pd.DataFrame(columns, index).reset_index()
        return table[~table.parameter.isin(EXCITATIONS[self.excitations :])].reset_index(drop=True)

    def goodness_of_fit(self, events: Events) -> GoodnessOfFit:
        """A time-rescaling test of the timing of `events`."""
        gaps = rescaled_gaps(*self._design(self.aligned(events)), self.parameters())
        return GoodnessOfFit.of(gaps)

    def excitation_shares(self, events: Events) -> pd.Series:
        """The share of `events` that the base rate and each excitation explain."""
        _, design = self._design(self.aligned(events))
        explained = design.explained(self.parameters()) / len(events)
        shares = [explained[0], *explained[1:].reshape(6, -1).sum(axis=1)]
        return pd.Series(shares, ["base rate", *EXCITATIONS], name="share")

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("excitations", self.excitations, (2, 4, 6))
        check_integer("max_refine", self.max_refine, 0)
        check_choice("refinement", self.refinement, tuple(RULES))
        check_choice("kernel", self.kernel, tuple(KERNELS))
        check_number("shrinkage", self.shrinkage, zero=True)
        for name in ("floor", "node_activity", "max_radius"):
            check_number(name, getattr(self, name), optional=True)
        if not _is_auto(self.timescales):
            _lengths(self.timescales, time_unit=1.0)

    def _first_labels(self, events: Events) -> Array:
        counts = events.coded.pairs.counts()
        return spectral_labels(events, counts, self.n_blocks, self.random_state, scaled=True)

    def _fit(self, events: Events, labels: Any) -> None:
        if self.n_blocks <= len(events.nodes):
            self._refuse_size(self.n_blocks, _MAX_BLOCKS, "blocks")
        if _is_auto(self.timescales):
            self.timescales_ = _auto_timescales(events)
        else:
            self.timescales_ = _lengths(self.timescales, events.time_unit)
        partition = self._first_partition(events, labels)
        likelihood, kernel = Likelihood(events, 1 / self.timescales_, self.ties), self._kernel()
        estimator = Estimator(likelihood, kernel, self.excitations, self.floor)
        pooled = True
        if self.shrinkage or self.node_activity:
            pooled = estimator.pool(self.shrinkage, self.node_activity)

        fit = estimator.first_fit(partition, repr(self.clone().set_params(max_refine=0)))
        if labels is None and self.n_blocks > 1:
            refined = refine(estimator, fit, RULES[self.refinement], self.max_refine)
        else:
            reason = "one block" if labels is None else "blocks given"
            refined = Refined(fit, [fit.log_likelihood], reason)

        fit = refined.fit
        if self.max_radius is not None:
            fit = stabilised(estimator, fit, self.max_radius)
        self._labels, self._activity = fit.design.partition.labels, np.array(estimator.activity)
        self.mu_, self.alpha_ = fit.parameters.mu, fit.parameters.theta.sum(axis=3)
        self.kernel_weights_ = kernel.shapes(fit.parameters.theta)
        self.log_likelihood_, self.converged_ = fit.log_likelihood, pooled and fit.converged
        self.log_likelihood_path_, self.stop_reason_ = np.array(refined.path), refined.stop_reason

    def _kernel(self) -> PerExcitationKernel:
        return KERNELS[self.kernel](len(self.timescales_))

    def parameters(self) -> Parameters:
        """μ, and the weight θ = α C of each excitation and decay."""
        shapes = self.kernel_weights_
        shapes = shapes if shapes.ndim == 4 else shapes[:, :, None]
        return Parameters(self.mu_, self.alpha_[..., None] * shapes)

    def _activity_on(self, n_nodes: int) -> Activity:
        """New nodes have the average activity."""
        new = np.ones((2, n_nodes - len(self.nodes_)))
        return Activity(*np.hstack((self._activity, new)))

    def _design(self, events: Events) -> tuple[Likelihood, Design]:
        likelihood, n_nodes = Likelihood(events, 1 / self.timescales_, self.ties), len(events.nodes)
        partition = self.partition(n_nodes, len(self.mu_))
        return likelihood, likelihood.design(partition, self._activity_on(n_nodes))

    def _log_likelihood(self, events: Events) -> float:
        return self._design(events)[1].log_likelihood(self.parameters())

    def _forecaster(self, events: Events) -> Forecaster:
        n_nodes = len(events.nodes)
        partition = self.partition(n_nodes, len(self.mu_))
        activity = None if np.all(self._activity == 1) else self._activity_on(n_nodes)
        decays = 1 / self.timescales_
        return partial(forecast, events, partition, self.parameters(), activity, decays)

    def _branching(self) -> Branching:
        partition = self.partition(len(self.nodes_), len(self.mu_))
        children = offspring(self.parameters().theta, partition.totals())
        decays = np.tile(1 / self.timescales_, (*self.mu_.shape, 1))
        return Branching(partition, self.mu_, children, decays, *self._activity)


def _is_auto(timescales: Any) -> bool:
    return isinstance(timescales, str) and timescales == "auto"


def _lengths(timescales: Any, time_unit: float | None) -> Array:
    if isinstance(timescales, str) or not np.iterable(timescales):
        timescales = [timescales]
    if len(timescales) == 0:
        raise InputError("timescales is empty; give at least one, or 'auto'")
    return np.array([to_length(timescale, time_unit, "timescales") for timescale in timescales])


def _auto_timescales(events: Events) -> Array:
    """Slowest first. Timescales less than a factor of two apart would be redundant."""
    finest = min(events.resolution, events.duration)
    count = min(_AUTO_DECAYS, 1 + int(np.log2(events.duration / finest) + 1e-9))
    return np.geomspace(events.duration, finest, count)
