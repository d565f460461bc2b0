"""The rule of the search, with scores that the tests make up."""

import numpy as np
import pytest
from support import random_events, two_blocks

import mulch
from mulch.analysis import choice
from mulch.analysis.choice import PLUS, choose, choose_plus, hold_out

EVENTS = random_events(0, 24, 1000, ties=False)  # 160 of them validate
TERMS = ["fewer partner choices", "node activity", "no partner choice"]


@pytest.fixture
def scoring(monkeypatch):
    """Sets the score of each model, and how many groups there are in who meets whom."""

    def install(score, n_groups=1, show=True):
        monkeypatch.setattr(mulch.MULCH, "fit", lambda self, events: self)
        monkeypatch.setattr(mulch.MULCH, "score", lambda self, *_: score(self))
        monkeypatch.setattr(choice, "count_of_groups", lambda *_: n_groups)
        monkeypatch.setattr(choice, "show_in_partners", lambda *_: show)

    return install


def kept(found):
    return found.trials.change[found.trials.kept].tolist()


@pytest.mark.parametrize(("gain", "n_blocks"), [(0.0009, 1), (0.0011, 4)])
def test_a_change_must_be_worthwhile(scoring, gain, n_blocks):
    scoring(lambda model: gain * (model.n_blocks == 4) - 5)
    found = choose(mulch.MULCH(), EVENTS, None)
    assert found.model.n_blocks == n_blocks
    assert found.trials.n_blocks.tolist() == [1, 2, 4, 8]
    assert found.trials.log_likelihood.tolist() == [-5, -5, gain - 5, -5]
    assert kept(found) == ["K = 1", "K = 4"][: 1 + (n_blocks == 4)]


@pytest.mark.parametrize(("n_nodes", "counts"), [(2, [1]), (5, [1]), (6, [1, 2]), (23, [1, 2, 4])])
def test_a_block_has_three_nodes_on_average(scoring, n_nodes, counts):
    scoring(lambda model: 0)
    assert (
        choose(mulch.MULCH(), random_events(0, n_nodes, 400), None).trials.n_blocks.tolist()
        == counts
    )


def test_on_many_events_the_search_stops_early_unless_counts_are_given(scoring):
    scoring(lambda model: model.n_blocks == 2)
    many = random_events(0, 24, 15_001, ties=False)

    def tried(events, counts=None):
        return choose(mulch.MULCH(**PLUS), events, counts).trials.change.tolist()

    assert tried(many) == ["K = 1", "K = 2", "K = 4"]
    assert tried(many, [5, 1, 3]) == ["K = 1", "K = 3", "K = 5"]
    each_count = [f"K = {k}{end}" for k in (2, 4, 8) for end in ("", ", no partner choice")]
    assert tried(many.take(slice(15_000))) == ["K = 1", *TERMS, *each_count]
    with pytest.raises(mulch.InputError, match="n_blocks"):
        tried(many, [0, 1])


def test_terms_are_kept_where_they_gain_and_are_not_fixed(scoring):
    scoring(lambda model: bool(model.node_activity) + model.rhythm + (not model.partner_choice))
    dated = EVENTS.replaced(time_unit=3 * 86_400.0)
    free = choose_plus(mulch.MULCH(**PLUS), dated, [1, 2])
    assert kept(free) == ["K = 1", "a weekly rhythm", *TERMS[1:]]
    assert free.trials.change.iloc[-1] == "K = 2"
    assert (free.model.rhythm, free.model.node_activity) == (True, 4)
    fixed = choose_plus(mulch.MULCH(**PLUS), EVENTS, [1, 2], fixed=["partner_choice"])
    assert fixed.trials.change.tolist() == ["K = 1", "node activity", "K = 2"]


@pytest.mark.parametrize(
    ("spectral", "groups", "n_groups", "winner"),
    [
        (0.024, None, 1, (1, "spectral")),  # the margin is 4 over the validation events
        (0.026, None, 1, (2, "spectral")),
        (0.024, -1, 3, (3, "groups")),  # firm groups stand, though they predict worse
        (0.026, -1, 3, (2, "spectral")),
        (0.124, 0.1, 3, (3, "groups")),
        (0.126, 0.1, 3, (2, "spectral")),
        (0, 0, 2, (2, "groups")),
        (0, 0, 99, (24, "groups")),
    ],
)
def test_the_papers_start_must_beat_the_groups_clearly(scoring, spectral, groups, n_groups, winner):
    scoring(lambda m: groups if m.start == "groups" else spectral * (m.n_blocks == 2), n_groups)
    found = choose_plus(mulch.MULCH(), EVENTS, None)
    assert (found.model.n_blocks, found.model.start) == winner
    last = f"K = {winner[0]}" + ", from who meets whom" * (winner[1] == "groups")
    assert kept(found) == list(dict.fromkeys(["K = 1", last]))


@pytest.mark.parametrize(("gain", "n_blocks"), [(0.014, 1), (0.016, 2)])
def test_with_many_events_the_margin_is_per_event(scoring, gain, n_blocks):
    scoring(lambda model: gain * (model.n_blocks == 2))
    events = random_events(0, 24, 5000, ties=False)
    assert choose_plus(mulch.MULCH(), events, None).model.n_blocks == n_blocks


@pytest.mark.parametrize(
    ("lead", "show", "start"),
    [
        (0.01, True, "groups"),
        (0.01, False, "spectral"),
        (0, False, "groups"),
        (1, True, "spectral"),
    ],
)
def test_given_blocks_go_by_validation_unless_the_partners_speak(scoring, lead, show, start):
    scoring(lambda model: lead * (model.start == "spectral"), 2, show)
    assert choose_plus(mulch.MULCH(), EVENTS, [2]).model.start == start


def test_a_fixed_start_is_the_only_one_tried(scoring):
    scoring(lambda model: model.n_blocks, 3)
    assert mulch.auto_fit(EVENTS, start="groups").n_blocks == 3
    assert mulch.auto_fit(EVENTS, [1, 2], start="spectral").n_blocks == 2


def test_the_search_starts_from_mulch_plus(scoring):
    scoring(lambda model: 0)
    assert repr(mulch.auto_fit(EVENTS)) == repr(
        mulch.MULCH(
            max_refine=5,
            kernel="per_excitation",
            shrinkage=30,
            max_radius=0.99,
            partner_choice="all",
            start_up=True,
            match_count=True,
        )
    )


@pytest.mark.parametrize(
    ("times", "n_train"),
    [
        (range(20), 16),
        ([*range(14), *[14] * 5, 15], 14),
        ([*range(13), *[13] * 5, 14, 15], 18),
        ([0] * 16 + [1] * 3 + [2], 19),  # the first part needs a length
    ],
)
def test_a_fifth_is_held_out_and_tied_events_stay_together(times, n_train):
    assert len(hold_out(mulch.Events([0] * 20, [1] * 20, times))[0]) == n_train


def test_what_cannot_be_held_out():
    with pytest.raises(mulch.InputError, match="19 events are too few"):
        hold_out(EVENTS.take(slice(19)))
    with pytest.raises(mulch.InputError, match="too few distinct times"):
        hold_out(mulch.Events([0] * 20, [1] * 20, [0] * 10 + [1] * 10))


@pytest.mark.parametrize(("sizes", "n_train"), [([20], 16), ([10, 10], 10), ([4] * 5, 16)])
def test_sessions_are_held_out_whole(sizes, n_train):
    sessions = np.repeat(range(len(sizes)), sizes)
    assert (
        len(hold_out(mulch.Events([0] * 20, [1] * 20, range(20), sessions=sessions))[0]) == n_train
    )


def test_without_a_start_up_rate_none_is_fitted():
    events = two_blocks(8, mu=0.03).simulate(60, 3)
    fading = events.take(events.times < 60 * (1 - events.coded.src / 9))
    assert mulch.auto_fit(fading, 1).start_up_.any()
    assert not mulch.auto_fit(fading, 1, start_up=False).start_up_.any()
