"""Cox's partial likelihood of the choices, and its maximum.

A pair is chosen in proportion to exp(γ·x + κ log λ). The terms x are kept once for each distinct
pair; only log λ has a value for each row. It is the last coefficient's, if there is a history.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mulch._compute import Array
from mulch.analysis.effects.choices import Choices
from mulch.analysis.effects.columns import Column
from mulch.analysis.effects.dyads import Dyads
from mulch.analysis.effects.uncertainty import PairFit
from mulch.errors import TermError
from mulch.events.networks import PairsAtRisk

HISTORY = "the history"
_MAX_STEPS = 60
_SETTLED = 1e-7  # a step, for terms that are scaled to a range of 1
_FLAT = 1e-9  # information that is left, relative to a term's own; then it is collinear
_RUNS_AWAY = 0.05  # a step that is this long, and yet gains nothing
_NO_GAIN = 1e-7


class Point(NamedTuple):
    coefficients: Array
    log_likelihood: float
    chances: Array  # of each row within its set


class PartialLikelihood:
    def __init__(
        self, choices: Choices, columns: list[Column], at_risk: PairsAtRisk, history: Array | None
    ) -> None:
        self.choices, self.history = choices, history
        self.names = [column.name for column in columns] + [HISTORY] * (history is not None)
        self.sizes = np.diff(choices.offsets)
        self.n_events = self._set_sums(choices.observed.astype(float))
        keys, self.pair = np.unique(at_risk.keys(choices.src, choices.dst), return_inverse=True)
        self.src, self.dst = np.divmod(keys, len(at_risk.modes))
        self.is_undirected = at_risk.network == "undirected"
        self.terms = np.empty((len(keys), len(columns)))
        self.scales = np.ones(len(self.names))
        for place, column in enumerate(columns):
            values = column.values(self.src, self.dst)
            self.scales[place] = np.ptp(values) or 1
            self.terms[:, place] = (values - values.mean()) / self.scales[place]
        if history is not None:
            self.history = history - np.repeat(self._set_sums(history) / self.sizes, self.sizes)

    def maximum(self) -> Point:
        """By Newton's method, which the likelihood's being concave makes safe."""
        point = self.at(np.zeros(len(self.names)))
        self._refuse_collinear(self.derivatives(point)[1])
        for _ in range(_MAX_STEPS):
            slope, information = self.derivatives(point)
            step = np.linalg.lstsq(information, slope, rcond=1e-15)[0]
            if np.abs(step).max() < _SETTLED:
                return self.at(point.coefficients + step)
            if slope @ step < _NO_GAIN and np.abs(step).max() > _RUNS_AWAY:
                break
            step /= max(1, np.abs(step).max() / 10)
            lowest = point.log_likelihood * (1 + 1e-12)
            while (better := self.at(point.coefficients + step)).log_likelihood < lowest:
                step /= 2
            point = better
        sampled = "" if self.choices.n_draws is None else " in the sample of pairs"
        how = "with other terms, " if (np.abs(step) > np.abs(step).max() / 10).sum() > 1 else ""
        raise TermError(
            self.names[np.abs(step).round(3).argmax()],
            f"{how}it separates the events perfectly{sampled}, so that its effect is infinite",
        )

    def at(self, coefficients: Array) -> Point:
        choices = self.choices
        scores = (self.terms @ coefficients[: self.terms.shape[1]])[self.pair]
        if self.history is not None:
            scores += coefficients[-1] * self.history
        weighted = scores if choices.corrections is None else scores + choices.corrections
        highest = np.maximum.reduceat(weighted, choices.offsets[:-1])
        weights = np.exp(weighted - np.repeat(highest, self.sizes))
        totals = self._set_sums(weights)
        log_likelihood = choices.observed @ scores - self.n_events @ (highest + np.log(totals))
        return Point(coefficients, float(log_likelihood), weights / np.repeat(totals, self.sizes))

    def derivatives(self, point: Point) -> tuple[Array, Array]:
        """The slope, and the information: minus the second derivatives."""
        expected = point.chances * np.repeat(self.n_events, self.sizes)
        residuals = self.choices.observed - expected
        slope = self._pair_sums(residuals) @ self.terms
        squares = self.terms.T @ (self.terms * self._pair_sums(expected)[:, None])
        if self.history is not None:
            slope = np.append(slope, residuals @ self.history)
            mixed = self._pair_sums(expected * self.history) @ self.terms
            own = expected @ self.history**2
            squares = np.block([[squares, mixed[:, None]], [mixed, own]])
        means = self._set_means(point)
        return slope, squares - means.T @ (means * self.n_events[:, None])

    def pair_fit(self, point: Point, by_sender: bool) -> PairFit:
        return PairFit(
            dyads=Dyads(self.src, self.dst, self.is_undirected),
            groups=self.src * by_sender,
            terms=self.terms,
            observed=self._pair_sums(self.choices.observed),
            expected=self._pair_sums(point.chances * np.repeat(self.n_events, self.sizes)),
        )

    def pair_scores(self, point: Point, by_sender: bool) -> Array:
        """(pairs, coefficients) observed less expected events, times the centred terms.

        Terms are centred over all times. With a history, a few pairs make up the mean of a single
        set, so centring on that would hide part of what their nodes' traits do to the estimate.
        """
        groups = self.choices.src[self.choices.offsets[:-1]] * by_sender
        weights = self.n_events / np.bincount(groups, self.n_events)[groups]
        means = self._set_means(point)
        for column in range(self.terms.shape[1]):
            means[:, column] = np.bincount(groups, weights * means[:, column])[groups]
        residuals = self.choices.observed - point.chances * np.repeat(self.n_events, self.sizes)
        scores = self.terms * self._pair_sums(residuals)[:, None]
        if self.history is not None:
            scores = np.column_stack((scores, self._pair_sums(residuals * self.history)))
        scores -= self._by_set_and_pair(residuals).T @ means
        return scores

    def _set_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.choices.offsets[:-1])

    def _pair_sums(self, values: Array) -> Array:
        return np.bincount(self.pair, values, len(self.terms))

    def _by_set_and_pair(self, values: Array) -> Any:
        shape = len(self.sizes), len(self.terms)
        return csr_array((values, self.pair, self.choices.offsets), shape)

    def _set_means(self, point: Point) -> Array:
        means = self._by_set_and_pair(point.chances) @ self.terms
        if self.history is None:
            return means
        return np.column_stack((means, self._set_sums(point.chances * self.history)))

    def _refuse_collinear(self, information: Array) -> None:
        for place, name in enumerate(self.names):
            own = information[place, place]
            if own < 1e-13 * self.n_events.sum():
                raise TermError(name, "it is constant among the pairs that an event is chosen from")
            shared = information[:place, place]
            weights = np.linalg.solve(information[:place, :place], shared)
            if own - weights @ shared < _FLAT * own:
                others = [self.names[other] for other in np.flatnonzero(np.abs(weights) > 1e-5)]
                raise TermError(name, f"it is collinear with {' and '.join(others)}")
