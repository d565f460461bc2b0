"""Whether a model's probabilities and intervals can be taken at their word."""

from typing import Any, NamedTuple

import numpy as np

from mulch._checks import check_integer, check_share
from mulch._compute import Array
from mulch.events.container import Events
from mulch.events.units import Duration
from mulch.metrics.links import link_windows
from mulch.models.base import Model
from mulch.models.forecast import Forecast, link_shares


class Calibration(NamedTuple):
    """A link is a pair that has an event in a window.

    Attributes
    ----------
    link_ratio : float
        The sum of the probabilities over the number of links that occurred; 1 is right.
    brier : float
        The mean squared error of the probabilities, over all pairs and windows.
    coverage : float
        The share of windows whose number of events lay in its interval. NaN without cascades.
    count_error : float
        The absolute errors of those numbers of events, over the numbers. NaN without cascades.
    top_hits : float
        The share of each window's 20 likeliest pairs that became links. NaN without cascades.
    """

    link_ratio: float
    brier: float
    coverage: float
    count_error: float
    top_hits: float


def link_calibration(
    model: Model,
    test: Events,
    history: Events,
    window: Duration,
    starts: Any = 20,
    *,
    cascades: bool = True,
    n_simulations: int = 50,
    level: float = 0.9,
    random_state: int | None = 0,
) -> Calibration:
    """Set `predict_links` and `forecast` beside what happened, in windows as for `link_auc`.

    Without `cascades`, every pair is visited in every window.
    """
    check_integer("n_simulations", n_simulations, 2)
    check_share("level", level)
    rng, totals, covered, cases = np.random.default_rng(random_state), np.zeros(3), [], 0
    counts, hit_shares = np.zeros(2), []
    for events, start, length, rows in link_windows(model, test, history, window, starts, rng):
        linked = np.unique(events.at_risk.keys(events.coded.src[rows], events.coded.dst[rows]))
        if cascades:
            runs = model.continuations(events.before(start), length, n_simulations, rng)
            keys, shares = link_shares(runs)
            # A share of few runs is noisy, which adds this much to its square.
            squares = (shares**2 - shares * (1 - shares) / (n_simulations - 1)).sum()
            expected, hits = shares.sum(), shares[np.isin(keys, linked)].sum()
            low, high = np.quantile(list(map(len, runs)), ((1 - level) / 2, (1 + level) / 2))
            actual = rows.stop - rows.start
            covered.append(low <= actual <= high)
            counts += abs(np.mean(list(map(len, runs))) - actual), actual
            hit_shares.append(top_hits(keys, shares, linked))
        else:
            expected, squares, hits = _frozen(model.forecaster(events)(start, length), linked)
        totals += expected, len(linked), squares - 2 * hits + len(linked)
        cases += events.at_risk.n_pairs
    expected, observed, error = totals
    ratio = expected / observed if observed else np.nan
    return Calibration(
        float(ratio),
        float(error / cases),
        float(np.mean(covered or np.nan)),
        float(counts[0] / counts[1] if counts[1] else np.nan),
        float(np.mean(hit_shares or np.nan)),
    )


def top_hits(keys: Array, scores: Array, linked: Array) -> float:
    """The share of the 20 pairs with the highest scores that are among the `linked` ones."""
    top = keys[np.argsort(-scores, kind="stable")[:20]]
    return float(np.isin(top, linked).sum() / max(len(top), 1))


def _frozen(forecast: Forecast, linked: Array) -> tuple[float, float, float]:
    """The sum of all probabilities, of their squares, and of those of the links."""
    total = squares = 0.0
    for senders in forecast.batches(np.arange(forecast.n_nodes)):
        chances = -np.expm1(-forecast.expected(*forecast.rows(senders)))
        total, squares = total + chances.sum(), squares + (chances**2).sum()
    return total, squares, -np.expm1(-forecast.expected(*np.divmod(linked, forecast.n_nodes))).sum()
