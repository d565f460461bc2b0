"""What every model's forecasts share: which events they see, their defaults, and their limits."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import rows_of, two_blocks

import mulch
from mulch.models.base import Model
from mulch.models.forecast import expected_events, link_shares

MODEL = two_blocks(6, mu=0.05)
EVENTS = MODEL.simulate(60, 0)


@pytest.mark.parametrize(("start", "warns"), [(-61, True), (-60, False), (120, False), (121, True)])
def test_a_start_is_far_beyond_the_events_own_duration(start, warns):
    later = EVENTS.retimed(lambda time: time + 1000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        MODEL.predict_links(later, 1000 + start, 1)
    assert len(caught) == warns


def test_the_defaults_are_those_of_the_manual():
    runs = MODEL.continuations(EVENTS, 2, 200, 0)
    drift = MODEL.drift_ahead(EVENTS, 2)
    pd.testing.assert_frame_equal(MODEL.forecast(EVENTS, 2), drift.table(drift.resized(runs), 0.9))
    pd.testing.assert_frame_equal(
        MODEL.forecast(EVENTS, 2, drift=False), expected_events(runs, 0.9)
    )
    assert len(MODEL.predict_links(EVENTS, 60, 2)) == 20


@pytest.mark.parametrize("drift", [True, False])
def test_with_cascades_a_probability_is_a_share_of_runs_from_the_past_alone(drift):
    past = EVENTS.before(50)
    runs = MODEL.continuations(past, 2, 500, 0)
    runs = MODEL.drift_ahead(past, 2).resized(runs) if drift else runs
    options = {} if drift else {"drift": False}
    links = MODEL.predict_links(EVENTS, 50, 2, 1, cascades=True, **options)
    keys, shares = link_shares(runs)
    assert links.to_numpy().tolist() == [[*divmod(keys[shares.argmax()], 6), shares.max()]]


def test_only_the_last_session_goes_on():
    rows = EVENTS.to_frame()
    events = mulch.Events(rows.sender, rows.receiver, rows.time, sessions=rows.time // 20)
    whole, last = (MODEL.simulate(5, 0, history=own) for own in (events, events.sessions()[2]))
    assert rows_of(whole) == rows_of(last)
    assert (whole.start, whole.end) == (events.end, events.end + 5)


def test_a_baseline_judges_each_past_window_by_simulations():
    starts = np.array([EVENTS.times[40], 60])
    moments = Model._window_moments(MODEL, EVENTS, starts, 3)
    for place, history in enumerate((EVENTS.take(slice(41), end=starts[0]), EVENTS)):
        sizes = pd.Series(map(len, MODEL.continuations(history, 3, 6, place)))
        assert [own[place] for own in moments] == pytest.approx([sizes.mean(), sizes.var(), 1])


def test_a_past_window_that_explodes_has_no_moments():
    rate = mulch.MULCH.from_parameters([[1]], np.zeros((1, 1, 6)), [[[1]]], [1], n_nodes=2)
    events = mulch.Events([0] * 100, [1] * 100, range(100))
    calm, wild = (Model._window_moments(rate, events, np.array([99]), w).means for w in (900, 1100))
    assert np.isfinite(calm).all()
    assert np.isnan(wild).all()


def test_runs_share_the_cap_but_may_be_twice_as_long_as_the_history(monkeypatch):
    monkeypatch.setattr("mulch.models.base.forecasting.MAX_EVENTS", 1000)
    for n_runs, cap in ((4, 2500), (1000, 2 * len(EVENTS))):
        with pytest.raises(mulch.ExplosionError, match=f"max_events={cap} "):
            MODEL.continuations(EVENTS, 5000, n_runs, 0)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("top", lambda value: MODEL.predict_links(EVENTS, 60, 1, value)),
        ("n_simulations", lambda value: MODEL.forecast(EVENTS, 1, n_simulations=value)),
        ("max_events", lambda value: MODEL.simulate(1e-9, 0, value)),
    ],
)
def test_one_is_the_least(name, call):
    call(1)
    with pytest.raises(mulch.InputError, match=name):
        call(0)


def test_no_start_is_far_from_a_single_moment(recwarn):
    MODEL.predict_links(mulch.Events([0], [1], [5]), 99, 1)
    assert len(recwarn) == 0


def test_a_model_without_a_unit_is_not_advised_one():
    with pytest.raises(mulch.InputError, match=r"give a number in their own unit$"):
        mulch.CHIP().fit(mulch.Events([0, 1], [1, 0], [1, 2])).simulate("2d")
