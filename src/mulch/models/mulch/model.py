"""The MULCH estimator."""

import re
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from mulch._checks import check_choice, check_integer, check_number, check_share
from mulch._compute import Array
from mulch.errors import InputError, NotApplicableError
from mulch.events.container import Events, require_events
from mulch.events.index import Queries
from mulch.events.labels import as_labels
from mulch.events.networks import PairsAtRisk, modes_of
from mulch.events.units import Duration, format_length, to_length, to_seconds
from mulch.models.base import Forecaster, Simulator, generator
from mulch.models.forecast import Forecast
from mulch.models.mulch.fitting.block_terms import Estimator
from mulch.models.mulch.fitting.likelihood import Likelihood
from mulch.models.mulch.fitting.refinement import RULES
from mulch.models.mulch.fitting.steps import Settings, fit_all
from mulch.models.mulch.inference.causes import (
    BASE,
    START_UP,
    expected_by_timescale,
    expected_children,
    intensity_by_cause,
    likeliest_parents,
)
from mulch.models.mulch.inference.count_matching import matched_start_up
from mulch.models.mulch.inference.intervals import interval_table
from mulch.models.mulch.inference.process import Process
from mulch.models.mulch.inference.rescaling import rescaled_gaps
from mulch.models.mulch.terms import undirected
from mulch.models.mulch.terms.contacts import CHOICES
from mulch.models.mulch.terms.kernels import KERNELS, PerExcitationKernel
from mulch.models.mulch.terms.parameters import Activity, Parameters
from mulch.models.mulch.terms.partners import Partners, allowed
from mulch.models.mulch.terms.rhythm import HOURS, Clock, weekly_speed
from mulch.models.parts.blocks import LABELS, BlockHawkesModel, given_labels
from mulch.models.parts.branching import Branching
from mulch.models.parts.draws import NO_HISTORY, History
from mulch.models.parts.goodness import GoodnessOfFit
from mulch.models.parts.sharing import once
from mulch.models.parts.spectral import spectral_labels
from mulch.models.storage import Field, checked_fields

_AUTO_DECAYS = 8
_EXTREME = 1e30  # squares of rates must stay well inside the range of a float
_MAX_BLOCKS = 300  # the solver keeps a Hessian for each of the K² block pairs


class MULCH(BlockHawkesModel):
    """The Multivariate Community Hawkes model (Soliman, Zhao, Huang, Paul and Xu, ICML 2022).

    For i in block a and j in block b,

        λ_ij(t) = μ_ab + Σ_k α_abk Σ_{events s < t that excite i→j in way k} γ_ab(t − s),
        γ_ab(t) = Σ_q C_abq β_q exp(−β_q t).

    Parameters
    ----------
    n_blocks : int
        K. Blocks start from spectral clustering of the count matrix. A two-mode network gets K
        blocks of senders and then K of receivers, so its arrays have 2K rows.
    timescales : "auto" or sequence of durations
        1/β, as numbers in the events' unit or as "2h". "auto" is a geometric grid of up to
        eight, from the events' resolution to their span.
    excitations : {1, 2, 4, 6}
        How many to use of: self, reciprocal, turn continuation, generalized reciprocity, allied
        continuation and allied reciprocity. With 1, an event sets off nothing but repeats, so
        partners too are chosen only unprompted.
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
    partner_choice : "all", or names among contacts, two_steps, popular, recent and active
        Ways in which a node that an event has stirred picks its partner, whatever the blocks.
    start_up : bool
        Adds a rate that fades from the start of the window, for the unseen events before it.
    match_count : bool
        Raises that rate until simulations of the training period have as many events as the data.
    rhythm : bool
        Lets all rates follow the hour of the week. It takes a known unit of time and two weeks
        of events; without them the rhythm stays flat.

    Attributes
    ----------
    labels_ : pandas.Series (n,)
    mu_ : array (K, K)
    alpha_ : array (K, K, 6)
    kernel_weights_ : array (K, K, Q), or (K, K, 6, Q) for a kernel per excitation
    timescales_ : array (Q,)
        In the events' unit.
    activity_ : pandas.DataFrame (n, 2)
    partner_weights_ : array (2, 2, 5, Q)
        Children per event: by who chooses (the sender, the receiver), by whether that node had
        sent or received the parent, by choice and by timescale.
    partner_rates_ : array (2, 5)
        How often a node picks a partner unprompted, as the sender and as the receiver.
    start_up_ : array (Q,)
        The events that the unseen past sets off.
    rhythm_ : array (168,)
        The factor on all rates in each hour of the week, counted from time 0.
    spectral_radius_ : float
        With partner choice and several blocks, the highest of any pair of blocks.
    log_likelihood_ : float
    log_likelihood_path_ : array
        At the start, and after each sweep of refinement; before any bound on the radius.
    converged_ : bool
        Whether the parameters of every block pair met the solver's tolerance.
    stop_reason_ : str
        Why refinement stopped.
    """

    _takes_every_kind = True
    _fields: ClassVar = {
        "mu_": Field("K K"),
        "alpha_": Field("K K 6"),
        "timescales_": Field("Q", sign="positive"),
        "kernel_weights_": Field("K K Q | K K 6 Q"),
        "_labels": LABELS,
        "_activity": Field("2 n", sign="positive"),
        "log_likelihood_path_": Field("S", sign="any"),
        "stop_reason_": Field("", str),
        "partner_weights_": Field("2 2 5 Q", default=0),
        "partner_rates_": Field("2 5", default=0),
        "start_up_": Field("Q", default=0),
        "rhythm_": Field("168", sign="positive", default=1),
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
        partner_choice: Any = None,
        start_up: bool = False,
        match_count: bool = False,
        rhythm: bool = False,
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
        self.partner_choice = partner_choice
        self.start_up = start_up
        self.match_count = match_count
        self.rhythm = rhythm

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
        partner_weights: Any = None,
        partner_rates: Any = None,
        start_up: Any = None,
        rhythm: Any = None,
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
        model.network_ = "directed"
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
        extras = {
            "partner_weights": partner_weights,
            "partner_rates": partner_rates,
            "start_up": start_up,
            "rhythm": rhythm,
        }
        values |= {name: value for name, value in extras.items() if value is not None}
        vars(model).update(checked_fields(cls._fields, values, len(model.nodes_)))
        if not np.allclose(model.parameters().theta.sum(axis=3), model.alpha_):
            raise InputError("kernel_weights must sum to 1 over the timescales")
        if not np.isclose(model.rhythm_.mean(), 1) or (rhythm is not None and time_unit is None):
            raise InputError("rhythm must average 1, and needs a time_unit")
        shared = Partners(model.partner_weights_, model.partner_rates_, model.start_up_)
        return model.set_params(
            partner_choice=list(shared.choices()) or None,
            start_up=start_up is not None,
            rhythm=rhythm is not None,
        )

    @property
    def activity_(self) -> pd.DataFrame:
        """Each node's factors on the base rate; all 1 without `node_activity`."""
        return pd.DataFrame(self._activity.T, self.nodes_.rename("node"), ["sending", "receiving"])

    @property
    def spectral_radius_(self) -> float:
        """The growth per generation of events; below 1 the process is stable."""
        return super().spectral_radius_ + float(self.partner_weights_.sum())

    def expected_counts(self, duration: Duration) -> Array:
        """(K, K) stationary mean events of one node pair of each block pair; inf if unstable."""
        self._require_fitted()
        if self.partner_weights_.any() or self.partner_rates_.any():
            raise NotApplicableError("with partner choice there is no formula; use forecast")
        return super().expected_counts(duration)

    def intervals(self, events: Events, level: float = 0.95) -> pd.DataFrame:
        """Profile-likelihood intervals for μ and α, from the training `events`.

        They take the blocks, timescales and node activity as known, and show what the data alone
        say: an estimate that shrinkage or a bound has moved may lie outside. Returns the columns
        sender_block, receiver_block, parameter, estimate, low and high. The shared terms follow,
        without blocks. Each interval allows for the others being uncertain too.
        """
        check_share("level", level)
        process, warped = self._process(events)
        allowed = self._allowed()
        allowed.start_up[:] = self.start_up or self.start_up_.any()  # matching may have added it
        return interval_table(process, warped, self._kernel(), self.excitations, allowed, level)

    def goodness_of_fit(self, events: Events) -> GoodnessOfFit:
        """A time-rescaling test of the timing of `events`. Rounded times are spread first."""
        require_events(events)
        if np.count_nonzero(np.diff(events.times) == 0) > 0.01 * len(events):
            events = events.spread_ties(0)
        process, events = self._process(events)
        parts = (process.parameters, process.shared)
        gaps = [rescaled_gaps(*process.design(run), *parts) for run in events.sessions()]
        # A session's window opens with its first event, which is then no test of the model.
        skipped = int(events.windows is not None and not events.start_given)
        return GoodnessOfFit.of(np.concatenate([own[skipped:] for own in gaps]))

    def excitation_shares(self, events: Events) -> pd.Series:
        """The share of `events` that the base rate and each other term explain."""
        parts = intensity_by_cause(*self._process(events))
        return parts.div(parts.sum(axis=1), axis=0).mean().rename("share")

    def causes(self, events: Events) -> pd.DataFrame:
        """What set off each event.

        Beside the columns of `events.to_frame()`, each cause has a column with its probability.
        `parent` is the row of the likeliest earlier event, and missing where having no parent is
        likelier still. `parent_probability` is the probability of that answer.
        """
        process, warped = self._process(events)
        parts = intensity_by_cause(process, warped)
        total, unprompted = parts.sum(axis=1), parts[BASE] + parts.get(START_UP, 0)
        found, first = [], 0
        for run in warped.sessions():
            rows, added = likeliest_parents(process, run)
            found.append((first + rows, added))
            first += len(run)
        parent, added = map(np.concatenate, zip(*found, strict=True))
        return (
            events.to_frame()
            .join(parts.div(total, axis=0))
            .assign(
                parent=pd.Series(parent, dtype="Int64").where(added > unprompted),
                parent_probability=np.maximum(added, unprompted) / total,
            )
        )

    def events_set_off(self, events: Events) -> pd.Series:
        """For each of `events`, how many later ones it sets off, on average over all parents.

        Repeats, the cause "self", do not count.
        """
        process, warped = self._process(events)
        children = []
        for run in warped.sessions():
            design = process.design(run)[1]
            rates = design.intensities(process.parameters)[design.event_rows]
            children.append(expected_children(process, run, rates))
        return pd.Series(np.concatenate(children), name="set_off")

    def delays(self, events: Events) -> pd.DataFrame:
        """How many of `events` each cause (row) sets off at each timescale (column), on average."""
        return expected_by_timescale(*self._process(events)).set_axis(self.timescales_, axis=1)

    def running_log_likelihood(self, events: Events, ends: Array) -> Array:
        """One pass serves all the `ends` that are times of events."""
        process, warped = self._process(events)
        likelihood, design = process.design(warped)
        rates = design.intensities(process.parameters)[design.event_rows]
        rates *= self._clock().speed_at(events.times) * events.at_risk.orientations
        spent = rescaled_gaps(likelihood, design, process.parameters, process.shared)
        running = np.append(0, np.cumsum(np.log(rates) - spent))[
            events.times.searchsorted(ends, "right")
        ]
        between = ~np.isin(ends, events.times)
        running[between] = super().running_log_likelihood(events, ends[between])
        return running

    def _facts(self) -> dict[str, str]:
        shared = Partners(self.partner_weights_, self.partner_rates_, self.start_up_)
        return super()._facts() | {
            "Timescales": ", ".join(
                format_length(scale, self.time_unit_) for scale in self.timescales_
            ),
            "Partner choice": ", ".join(shared.choices()) or "none",
            "Weekly rhythm": "none"
            if self._clock().is_steady
            else f"from {self.rhythm_.min():.2f} to {self.rhythm_.max():.2f} times the mean",
        }

    def for_validation(self) -> Self:
        return self.clone().set_params(match_count=False)

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("excitations", self.excitations, (1, 2, 4, 6))
        check_integer("max_refine", self.max_refine, 0)
        check_choice("refinement", self.refinement, tuple(RULES))
        check_choice("kernel", self.kernel, tuple(KERNELS))
        check_number("shrinkage", self.shrinkage, zero=True)
        for name in ("floor", "node_activity", "max_radius"):
            check_number(name, getattr(self, name), optional=True)
        _choices(self.partner_choice)
        for name in ("start_up", "match_count", "rhythm"):
            check_choice(name, getattr(self, name), (False, True))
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
        self.rhythm_ = weekly_speed(events) if self.rhythm else np.ones(HOURS)
        clock, kernel = self._clock(), self._kernel()
        warped = once((events, "warped", self.rhythm), lambda: clock.warped(events))
        likelihood = Likelihood(warped, 1 / self.timescales_, self.ties)
        estimator = Estimator(likelihood, kernel, self.excitations, self.floor)
        alike = {
            "n_blocks": 1,
            "max_refine": 0,
            "shrinkage": 0,
            "node_activity": None,
            "match_count": False,
        }
        settings = Settings(
            self._allowed(),
            self.shrinkage,
            self.node_activity,
            self.max_radius,
            RULES[self.refinement] if labels is None and self.n_blocks > 1 else None,
            self.max_refine,
            key=repr(self.clone().set_params(**alike)),
        )
        fit, shared, refined = fit_all(estimator, partition, settings)

        self._labels, self._activity = fit.design.partition.labels, np.array(estimator.activity)
        mu, theta = undirected.from_twin(fit.parameters) if estimator.undirected else fit.parameters
        self.mu_, self.alpha_ = mu, theta.sum(axis=3)
        self.kernel_weights_ = kernel.shapes(fit.parameters.theta)
        self.partner_weights_, self.partner_rates_, self.start_up_ = shared
        factors = self._log_factors(events)
        self.log_likelihood_, self.converged_ = fit.log_likelihood + factors, fit.converged
        self.log_likelihood_path_ = np.array(refined.path) + factors
        self.stop_reason_ = refined.stop_reason if labels is None else "blocks given"
        if self.match_count:
            process = self._on_nodes(events.nodes)
            self.start_up_ = matched_start_up(process, warped, self.random_state)
            if self.start_up_ is not shared.start_up:
                self.log_likelihood_ = self._log_likelihood(events)

    def _log_factors(self, events: Events) -> float:
        """What the rhythm, and the two directions of an undirected pair, add to the likelihood."""
        factors = self._clock().speed_at(events.times) * events.at_risk.orientations
        return float(np.log(factors).sum())

    def _allowed(self) -> Partners:
        """Ones for the shared terms that a fit may use."""
        mask = allowed(_choices(self.partner_choice), self.start_up, len(self.timescales_))
        if self.excitations == 1:
            mask.theta[:] = 0
        return mask

    def _clock(self) -> Clock:
        return Clock(self.rhythm_, self.time_unit_)

    def _kernel(self) -> PerExcitationKernel:
        return KERNELS[self.kernel](len(self.timescales_))

    def parameters(self) -> Parameters:
        """μ, and the weight θ = α C of each excitation and decay, for one direction of a pair."""
        shapes = self.kernel_weights_
        shapes = shapes if shapes.ndim == 4 else shapes[:, :, None]
        parameters = Parameters(self.mu_, self.alpha_[..., None] * shapes)
        return undirected.twin(parameters) if self.network_ == "undirected" else parameters

    def _on_nodes(self, nodes: pd.Index) -> Process:
        """New nodes have the average activity."""
        activity = np.hstack((self._activity, np.ones((2, len(nodes) - len(self.nodes_)))))
        return Process(
            self.partition(nodes, len(self.mu_)),
            self.parameters(),
            Activity(*activity),
            Partners(self.partner_weights_, self.partner_rates_, self.start_up_),
            1 / self.timescales_,
            self.ties,
            PairsAtRisk(self.network_, modes_of(nodes, self.network_)),
        )

    def _process(self, events: Events) -> tuple[Process, Events]:
        """The model on the nodes of `events`, and those events on its nodes and its clock."""
        events = self.aligned(events)
        return self._on_nodes(events.nodes), self._clock().warped(events)

    def _log_likelihood(self, events: Events) -> float:
        process, warped = self._on_nodes(events.nodes), self._clock().warped(events)
        return float(
            process.design(warped)[1].log_likelihood(process.parameters) + self._log_factors(events)
        )

    def _intensity(self, events: Events, queries: Queries) -> Array:
        (process, warped), clock = self._process(events), self._clock()
        rates = process.both_ways().intensity(
            warped, queries._replace(times=clock.among(queries.times, events))
        )
        return rates * clock.speed_at(queries.times)

    def _forecaster(self, events: Events) -> Forecaster:
        (process, warped), clock = self._process(events), self._clock()

        def forecast(start: float, window: float) -> Forecast:
            return process.both_ways().forecast(
                warped, float(clock.among(start, events)), clock.length(start, window)
            )

        return forecast

    def _branching(self, nodes: pd.Index) -> Branching:
        return self._on_nodes(nodes).branching()

    def _simulate(self, duration: float, rng: np.random.Generator, max_events: int) -> Any:
        simulate = self._on_nodes(self.nodes_).simulator(NO_HISTORY, 0.0)
        return self._clock().outside(simulate, 0.0)(duration, rng, max_events)

    def _simulator(self, history: Events) -> Simulator:
        process, warped = self._process(history)
        simulate = process.simulator(History.of(warped), warped.duration)
        return self._clock().outside(simulate, history.end)


def _choices(partner_choice: Any) -> tuple[str, ...]:
    """From a sequence, or from text such as "contacts+popular"."""
    if partner_choice is None:
        return ()
    if isinstance(partner_choice, str):
        partner_choice = CHOICES if partner_choice == "all" else re.split("[+, ]+", partner_choice)
    names = tuple(partner_choice) if np.iterable(partner_choice) else (partner_choice,)
    for name in names:
        check_choice("partner_choice", name, CHOICES)
    return names


def _is_auto(timescales: Any) -> bool:
    return isinstance(timescales, str) and timescales == "auto"


def _lengths(timescales: Any, time_unit: float | None) -> Array:
    if isinstance(timescales, str) or not np.iterable(timescales):
        timescales = [timescales]
    if len(timescales) == 0:
        raise InputError("timescales is empty; give at least one, or 'auto'")
    return _moderate(np.array([to_length(scale, time_unit, "timescales") for scale in timescales]))


def _moderate(timescales: Array) -> Array:
    if timescales.min() < 1 / _EXTREME or timescales.max() > _EXTREME:
        raise InputError(
            f"timescales must lie between {1 / _EXTREME:g} and {_EXTREME:g}, got {timescales}"
        )
    return timescales


def _auto_timescales(events: Events) -> Array:
    """Slowest first. Timescales less than a factor of two apart would be redundant."""
    longest = events.durations.max()
    finest = min(events.resolution, longest)
    count = min(_AUTO_DECAYS, 1 + int(np.log2(longest / finest) + 1e-9))
    return _moderate(np.geomspace(longest, finest, count))
