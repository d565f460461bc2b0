import numpy as np
import oracles
import pytest
from scipy.stats import ttest_ind
from support import random_mulch, rows_of, two_blocks

import mulch


def test_mean_counts_match_the_block_structure_theorem():
    model = two_blocks(8, mu=0.05)
    pairs, base, weights = oracles.as_multivariate(model)
    stationary = np.linalg.solve(np.eye(len(pairs)) - weights.sum(axis=2), base)
    by_block = [model.expected_counts(1)[model.labels_[i], model.labels_[j]] for i, j in pairs]
    assert by_block == pytest.approx(stationary)
    counts = model.simulate(100_000, 0).to_frame().value_counts(["sender", "receiver"])
    assert counts[pairs].to_numpy() / 100_000 == pytest.approx(stationary, rel=0.07)


@pytest.mark.parametrize("seed", range(10))
def test_spectral_radius_equals_that_of_the_full_matrix(seed):
    model = random_mulch(seed)
    radius = np.abs(np.linalg.eigvals(oracles.as_multivariate(model)[2].sum(axis=2))).max()
    assert model.spectral_radius_ == pytest.approx(radius)
    assert np.isinf(model.expected_counts(1)).any() == (radius >= 1)


@pytest.mark.parametrize("kind", range(6))
def test_each_excitation_yields_only_its_own_children(kind):
    """Immigrants are far apart and delays tiny, so two events alone are a parent and its child."""
    alpha = np.zeros((2, 2, 6))
    alpha[:, :, kind] = 0.08
    labels = {node: node // 4 for node in range(7)}
    model = mulch.MULCH.from_parameters(
        np.ones((2, 2)), alpha, np.ones((2, 2, 1)), [1e-11], labels=labels
    )
    events = model.simulate(100, 0)
    families = np.split(np.arange(len(events)), np.flatnonzero(np.diff(events.times) > 1e-8) + 1)
    rows = rows_of(events)
    kinds = [
        oracles.excitation(labels, *rows[f[0]][:2], *rows[f[1]][:2])
        for f in families
        if len(f) == 2
    ]
    assert len(kinds) > 100
    assert set(kinds) == {kind}


def test_tick_simulates_the_same_process():
    simulator = pytest.importorskip("tick.hawkes").SimuHawkesSumExpKernels
    model, ours, theirs = two_blocks(5, mu=0.1), [], []
    pairs, base, weights = oracles.as_multivariate(model)

    def summary(events):
        return [
            len(events),
            np.sum(np.diff(events.times) < 0.05),
            *mulch.count_motifs(events, 0.5).flat,
        ]

    for seed in range(300):
        process = simulator(weights, 1 / model.timescales_, base, 30, seed=seed + 1, verbose=False)
        process.simulate()
        rows = [
            (*pair, t) for pair, times in zip(pairs, process.timestamps, strict=True) for t in times
        ]
        theirs.append(summary(mulch.Events(*zip(*rows, strict=True))))
        ours.append(summary(model.simulate(30, seed)))
    assert ttest_ind(np.sqrt(ours), np.sqrt(theirs)).pvalue.min() > 0.01 / 38  # Bonferroni


def test_fitting_recovers_the_parameters():
    truth = two_blocks()
    fit = mulch.MULCH(2, ["2d", "2.4h"]).fit(truth.simulate(20_000, 0))
    assert fit.labels_.equals(truth.labels_)
    assert fit.mu_ == pytest.approx(truth.mu_, rel=0.05)
    assert fit.alpha_ == pytest.approx(truth.alpha_, rel=0.25)
    assert fit.kernel_weights_ == pytest.approx(truth.kernel_weights_, abs=0.03)


def test_algorithm_one_draws_the_blocks():
    given = two_blocks()
    parameters = given.mu_, given.alpha_, given.kernel_weights_, given.timescales_
    model = mulch.MULCH.from_parameters(
        *parameters, n_nodes=4000, block_probabilities=[0.2, 0.8], random_state=0
    )
    assert model.labels_.mean() == pytest.approx(0.8, abs=0.03)
    with pytest.raises(mulch.InputError, match="block_probabilities"):
        mulch.MULCH.from_parameters(*parameters, n_nodes=4, block_probabilities=[0.2, 0.2])


def test_the_cap_changes_nothing_below_it():
    """This run outgrows its first buffer."""
    model = mulch.MULCH.from_parameters([[0.5]], [[[1.2, 0, 0, 0, 0, 0]]], [[[1]]], [1], n_nodes=2)
    run = model.simulate(55, 0)
    assert len(run) > 1 << 18
    assert np.array_equal(model.simulate(55, 0, max_events=len(run)).times, run.times)
    with pytest.raises(mulch.ExplosionError, match=r"spectral radius 1\.200"):
        model.simulate(55, 0, max_events=len(run) - 1)
    with pytest.raises(mulch.ExplosionError):
        model.simulate(1e30, 0)
