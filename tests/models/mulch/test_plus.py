"""The extensions of MULCH, and the measures of trust."""

import numpy as np
import pytest
from support import two_blocks

import mulch
from mulch.pipeline.studies.networks.planted import Planted

SCALES = [2.0, 0.1]


def test_a_kernel_per_excitation_is_recovered():
    shapes = np.array([[0.9, 0.1], [0.1, 0.9], *[[0.5, 0.5]] * 4])[None, None]
    alpha = [[[0.3, 0.3, 0, 0, 0, 0]]]
    events = mulch.MULCH.from_parameters([[0.02]], alpha, shapes, SCALES, n_nodes=20).simulate(
        1000, 0
    )
    free, shared = (
        mulch.MULCH(1, SCALES, kernel=k).fit(events) for k in ("per_excitation", "shared")
    )
    assert free.kernel_weights_[0, 0, :2] == pytest.approx(shapes[0, 0, :2], abs=0.04)
    assert free.log_likelihood_ > shared.log_likelihood_ + 100


def test_automatic_timescales_run_from_the_resolution_to_the_span():
    frame = two_blocks().simulate(1000, 0).to_frame()
    on_grid = mulch.Events(frame.sender, frame.receiver, frame.time.round())
    assert mulch.MULCH().fit(on_grid).timescales_ == pytest.approx(np.geomspace(1000, 1, 8))
    jittered = mulch.Events(
        frame.sender, frame.receiver, frame.time, time_unit="d", resolution="12h"
    )
    assert mulch.MULCH().fit(jittered).timescales_.min() == pytest.approx(0.5)


def test_shrinkage_pulls_toward_the_pooled_fit_and_saves_large_k():
    train, test = two_blocks().simulate(60, 0).split(0.6)
    pooled = mulch.MULCH(1, SCALES).fit(train)
    heavy = mulch.MULCH(3, SCALES, shrinkage=1e9, max_refine=0).fit(train)
    assert heavy.mu_ == pytest.approx(np.full((3, 3), pooled.mu_[0, 0]), rel=1e-3)
    assert heavy.alpha_[1, 2] == pytest.approx(pooled.alpha_[0, 0], rel=1e-3, abs=1e-6)
    free, shrunk = (
        mulch.MULCH(8, SCALES, shrinkage=s).fit(train).score(test, train) for s in (0, 30)
    )
    assert shrunk > free + 0.1


def test_node_activity_is_recovered():
    truth = mulch.MULCH.from_parameters(
        [[0.02]], [[[0.3, 0.2, 0, 0, 0, 0]]], [[[1]]], [0.5], n_nodes=30
    )
    truth._activity = np.random.default_rng(0).gamma(2, 0.5, (2, 30))
    fit = mulch.MULCH(1, [0.5], node_activity=2).fit(truth.simulate(300, 0))
    assert fit.converged_
    for side in (0, 1):
        assert np.corrcoef(truth._activity[side], fit.activity_.iloc[:, side])[0, 1] > 0.97


def test_the_bound_binds_only_where_it_must():
    truth = two_blocks()
    events = truth.simulate(200, 0)
    free, loose, tight = (
        mulch.MULCH(2, SCALES, max_radius=bound).fit(events, truth.labels_)
        for bound in (None, 0.95, 0.3)
    )
    assert loose.log_likelihood_ == free.log_likelihood_ > tight.log_likelihood_
    assert tight._branching(tight.nodes_).radii() == pytest.approx(np.full((2, 2), 0.3), abs=1e-3)
    assert tight.spectral_radius_ <= 0.3


@pytest.mark.parametrize("kernel", ["shared", "per_excitation"])
def test_intervals_cover_the_truth(kernel):
    truth = two_blocks(16, mu=0.02)
    truth.alpha_[:, :, 3] = 0  # one excitation sits on the boundary
    values, covered, widths = np.dstack((truth.mu_, truth.alpha_)).ravel(), [], []
    for seed in range(60):
        events = truth.simulate(150, seed)
        table = mulch.MULCH(2, SCALES, kernel=kernel).fit(events, truth.labels_).intervals(events)
        assert ((table.low <= table.estimate) & (table.estimate < table.high)).all()
        covered.append((table.low <= values) & (values <= table.high))
        widths.append(table.high - table.low)
    inside, at_zero = (np.array(covered)[:, part].mean() for part in (values > 0, values == 0))
    print(f"coverage {inside:.3f}, at zero {at_zero:.3f}")
    assert 0.925 < inside < 0.98  # 1,440 intervals at a nominal 95%
    assert at_zero > 0.9  # 240 intervals; with a kernel per excitation the true coverage is 0.925
    assert np.isfinite(widths).all()


def test_intervals_without_events_or_without_pairs():
    events = mulch.Events([0, 1, 0], [1, 0, 1], [1, 2, 5], start=0, end=10, nodes=[2])
    table = mulch.MULCH(2, [1]).fit(events, {0: 0, 1: 0, 2: 1}).intervals(events)
    mu = table[table.parameter == "mu"].set_index(["sender_block", "receiver_block"])
    assert (mu.low[0, 1], mu.high[0, 1]) == (0, pytest.approx(-np.log(0.05) / (2 * 10)))
    assert (mu.low[1, 1], mu.high[1, 1]) == (0, np.inf)


def test_time_rescaling_passes_on_the_model_and_fails_off_it():
    truth = two_blocks()
    p_values = [truth.goodness_of_fit(truth.simulate(100, seed)).p_value for seed in range(100)]
    assert 0.4 < np.mean(p_values) < 0.6
    assert np.mean(np.array(p_values) < 0.05) < 0.12

    frame = truth.simulate(300, 0).to_frame()
    office_hours = frame.time // 1 + frame.time % 1 / 3

    def p_value(times):
        events = mulch.Events(frame.sender, frame.receiver, times)
        return mulch.MULCH(2, SCALES).fit(events).goodness_of_fit(events).p_value

    assert p_value(frame.time) > 0.05
    assert p_value(office_hours) < 1e-6
    assert p_value(np.arange(len(frame)) / 10) < 1e-6


def test_shares_of_events_match_the_offspring():
    truth = mulch.MULCH.from_parameters(
        [[0.05]], [[[0.3, 0.1, 0.02, 0, 0, 0]]], [[[1]]], [0.5], n_nodes=12
    )
    shares = truth.excitation_shares(truth.simulate(2000, 0))
    assert list(shares) == pytest.approx([0.4, 0.3, 0.1, 0.2, 0, 0, 0], abs=0.01)


@pytest.mark.parametrize("bound", [0.1, 0.3])
def test_under_a_tight_bound_blocks_fit_no_worse_than_the_one_block_that_they_hold(bound):
    events, groups = Planted("", [20] * 2, talks=8, burst=15).known(0)
    options = {"kernel": "per_excitation", "shrinkage": 30, "partner_choice": "all"}
    one = mulch.MULCH(excitations=2, max_radius=bound, **options).fit(events)
    two = one.clone().set_params(n_blocks=2).fit(events, groups)
    assert two.spectral_radius_ <= bound
    assert two.log_likelihood_ == pytest.approx(two.log_likelihood(events))
    assert two.log_likelihood_ > one.log_likelihood_


@pytest.mark.parametrize("bound", [0.9, None])
def test_new_nodes_do_not_lift_a_forecast_over_the_bound(bound):
    """Each event of a sender sets off 0.1 with each other node: 0.4 among 6 nodes, 1.6 among 18."""
    alpha = np.zeros((1, 1, 6))
    alpha[0, 0, 2] = 0.1
    model = mulch.MULCH.from_parameters([[1e-9]], alpha, [[[1]]], [1], n_nodes=6)
    model.max_radius = bound
    nodes = np.tile(np.arange(18), 10)
    history = mulch.Events(nodes, (nodes + 1) % 18, np.full(180, 5.0), start=0)
    if bound is None:
        with pytest.raises(mulch.ExplosionError):
            model.continuations(history, 500, 1, 0, 10_000)
        return
    sizes = [len(run) for run in model.continuations(history, 500, 50, 0, 10_000)]
    assert np.mean(sizes) == pytest.approx(180 * 0.9 / (1 - 0.9), rel=0.1)
