import numpy as np
import pytest
from support import two_blocks

import mulch
from mulch.metrics.likelihood import log_likelihood_by_period


def test_periods_add_up_to_the_score():
    model = two_blocks()
    train, test = model.simulate(100, 0).split(0.7)
    values, counts = log_likelihood_by_period(model, test, train, 7)
    assert (len(values), counts.sum()) == (7, len(test))
    assert values.sum() / len(test) == pytest.approx(model.score(test, train))


def test_a_stated_start_leaves_the_gap_before_it_unscored():
    model = mulch.MULCH.from_parameters([[0.5]], np.zeros((1, 1, 6)), [[[1]]], [1], n_nodes=2)
    history = mulch.Events([0], [1], [1], start=0)
    assert model.score(mulch.Events([0], [1], [10]), history) == pytest.approx(np.log(0.5) - 9)
    assert model.score(mulch.Events([0], [1], [10], start=8), history) == pytest.approx(
        np.log(0.5) - 2
    )


def test_bootstrap_intervals_cover_the_long_run_difference():
    truth, rival = two_blocks(), two_blocks()
    rival.alpha_ = rival.alpha_ * 0.5
    train, test = truth.simulate(20_000, 1000).split(0.1)
    long_run = truth.score(test, train) - rival.score(test, train)
    results = [
        mulch.compare(truth, rival, *truth.simulate(300, seed).split(0.3)[::-1])
        for seed in range(60)
    ]
    assert np.mean([low < long_run < high for _, low, high in results]) >= 0.85
    assert all(result.low > 0 for result in results)
    assert mulch.compare(truth, truth, test, train) == (0, 0, 0)
