"""No result hangs on the last digit of a float, or on the processor."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, random_events, two_blocks

import mulch
from mulch.models.parts import spectral

pytestmark = pytest.mark.filterwarnings("ignore::mulch.ConvergenceWarning")

MODELS = {
    "mulch": mulch.MULCH(7, [5.0, 0.5]),
    "mulch_published": mulch.MULCH(7, [5.0, 0.5], ties="repeat", refinement="published"),
    "chip": mulch.CHIP(7),
    "bhm": mulch.BHM(7),
    "dls": mulch.DLS(2, max_iter=300),
    "rem": mulch.REM(3),
}


def symmetric_network(noise=0):
    """A busy core beside a star and lone pairs, whose nodes no method can tell apart."""
    core = two_blocks(12, mu=0.02).simulate(60, 0).to_frame()
    rng = np.random.default_rng(0)
    senders = [*core.sender, *range(20, 30), *range(40, 60, 2)]
    receivers = [*core.receiver, *[19] * 10, *range(41, 60, 2)]
    times = np.append(core.time, rng.uniform(0, 40, 20))
    times *= 1 + noise * 2.0**-52 * rng.choice([-1, 0, 1], len(times))
    return mulch.Events(senders, receivers, times)


def results(name, noise=0):
    train, test = symmetric_network(noise).split(0.8)
    model = MODELS[name].clone().fit(train)
    return [
        model.score(test, train),
        mulch.link_auc(model, test, train, 3, 5).mean,
        *mulch.count_motifs(model.simulate(5, 0), 1).ravel().tolist(),
        *getattr(model, "labels_", []),
    ]


@pytest.mark.parametrize("name", MODELS)
def test_last_place_noise_in_the_times_changes_nothing(name):
    assert results(name, noise=1) == pytest.approx(results(name), abs=1e-6)


@pytest.mark.slow
def test_a_generic_processor_gives_the_same(tmp_path):
    script = (
        "import json, test_rounding as t; "
        "print(json.dumps({name: t.results(name) for name in t.MODELS}))"
    )
    environment = {
        **os.environ,
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": os.pathsep.join(map(str, (ROOT / "tests", ROOT / "tests/models"))),
    }
    generic = json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
    for name in MODELS:
        assert generic[name] == pytest.approx(results(name), abs=1e-6), name


@pytest.mark.parametrize("dataset", ["reality", "enron", "mid"])
def test_last_place_noise_in_the_weights_leaves_the_spectral_start(paper_data, dataset):
    train = paper_data(dataset)[0]
    counts = train.coded.pairs.counts().astype(float)
    noisy = np.nextafter(counts, counts * np.random.default_rng(0).uniform(0, 2, len(counts)))
    for n_blocks in (2, 5, 9, 24):
        for scaled in (False, True):
            one, other = (
                spectral.spectral_labels(train, weights, n_blocks, 0, scaled=scaled)
                for weights in (counts, noisy)
            )
            assert np.array_equal(one, other)


def test_a_large_star_fits_alike_every_time():
    star = mulch.Events(range(1, 501), [0] * 500, range(500))
    fits = [mulch.MULCH(3, [10], max_refine=0).fit(star).labels_ for _ in range(3)]
    assert all(fits[0].equals(other) for other in fits)


def test_a_small_change_in_a_rate_leaves_the_other_events():
    model = two_blocks()
    before = model.simulate(300, 0)
    model.mu_, model.alpha_ = model.mu_ * (1 + 1e-15), model.alpha_ * (1 - 1e-15)
    assert model.simulate(300, 0).times == pytest.approx(before.times, rel=1e-12)
    model.mu_[0, 1] *= 1.05
    after = model.simulate(300, 0)
    assert len(after) != len(before)
    assert (
        np.isin(before.times.round(8), after.times.round(8)).mean() > 0.8
    )  # the other block pairs


def test_scores_that_differ_by_rounding_tie_in_the_auc():
    train, test = random_events(0, 8, 200, span=100).split(0.8)
    labels = {node: node % 2 for node in range(8)}

    def auc(mu):
        model = mulch.MULCH.from_parameters(
            mu, np.zeros((2, 2, 6)), np.ones((2, 2, 1)), [1], labels=labels
        )
        return mulch.link_auc(model, test, train, 3, 5).mean

    assert auc([[0.3, 0.1 + 0.2], [0.3, 0.3]]) == 0.5
