import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import two_blocks

import mulch
from mulch.analysis.causes import largest_cascade, median_delays

PLOTS = ["activity", "rhythm", "matrix", "blocks", "causes", "delays", "cascade", "forecast"]


@pytest.fixture(scope="module")
def fitted():
    frame = two_blocks(8, mu=0.03).simulate(60, 0).to_frame()
    names = np.array(["张伟", "Аня", "$x_1", "a&b", "\\bad", "<i>", "محمد", "50%"])
    events = mulch.Events(
        names[frame.sender], names[frame.receiver], pd.to_datetime(frame.time + 19_000, unit="D")
    )
    return mulch.MULCH(2, ["2d", "2h"], rhythm=True).fit(events), events


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", PLOTS)
def test_plots_draw_on_given_axes_whatever_the_users_settings(fitted, name, monkeypatch):
    model, events = fitted
    monkeypatch.setattr("matplotlib.texmanager.TexManager.make_dvi", None)  # TeX would now fail
    data = events.split(0.8)[::-1] if name == "forecast" else (events,)
    with mpl.rc_context({"text.usetex": True}):
        axes = Figure().subplots()
        assert getattr(mulch, f"plot_{name}")(model, *data, ax=axes) is axes
        axes.figure.savefig(io.BytesIO())
    assert axes.has_data()


def test_the_fitted_activity_adds_up_to_the_events(fitted):
    axes = mulch.plot_activity(*fitted, ax=Figure().subplots())
    assert axes.lines[0].get_ydata().sum() == pytest.approx(len(fitted[1]), rel=0.01)


def test_typical_delays_are_medians():
    truth = two_blocks()
    truth.kernel_weights_[:] = 1, 0
    delays = truth.delays(events := truth.simulate(300, 0))
    assert median_delays(delays).to_numpy() == pytest.approx(2 * np.log(2), rel=0.02)
    assert delays.sum(axis=1).to_numpy() / len(events) == pytest.approx(
        truth.excitation_shares(events)[1:], abs=0.015
    )


def test_the_largest_cascade_follows_likely_parents():
    parents = pd.array([None, 0, None, 2, 3, 1, 4], "Int64")
    causes = pd.DataFrame({"parent": parents, "parent_probability": [1, 1, 1, 1, 1, 1, 0.2]})
    causes.loc[5, "parent_probability"] = 0.4
    assert largest_cascade(causes).index.tolist() == [2, 3, 4]


def test_summary_and_notebook_display(fitted):
    assert "Timescales       2d, 2h" in fitted[0].summary()
    assert "<td" in fitted[0]._repr_html_()
    assert "&lt;b&gt;" in mulch.MULCH(ties="<b>")._repr_html_()


def test_a_rhythm_can_be_drawn_beside_the_events_of_other_nodes():
    times = np.random.default_rng(0).uniform(0, 30, 200)
    own, others = (
        mulch.Events([a] * 200, [b] * 200, times, time_unit="d") for a, b in ("ab", "xy")
    )
    model = mulch.MULCH(rhythm=True).fit(own)
    drawn = [mulch.plot_rhythm(model, events).patches[0].get_data() for events in (own, others)]
    assert np.array_equal(drawn[0].values, drawn[1].values)
