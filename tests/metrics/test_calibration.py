import numpy as np
import pytest
from support import random_events, two_blocks

import mulch
from mulch.metrics.calibration import top_hits
from mulch.metrics.links import link_windows
from mulch.models.forecast.runs import central_range


@pytest.mark.parametrize("n_runs", [19, 25, 40, 200])
def test_a_range_holds_a_further_run_as_often_as_it_says(n_runs):
    further, *runs = np.random.default_rng(0).normal(size=(n_runs + 1, 20_000))
    low, high = central_range(np.array(runs), 0.9)
    assert 0.89 < np.mean((low <= further) & (further <= high)) < 0.93


def test_few_runs_do_not_condemn_the_true_model_but_do_a_wrong_one():
    truth = two_blocks(8, mu=0.05)
    history, test = truth.simulate(1000, 0).split(0.02)
    starts = np.arange(30, 990, 6)
    right, wrong = (
        mulch.link_calibration(
            model, test, history, 5, starts, n_simulations=6, drift=False
        ).coverage
        for model in (truth, two_blocks(8, mu=0.2))
    )
    assert 0.85 < right < 0.97
    assert wrong < 0.1


def test_pairs_that_every_run_has_go_in_the_order_of_predict_links():
    """All 30 pairs are certain, and the 20 that stay active have the last names."""
    model = mulch.MULCH.from_parameters([[30]], [[[0.5, 0, 0, 0, 0, 0]]], [[[1]]], [1], n_nodes=6)
    src, dst = np.array([(i, j) for i in range(2, 6) for j in range(6) if i != j]).T
    history = mulch.Events(src, dst, np.linspace(0, 1, 20))
    test = mulch.Events(src, dst, np.linspace(1.2, 2, 20), start=1)
    assert mulch.link_calibration(model, test, history, 1, [1.1]).top_hits == 1


def test_recency_has_no_more_hits_than_chance_on_noise():
    history, test = random_events(0, 200, 300, ties=False).split(3)
    windows = link_windows(mulch.Recency(), test, history, 15, [test.start], None)
    assert top_hits(mulch.Recency(), windows[0]) < 0.02


def test_hits_among_tied_pairs_do_not_depend_on_their_names():
    history = mulch.Events([0] * 30, range(1, 31), [0] * 30)
    for first in (1, 21):
        test = mulch.Events([0] * 10, range(first, first + 10), [2] * 10, start=0)
        (window,) = link_windows(mulch.EdgeBank(), test, history, 2, [1], None)
        assert top_hits(mulch.EdgeBank(), window) == pytest.approx(1 / 3)
