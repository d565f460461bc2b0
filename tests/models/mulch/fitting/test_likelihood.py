import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from support import random_events, random_mulch, two_blocks

import mulch
from mulch.models.mulch.fitting.solver.log_sums import Sums

seeds, tie_rules = st.integers(0, 10_000), st.sampled_from(["strict", "repeat"])


@given(seeds, st.integers(2, 7), st.integers(1, 4), tie_rules, st.booleans())
def test_likelihood_equals_the_papers_formula(seed, n_nodes, n_blocks, ties, per_excitation):
    model = random_mulch(seed, n_nodes, n_blocks, ties, per_excitation)
    events = random_events(seed, n_nodes, n_events=25, span=10)
    assert model.log_likelihood(events) == pytest.approx(
        oracles.log_likelihood(model, events), abs=1e-9
    )


@pytest.mark.parametrize("index", range(7))
def test_the_authors_fits(index, reference, paper_data):
    fit = reference("mulch_fits")[index]
    train, test, *_ = paper_data(fit["dataset"])
    labels = dict(zip(fit["nodes"], fit["blocks"], strict=True))
    parameters = (fit[key] for key in ("mu", "alpha", "kernel_weights", "timescales"))
    theirs = mulch.MULCH.from_parameters(*parameters, labels=labels, ties="repeat")
    assert theirs.log_likelihood(train) == pytest.approx(fit["train_log_likelihood"], abs=1e-6)
    score = theirs.score(test, train, protocol="published")
    assert score == pytest.approx(fit["test_log_likelihood_per_event"], abs=1e-6)
    for floor in (None, 1e-7):
        ours = theirs.clone().set_params(floor=floor).fit(train, labels)
        assert ours.converged_
        assert ours.log_likelihood_ >= fit["train_log_likelihood"] - 0.01


def test_derivatives_equal_numpys():
    rng = np.random.default_rng(0)
    features, weights = rng.uniform(size=(20_000, 7)), rng.uniform(size=(3, 7))
    low, high = np.array([0, 5, 100]), np.array([0, 300, 20_000])
    sums, fixed = Sums.of_rows(low, high, 7), rng.uniform(size=20_000)
    sums.update(features, fixed, weights, np.ones(3, bool), np.ones((3, 7), bool))
    for p, task in enumerate(sums.first_task[:-1]):
        intensity = (fixed + features @ weights[p])[low[p] : high[p]]
        scaled = features[low[p] : high[p]] / intensity[:, None]
        assert sums.values[task] == pytest.approx(np.log(intensity).sum())
        assert sums.gradients[task] == pytest.approx(scaled.sum(axis=0))
        assert sums.hessians[task] == pytest.approx(np.tril(scaled.T @ scaled))


@pytest.mark.parametrize("bound", [None, 0.4])
@pytest.mark.parametrize("kernel", ["shared", "per_excitation"])
def test_scipy_finds_nothing_better(kernel, bound):
    events = two_blocks(8, mu=0.03).simulate(100, 0)
    model = mulch.MULCH(1, [2.0, 0.1], kernel=kernel, max_radius=bound).fit(events)
    best, shape = model.log_likelihood_, model.kernel_weights_.shape
    assert model.spectral_radius_ <= (bound or 1)

    def at(x):
        model.mu_, model.alpha_ = np.exp(x[:1]).reshape(1, 1), np.exp(x[1:7]).reshape(1, 1, 6)
        share = 1 / (1 + np.exp(x[7:]))
        model.kernel_weights_ = np.column_stack((share, 1 - share)).reshape(shape)
        return model

    start = np.append(np.full(7, -3.0), np.zeros(np.prod(shape) // 2))
    theirs = -minimize(
        lambda x: -at(x).log_likelihood(events),
        start,
        method="SLSQP",
        bounds=[(-15, 15)] * len(start),
        constraints={"type": "ineq", "fun": lambda x: (bound or 10) - at(x).spectral_radius_},
    ).fun
    assert theirs - 0.01 <= best <= theirs + 0.5


@pytest.mark.parametrize(
    "options", [{}, {"ties": "repeat"}, {"kernel": "per_excitation", "shrinkage": 5}]
)
@pytest.mark.parametrize("change", ["rename", "reorder", "shift", "unit"])
def test_fit_is_invariant(change, options):
    truth = two_blocks(10, mu=0.03)
    frame = truth.simulate(100, 1).to_frame().round(2)
    labels = {**truth.labels_.to_dict(), 0: 2}  # a one-node block, and so an empty block pair

    def fit(frame, labels, unit=1):
        events = mulch.Events(frame.sender, frame.receiver, frame.time * unit)
        return mulch.MULCH(3, [2 * unit, 0.1 * unit], **options).fit(events, labels)

    before, unit = fit(frame, labels), 86_400 if change == "unit" else 1
    if change == "rename":
        frame[["sender", "receiver"]] = frame[["sender", "receiver"]].map(lambda v: f"n{9 - v}")
        labels = {f"n{9 - node}": block for node, block in labels.items()}
    frame = frame.sample(frac=1, random_state=0) if change == "reorder" else frame
    after = fit(frame.assign(time=frame.time + 1e5 * (change == "shift")), labels, unit)
    assert after.log_likelihood_ + len(frame) * np.log(unit) == pytest.approx(
        before.log_likelihood_, abs=1e-5
    )
    assert after.mu_ * unit == pytest.approx(before.mu_, rel=1e-4)
    assert after.alpha_ == pytest.approx(before.alpha_, rel=1e-4, abs=1e-7)
    assert after.kernel_weights_ == pytest.approx(before.kernel_weights_, abs=1e-4)


def test_fewer_excitations_are_nested():
    truth = two_blocks()
    events = truth.simulate(100, 0)
    fits = [mulch.MULCH(2, [2, 0.1], count).fit(events, truth.labels_) for count in (2, 4, 6)]
    assert fits[0].log_likelihood_ < fits[1].log_likelihood_ < fits[2].log_likelihood_
    assert [int(fit.alpha_.any(axis=(0, 1)).sum()) for fit in fits] == [2, 4, 6]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_blocks": 7}, "n_blocks=7 is more than the number of nodes, 6"),
        ({"n_blocks": 0}, "n_blocks must be"),
        ({"timescales": [1, 0]}, "timescales must be positive"),
        ({"timescales": [-1]}, "timescales must be positive"),
        ({"timescales": []}, "timescales is empty"),
        ({"timescales": ["1h"]}, "time_unit"),
        ({"excitations": 3}, "excitations must be one of 1, 2, 4, 6"),
        ({"ties": "loose"}, "ties must be"),
        ({"shrinkage": -1}, "shrinkage must be"),
    ],
)
def test_bad_settings_name_the_cause(options, cause):
    with pytest.raises(mulch.InputError, match=cause):
        mulch.MULCH(**options).fit(random_events(0))


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ({0: 0}, "no block for 5 node"),
        (dict.fromkeys(range(6), 2), "below n_blocks=2"),
        ([0] * 6, "must map"),
    ],
)
def test_bad_labels_name_the_cause(labels, cause):
    with pytest.raises(mulch.InputError, match=cause):
        mulch.MULCH(2).fit(random_events(0), labels)


def test_another_unit_of_time_is_refused():
    with pytest.raises(mulch.InputError, match="unit of time"):
        two_blocks().log_likelihood(mulch.Events([0, 1], [1, 0], [0, 1], time_unit="s"))


def test_a_solver_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("mulch.models.mulch.fitting.solver.problems.MAX_ITERATIONS", 2)
    with pytest.warns(mulch.ConvergenceWarning):
        assert not mulch.MULCH(1, [1]).fit(two_blocks().simulate(50, 0)).converged_
