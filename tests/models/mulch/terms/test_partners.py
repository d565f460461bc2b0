"""Partner choice, the start-up rate and the weekly rhythm."""

import numpy as np
import partner_oracle as oracle
import pytest
from scipy.stats import chisquare, ttest_ind
from support import one_choice, random_events, rows_of, two_blocks, with_all_terms

import mulch
from mulch.models.mulch.fitting.move_gains import move_gains
from mulch.models.mulch.terms.contacts import CHOICES
from mulch.models.parts.sharing import shared_steps

SCALES = [2.0, 0.1]


@pytest.mark.parametrize("seed", range(4))
def test_likelihood_intensity_and_forecast_equal_the_formula(seed):
    model, events = with_all_terms(seed), random_events(seed, 7, 14, ties=seed % 2, span=9)
    assert model.log_likelihood(events) == pytest.approx(oracle.log_likelihood(model, events))

    queries = [(6, 0, 0.0), (1, 2, events.times[5]), (3, 6, 8.51), (2, 1, 4.3), (4, 5, -0.51)]
    direct = [oracle.intensity(model, events, *query) for query in queries]
    assert model.intensity(events, *zip(*queries, strict=True)) == pytest.approx(direct)

    past, links = (
        [r for r in rows_of(events) if r[2] < 5.2],
        model.predict_links(events, 5.2, 1.4, 42),
    )
    direct = [oracle.integral(model, events, past, i, j, 5.2, 6.6) for i, j, _ in links.to_numpy()]
    assert links.probability.to_numpy() == pytest.approx(-np.expm1(-np.array(direct)))


def test_the_likeliest_pairs_are_found_without_visiting_all(monkeypatch):
    model = with_all_terms(n_nodes=40)
    events = model.simulate(10, 0)
    everything = model.predict_links(events, 10, 1, top=40 * 39)
    monkeypatch.setattr("mulch.models.forecast.pairs._PAIRS_AT_ONCE", 1)
    assert model.predict_links(events, 10, 1, top=30).equals(everything[:30])


@pytest.mark.parametrize("choice", CHOICES)
def test_each_choice_is_drawn_as_the_formula_says(choice):
    """Only the last receiver is stirred, so the first simulated event shows its choice."""
    weights = np.zeros((2, 2, 5, 1))
    weights[0, 1, CHOICES.index(choice)] = 0.8
    model = mulch.MULCH.from_parameters(
        [[0]], np.zeros((1, 1, 6)), [[[1]]], [0.01], n_nodes=9, partner_weights=weights
    )
    rows = [*rows_of(random_events(1, 7, 16, span=5)), (7, 0, 8), (1, 0, 10)]
    runs = model.continuations(mulch.Events(*zip(*rows, strict=True)), 0.02, 2500, 0)
    drawn = np.bincount([run.coded.dst[0] for run in runs if len(run)], minlength=9)
    p = np.array([0, *oracle.chances(rows, 0, range(1, 9))[CHOICES.index(choice)].values()])
    assert not drawn[p == 0].any()
    assert chisquare(drawn[p > 0], p[p > 0] * drawn.sum()).pvalue > 0.001


def test_rescaled_times_of_its_own_simulations_are_exponential():
    model = with_all_terms(n_nodes=12)
    p_values = [model.goodness_of_fit(model.simulate(60, seed)).p_value for seed in range(100)]
    assert 0.4 < np.mean(p_values) < 0.6


@pytest.mark.parametrize("choice", CHOICES)
def test_known_weights_are_recovered(choice):
    truth = one_choice(choice, n_nodes=150, mu=0.0002)
    events = truth.simulate(1200, 0)
    fit = mulch.MULCH(1, SCALES, kernel="per_excitation", partner_choice=[choice]).fit(events)
    assert fit.converged_
    assert fit.log_likelihood_ >= truth.log_likelihood(events)
    assert fit.partner_weights_ == pytest.approx(truth.partner_weights_, abs=0.06)
    assert fit.excitation_shares(events)[choice.replace("_", " ")] == pytest.approx(0.4, abs=0.08)
    row = fit.intervals(events, 0.999).set_index("parameter").loc[choice.replace("_", " ")]
    assert 0.2 < row.low < 0.4 < row.high < 0.6


def test_blocks_are_recovered_beside_partner_choice():
    blocks = two_blocks(60, mu=0.001)
    truth = mulch.MULCH.from_parameters(
        *(blocks.mu_, blocks.alpha_ * 0.7, blocks.kernel_weights_, SCALES),
        labels=blocks.labels_,
        partner_weights=one_choice("contacts").partner_weights_ * 0.7,
    )
    events = truth.simulate(800, 0)
    fit = mulch.MULCH(2, SCALES, partner_choice="contacts").fit(events)
    assert fit.labels_.equals(truth.labels_)
    assert fit.log_likelihood_ == pytest.approx(fit.log_likelihood(events))
    assert fit.partner_weights_[0, 1, 0] == pytest.approx(truth.partner_weights_[0, 1, 0], abs=0.05)
    assert fit.alpha_[0, 0, :2] == pytest.approx(truth.alpha_[0, 0, :2], abs=0.03)


def test_move_gains_allow_for_the_shared_terms():
    model, events = with_all_terms(rhythm=False), random_events(0, 6, 40)
    gains = move_gains(*model._on_nodes(model.nodes_).design(events), model.parameters())
    before = model.log_likelihood(events)
    model._labels[0] = 1
    assert gains[0, 1] == pytest.approx(model.log_likelihood(events) - before)


@pytest.mark.parametrize("n_blocks", [1, 3])
def test_the_bound_covers_the_shared_terms(n_blocks):
    events = one_choice("contacts").simulate(300, 0)
    options = {"kernel": "per_excitation", "partner_choice": "all", "max_radius": 0.4}
    assert mulch.MULCH(n_blocks, SCALES, **options).fit(events).spectral_radius_ == pytest.approx(
        0.4, abs=2e-3
    )


def test_the_rhythm_and_the_start_up_are_recovered():
    speed = np.tile(np.repeat([0.25, 1.75], 12), 7)
    truth = mulch.MULCH.from_parameters(
        [[0.1]],
        [[[0.3, 0, 0, 0, 0, 0]]],
        [[[0.5, 0.5]]],
        SCALES,
        n_nodes=20,
        time_unit="d",
        start_up=[500, 0],
        rhythm=speed,
    )
    events = truth.simulate(200, 0)
    fit, flat = (
        mulch.MULCH(1, SCALES, start_up=True, rhythm=on).fit(events) for on in (True, False)
    )
    assert np.corrcoef(fit.rhythm_, speed)[0, 1] > 0.95
    assert fit.start_up_.sum() == pytest.approx(500, rel=0.25)
    assert fit.log_likelihood_ > flat.log_likelihood_ + 0.2 * len(events)
    days = mulch.Events(*events.to_frame().round().to_numpy().T, time_unit="d")
    assert np.ptp(fit.fit(days).rhythm_.reshape(7, 24), axis=1).max() == 0  # rounding is no rhythm


def test_matching_brings_simulations_to_the_real_size():
    events = one_choice("contacts", alpha=0.45).simulate(300, 0)

    def size(match):
        model = mulch.MULCH(1, [100, *SCALES], max_radius=0.5, match_count=match).fit(events)
        return np.mean([len(model.simulate(300, seed)) for seed in range(30)]) / len(events)

    assert size(False) < 0.9
    assert size(True) == pytest.approx(1, abs=0.05)


def test_a_run_cut_in_two_has_the_law_of_an_uncut_one():
    model = with_all_terms(n_nodes=8, children=0.4)

    def summary(events):
        late = events.to_frame().query("time > 3")
        return [
            len(late),
            len(late.value_counts(["sender", "receiver"])),
            (late.time < 3.2).sum(),
            *mulch.count_motifs(events, 1).sum(axis=1),
        ]

    uncut = [summary(model.simulate(5, seed)) for seed in range(600)]
    firsts = [model.simulate(3, 1000 + seed) for seed in range(600)]
    cut = [
        summary(first.followed_by(model.simulate(2, 2000 + seed, history=first)))
        for seed, first in enumerate(firsts)
    ]
    assert ttest_ind(np.sqrt(uncut), np.sqrt(cut)).pvalue.min() > 0.01 / 9  # Bonferroni


@pytest.mark.parametrize("seed", range(3))
def test_causes_equal_the_formula(seed):
    model, events = (
        with_all_terms(seed, rhythm=False),
        random_events(seed, 6, 30, ties=False, span=4),
    )
    table, rows = model.causes(events), rows_of(events)
    assert table.loc[:, "base rate":"start-up"].sum(axis=1).to_numpy() == pytest.approx(1)
    for row, (i, j, t) in enumerate(rows):
        constant, excited = oracle.terms(model, events, rows[:row], i, j)
        added = dict.fromkeys([events.start, *events.times], 0.0)
        for s, jump, beta in excited:
            added[s] += jump * np.exp(-beta * (t - s))
        added[events.start] += constant
        best = max(added, key=added.get)
        assert table.parent_probability[row] == pytest.approx(added[best] / sum(added.values()))
        assert table.parent.fillna(-1)[row] == list(added).index(best) - 1


def test_auto_fit_finds_the_terms_that_are_there():
    speed = np.tile(np.repeat([0.25, 1.75], 12), 7)
    blocks = two_blocks()
    parameters = blocks.mu_, blocks.alpha_, blocks.kernel_weights_, SCALES
    truth = mulch.MULCH.from_parameters(
        *parameters, labels=blocks.labels_, time_unit="d", rhythm=speed
    )
    with_rhythm, without = (mulch.auto_fit(model.simulate(200, 0)) for model in (truth, blocks))
    assert (with_rhythm.rhythm, without.rhythm) == (True, False)
    assert without.labels_.equals(blocks.labels_)
    assert not mulch.auto_fit(truth.simulate(50, 0), 1, rhythm=False).rhythm


def test_with_a_rhythm_the_last_event_still_counts_just_after_it():
    model = with_all_terms()
    for time in np.random.default_rng(0).uniform(1, 7, 60):
        events = mulch.Events([0, 1], [1, 2], [0, time])
        moments = np.nextafter(time, np.inf), time + 1e-9
        at_once, soon = (model.predict_links(events, at, 0.1, 1) for at in moments)
        assert at_once.probability[0] == pytest.approx(soon.probability[0], rel=1e-5)
        assert np.ptp(np.log(model.intensity(events, 2, 1, moments))) < 1e-5


@pytest.mark.parametrize("network", ["directed", "undirected"])
def test_with_one_excitation_only_repeats_are_set_off(network):
    frame = with_all_terms(n_nodes=8).simulate(80, 0).to_frame()
    events = mulch.Events(frame.sender, frame.receiver, frame.time, network=network)
    model = mulch.MULCH(2, SCALES, excitations=1, partner_choice="all").fit(events)
    shares = model.excitation_shares(events)
    assert list(shares[shares > 0].index) == ["base rate", "self"]
    assert model.log_likelihood_ == pytest.approx(model.log_likelihood(events))


def test_shared_chances_change_no_likelihood():
    model = with_all_terms(n_nodes=8)
    events = model.simulate(40, 0)
    tied = events.replaced(times=np.floor(events.times))
    reversed_ = events.replaced(src=events.coded.dst, dst=events.coded.src)
    cases = [events, events.before(20), tied, reversed_, events.before(30)]
    alone = [model.log_likelihood(own) for own in cases]
    with shared_steps():
        assert [model.log_likelihood(own) for own in cases] == pytest.approx(alone, rel=1e-12)


def test_blocks_free_the_shared_terms_from_the_bound():
    """With one block, only contacts can tell the teams apart, and they grow to the bound."""
    rng = np.random.default_rng(2)
    sizes, firsts = (np.repeat(own, [4000, 150, 150]) for own in ([40, 8, 8], [0, 40, 48]))
    senders = rng.integers(sizes)
    receivers = (senders + rng.integers(1, sizes)) % sizes
    events = mulch.Events(firsts + senders, firsts + receivers, rng.uniform(0, 100, len(sizes)))
    model = mulch.MULCH(kernel="per_excitation", shrinkage=30, partner_choice="all", max_radius=0.9)
    assert model.fit(events).spectral_radius_ == pytest.approx(0.9)
    bounded = model.set_params(n_blocks=3, start="groups").fit(events)
    free = model.clone().set_params(max_radius=None).fit(events)
    assert bounded.partner_weights_.sum() < 0.5
    assert bounded.log_likelihood_ == pytest.approx(free.log_likelihood_, abs=5)
