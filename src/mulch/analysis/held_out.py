"""How a model does on events that it has not seen, beside simpler rivals."""

import math
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mulch.analysis.choice import choose
from mulch.errors import ConvergenceWarning, ExplosionError
from mulch.events.container import Events
from mulch.metrics.calibration import link_calibration, top_hits
from mulch.metrics.likelihood import Comparison, bootstrap_mean, log_likelihood_by_period
from mulch.metrics.links import link_auc, link_windows
from mulch.models.baselines.chip import CHIP
from mulch.models.baselines.heuristics import Recency
from mulch.models.forecast.drift import past_windows
from mulch.models.mulch.model import MULCH

_RANDOM_WINDOWS = 8
_N_PERIODS = 20  # as in `compare`
_ENOUGH_FOR_AUC = 10_000  # test events; with more, some of the windows will do
_N_RUNS = 19  # their lowest and highest count make an exact 90% range
_CHIP_EMPTY_COUNT = 1e-3  # its default would condemn it for one event in an empty block pair


class Split(NamedTuple):
    train: Events
    test: Events
    window: float  # of the forecasts
    seed: int | None

    @property
    def n_windows(self) -> int:
        """Those that the forecasts are checked on."""
        if self.test.windows is not None:
            return _RANDOM_WINDOWS
        return len(past_windows(self.test, self.window, _RANDOM_WINDOWS)[1])

    @property
    def starts(self) -> Any:
        """The last whole windows, as in a backtest; in sessions, a number of random ones."""
        if self.test.windows is not None:
            return self.n_windows
        return np.nextafter(past_windows(self.test, self.window, self.n_windows)[0][:-1], np.inf)


class HeldOut(NamedTuple):
    ours: dict[str, Any]
    chip: dict[str, Any]
    recency: dict[str, Any]
    chip_trials: pd.DataFrame
    versus_chip: Comparison
    versus_repeats: Comparison  # against the same model, with nothing but repeats set off


def check(model: MULCH, split: Split, block_counts: list[int] | None) -> HeldOut:
    """`model` is fitted to the training events. CHIP gets to choose its blocks too."""
    chip = CHIP(empty_count=_CHIP_EMPTY_COUNT, random_state=split.seed)
    chip_choice = choose(chip, split.train, block_counts)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        chip = chip_choice.model.fit(split.train)
        repeats = model.clone().set_params(excitations=1).fit(split.train, model.labels_)
    ours, of_chip, of_repeats = (
        log_likelihood_by_period(own, split.test, split.train, _N_PERIODS)
        for own in (model, chip, repeats)
    )
    values, counts = ours
    return HeldOut(
        ours=_model_scores(model, split, values.sum() / len(split.test)),
        chip=_model_scores(chip, split, of_chip[0].sum() / len(split.test)),
        recency=_recency_scores(split),
        chip_trials=chip_choice.trials,
        versus_chip=bootstrap_mean(values - of_chip[0], counts, split.seed),
        versus_repeats=bootstrap_mean(values - of_repeats[0], counts, split.seed),
    )


def _window_fits(split: Split) -> bool:
    return bool(split.test.durations.max() >= split.window)


def _auc(scorer: Any, split: Split) -> dict[str, float]:
    train, test, window, seed = split
    starts = split.starts
    if test.windows is None and len(test) > _ENOUGH_FOR_AUC:
        starts = starts[:: math.ceil(len(test) / _ENOUGH_FOR_AUC)]
    auc = link_auc(scorer, test, train, window, starts, random_state=seed)
    return {"auc": auc.mean, "auc_std": auc.std}


def _model_scores(model: MULCH | CHIP, split: Split, log_likelihood: float) -> dict[str, Any]:
    train, test, window, seed = split
    scores = {"n_blocks": model.n_blocks, "log_likelihood": float(log_likelihood)}
    if _window_fits(split):
        scores |= _auc(model, split)
        with suppress(ExplosionError):
            calibration = link_calibration(
                model, test, train, window, split.starts, n_simulations=_N_RUNS, random_state=seed
            )
            scores |= calibration._asdict()
    return scores


def _recency_scores(split: Split) -> dict[str, Any]:
    """The pairs last in touch come next, and a window has as many events as the one before."""
    if not _window_fits(split):
        return {}
    train, test, window, seed = split
    rule: Any = Recency()
    periods = link_windows(rule, test, train, window, split.starts, np.random.default_rng(seed))
    missed = n_events = 0
    for period in periods:
        before = period.rows.start - period.events.times.searchsorted(period.start - window)
        inside = period.rows.stop - period.rows.start
        missed += abs(before - inside)
        n_events += inside
    return _auc(rule, split) | {
        "top_hits": np.mean([top_hits(rule, period) for period in periods]),
        "count_error": missed / n_events if n_events else np.nan,
    }
