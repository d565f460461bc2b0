"""What the base class does for every model."""

import numpy as np
import pytest
from support import random_events, two_blocks

import mulch
from mulch.models.base import Model


def steady(rate=0.5, n_nodes=2, **options):
    zeros = np.zeros((1, 1, 6))
    return mulch.MULCH.from_parameters([[rate]], zeros, [[[1]]], [1], n_nodes=n_nodes, **options)


def test_the_summary_says_what_was_fitted():
    events = mulch.Events([0, 1, 2], [1, 2, 0], [5, 6, 8], time_unit="h", network="two_mode")
    model = mulch.CHIP(random_state=3).fit(events)
    first, *lines = model.summary().splitlines()
    facts = dict(map(str.strip, line.strip().split("  ", 1)) for line in lines)
    assert first == "CHIP(random_state=3)"
    assert facts["Network"] == "two-mode, 6 nodes"
    assert facts["Fitted over"] == "3h"
    assert facts["Log-likelihood"] == f"{model.log_likelihood_:.1f} (converged)"
    assert '<td style="text-align: left">3h</td>' in model._repr_html_()
    assert "not fitted yet" in mulch.CHIP()._repr_html_()
    assert "Fitted over" not in steady().summary()


def test_a_fit_that_stops_early_warns(monkeypatch, recwarn):
    events = random_events(0)
    mulch.CHIP().fit(events)
    assert len(recwarn) == 0
    monkeypatch.setattr(mulch.CHIP, "_fit", lambda self, *_: setattr(self, "converged_", False))
    with pytest.warns(mulch.ConvergenceWarning, match="CHIP stopped before"):
        mulch.CHIP().fit(events)


def test_the_window_is_that_of_the_longest_session():
    events = mulch.Events([0, 1] * 3, [1, 0] * 3, [0, 1, 2, 7, 8, 9], sessions=[0, 0, 1, 1, 2, 2])
    assert mulch.CHIP().fit(events).window_ == (2, 7)


@pytest.mark.parametrize(
    ("options", "kind"),
    [({"network": "undirected"}, "undirected networks"), ({"sessions": [0, 0, 1]}, "sessions")],
)
def test_a_model_for_one_kind_names_the_other(options, kind):
    with pytest.raises(mulch.InputError, match=f"not for {kind}"):
        mulch.BHM().fit(mulch.Events([0, 1, 2], [1, 2, 0], [1, 2, 3], **options))


def test_the_limit_on_nodes_includes_itself(monkeypatch):
    monkeypatch.setattr(mulch.CHIP, "_max_nodes", 6)
    mulch.CHIP.check_size(6)
    with pytest.raises(mulch.InputError, match="7 nodes, and its limit is 6"):
        mulch.CHIP.check_size(7)


def test_scores_by_hand():
    """Each ordered pair has the rate 0.5."""
    test = mulch.Events([0, 1], [1, 0], [10, 13])
    assert steady().score(test) == pytest.approx(np.log(0.5) - 3 / 2)
    history = mulch.Events([0, 2], [1, 1], [0, 1], sessions=["a", "a"])
    for earlier, later in ((history, test), (history.sessions()[0], in_a_session(test))):
        assert steady().score(later, earlier) == pytest.approx(np.log(0.5) - 3 * 3 / 2)
    with pytest.raises(mulch.InputError, match="no test events"):
        steady().score(test.before(10))
    with pytest.raises(mulch.InputError, match="no events to fit"):
        mulch.CHIP().fit(test.before(10))
    with pytest.raises(mulch.InputError, match=r"expected mulch\.Events"):
        steady().score(test, "the history")


def in_a_session(events):
    return mulch.Events(*events.to_frame().to_numpy(int).T, sessions=[0] * len(events))


def test_the_running_likelihood_includes_the_events_at_its_end():
    events = mulch.Events([0, 1], [1, 0], [1, 3], start=0)
    running = Model.running_log_likelihood(steady(), events, np.array([1, 2, 3]))
    assert running == pytest.approx(np.log(0.5) * np.array([1, 1, 2]) - [1, 2, 3])


def test_an_intensity_can_come_from_forecasts():
    model = two_blocks(6)
    events = model.simulate(50, 0)
    queries, _ = events.queries([0, 1, 2, 3], [1, 0, 4, 2], [9.5, 9.5, 20, 31])
    expected = model.coded_intensity(events, queries)
    assert Model._intensity(model, events, queries) == pytest.approx(expected, rel=1e-3)
    none = np.zeros(0, int)
    assert model.intensity(events, none, none, none).shape == (0,)


def test_units_and_kinds_must_agree():
    def events(**options):
        return mulch.Events([0], [1], [1], **options)

    model = steady(time_unit="ns")
    assert model.aligned(events()).time_unit == 1e-9
    assert steady().aligned(events(time_unit="h")).time_unit == 3600
    with pytest.raises(mulch.InputError, match="unit of time is 1e-09 s but the events' is 2e-09"):
        model.aligned(events(time_unit="2ns"))
    with pytest.raises(mulch.InputError, match="network='directed'"):
        model.aligned(events(network="undirected"))
