"""Each part of the analysis behind a report, against the public call that gives the same."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import two_blocks

import mulch
from mulch.analysis import held_out
from mulch.analysis.choice import PLUS, hold_out
from mulch.analysis.effects.setting import Setting
from mulch.analysis.effects.survey import planned
from mulch.analysis.overview import Fitted, Traits, analyse, fit_chosen

pytestmark = pytest.mark.filterwarnings(
    "ignore::mulch.ConvergenceWarning", "ignore::mulch.DataWarning"
)

TRAITS = pd.DataFrame({"early": np.arange(12) < 8})


@cache
def events():
    return two_blocks(12).simulate(200, 0)


def analysed(events, n_blocks=1, **options):
    model = mulch.MULCH(n_blocks, [2, 0.1], max_refine=0).fit(events)
    return analyse(Fitted(events, model, None, [1], None), None, print, **options)


@pytest.fixture(scope="module")
def analysis():
    plan = planned(Setting.of(events(), TRAITS), "same(early)")
    return analysed(events(), 2, traits=Traits(TRAITS, plan))


@pytest.fixture(scope="module")
def earlier(analysis):
    return analysis.fitted.model.for_validation().fit(analysis.split.train)


def test_the_windows_are_round_and_end_with_the_events(analysis):
    assert 35 < analysis.split.test.duration < 42
    assert analysis.split.window == 7
    assert analysis.split.starts == pytest.approx(200 - 7 * np.arange(5, 0, -1))
    assert analysis.motif_delta == 4
    assert analysis.gaps == {}


def test_the_backtest_is_that_of_the_earlier_fit(analysis, earlier):
    pd.testing.assert_frame_equal(analysis.backtest, mulch.backtest(earlier, events(), 7, 5))


def test_the_outlook_is_that_of_the_models_methods(analysis):
    model = analysis.fitted.model
    pd.testing.assert_frame_equal(analysis.outlook.counts, model.forecast(events(), 7))
    links = model.predict_links(events(), 200, 7, 10, cascades=True)
    pd.testing.assert_frame_equal(analysis.outlook.links, links)


def test_effects_are_beyond_a_history_without_blocks(analysis):
    history = mulch.MULCH(1, [2, 0.1]).fit(events())
    expected = mulch.effects(events(), "same(early)", TRAITS, model=history)
    pd.testing.assert_frame_equal(analysis.effects.beyond.drop(columns="p_adjusted"), expected)
    assert analysis.groups.alignment.index.tolist() == ["early"]


def test_the_scores_on_unseen_events(analysis, earlier):
    train, test, window, _ = analysis.split
    found, starts = analysis.held_out, analysis.split.starts
    chip = mulch.CHIP(empty_count=1e-3).fit(train)
    for scores, model in ((found.ours, earlier), (found.chip, chip)):
        auc = mulch.link_auc(model, test, train, window, starts)
        calibration = mulch.link_calibration(model, test, train, window, starts, n_simulations=19)
        expected = {"n_blocks": model.n_blocks, "log_likelihood": model.score(test, train)}
        expected |= {"auc": auc.mean, "auc_std": auc.std, **calibration._asdict()}
        assert scores == pytest.approx(expected)
    repeats = earlier.clone().set_params(excitations=1).fit(train, earlier.labels_)
    assert found.versus_chip == pytest.approx(mulch.compare(earlier, chip, test, train))
    assert found.versus_repeats == pytest.approx(mulch.compare(earlier, repeats, test, train))


def test_the_naive_rival(analysis):
    train, test, window, _ = analysis.split
    counts = np.histogram(events().times, 200 - 7 * np.arange(6, -1, -1))[0]
    found = analysis.held_out.recency
    assert found["count_error"] == pytest.approx(np.abs(np.diff(counts)).sum() / counts[1:].sum())
    auc = mulch.link_auc(mulch.Recency(), test, train, window, analysis.split.starts)
    assert found["auc"] == auc.mean


def test_at_most_eight_windows_are_checked_and_fewer_for_the_auc_of_many_events(monkeypatch):
    train, test = hold_out(events())
    split = held_out.Split(train, test, 2, 0)
    monkeypatch.setattr(held_out, "_ENOUGH_FOR_AUC", len(test) / 2.5)
    auc = mulch.link_auc(mulch.Recency(), test, train, 2, [184, 190, 196])
    assert (split.n_windows, held_out._recency_scores(split)["auc"]) == (8, auc.mean)


def test_a_window_that_does_not_fit_gets_no_scores():
    train, test = hold_out(events())
    model = mulch.MULCH(1, [2, 0.1]).fit(train)
    fits, too_long = (
        held_out.check(model, held_out.Split(train, test, test.duration * factor, 0), [1])
        for factor in (1, 1.01)
    )
    assert "auc" in fits.ours.keys() & fits.recency.keys()
    assert (list(too_long.ours), too_long.recency) == (["n_blocks", "log_likelihood"], {})


def test_sessions_get_random_windows_and_no_drift():
    rows = events().to_frame()
    sessions = mulch.Events(rows.sender, rows.receiver, rows.time, sessions=rows.time // 40)
    found = analysed(sessions)
    assert (found.split.starts, found.backtest, found.groups) == (8, None, None)
    assert "sessions" in found.outlook.why_no_drift
    expected = found.fitted.model.forecast(sessions, found.split.window)
    pd.testing.assert_frame_equal(found.outlook.counts, expected)


@pytest.mark.parametrize(("first_step", "has_backtest"), [(0.1, False), (0.2, True)])
def test_a_backtest_needs_two_windows_before_it(first_step, has_backtest):
    """The window is 2, and the training period 15 steps of twice that size."""
    times = [*(2 * first_step * np.arange(16)), 8, 10, 12, 15]
    found = analysed(mulch.Events([0, 1] * 10, [1, 2] * 10, times))
    assert (found.split.window, found.backtest is not None) == (2, has_backtest)


@pytest.mark.parametrize(("options", "looks_for_groups"), [({}, False), (PLUS, True)])
def test_only_mulch_plus_looks_for_groups(options, looks_for_groups):
    steps = []
    fitted = fit_chosen(events(), mulch.MULCH(**options), [1], steps.append)
    assert ("looking for groups" in steps) == looks_for_groups
    assert fitted.model.window_ == (0, 200)
