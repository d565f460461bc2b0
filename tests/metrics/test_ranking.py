import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata
from sklearn.metrics import average_precision_score, roc_auc_score
from support import random_events, rows_of, two_blocks

import mulch
from mulch.metrics import ranking


def table(seed=0):
    """With ties, repeats and self loops."""
    rng = np.random.default_rng(seed)
    columns = {"sender": rng.integers(9, size=150), "receiver": rng.integers(9, size=150)}
    return pd.DataFrame({**columns, "time": np.sort(rng.integers(60, size=150))})


def test_batch_scores_equal_scikit_learns():
    positive, negative = np.random.default_rng(0).integers(6, size=(2, 40))
    truth, scores = [1] * 40 + [0] * 40, np.append(positive, negative)
    expected = average_precision_score(truth, scores), roc_auc_score(truth, scores)
    assert ranking._batch_scores(positive, negative) == pytest.approx(expected)


SCORERS = {
    "plus": lambda events: mulch.MULCH(2, partner_choice="all", start_up=True).fit(events),
    "chip": lambda events: mulch.CHIP().fit(events),
    "edgebank": lambda events: mulch.EdgeBank(),
    "recency": lambda events: mulch.Recency(),
}


@pytest.mark.parametrize("name", SCORERS)
def test_no_score_uses_an_event_at_or_after_its_own_time(name):
    rows = table()
    scorer = SCORERS[name](mulch.events_with_twins(rows[:100]))
    task = ranking._Task(scorer, rows[100:], rows[:100], None, 10)
    pairs = task.src[task.tested], task.dst[task.tested]
    scores, everything = task.scores(*pairs), task.events
    for row, time in enumerate(task.times[task.tested]):
        task.events = everything.before(time)
        assert task.scores(*pairs)[row] == pytest.approx(scores[row], rel=1e-8)


@pytest.mark.parametrize("kind", ["historical", "inductive"])
def test_negatives_are_as_the_protocol_says(kind):
    rows = table()
    task = ranking._Task(mulch.Recency(), rows[60:], rows[:60], None, 5)
    pairs = list(zip(task.src, task.dst, strict=True))
    for batch, drawn in zip(
        task.batches, task.negatives(kind, np.random.default_rng(0)), strict=True
    ):
        start, end = task.times[task.tested[batch][[0, -1]]]
        allowed = {pair for pair, time in zip(pairs, task.times, strict=True) if time <= start}
        allowed -= {
            pair for pair, time in zip(pairs, task.times, strict=True) if start <= time <= end
        }
        allowed -= set(pairs[:60] if kind == "inductive" else ())
        assert len(set(map(tuple, drawn.T)) & allowed) == min(5, len(allowed))


def test_mean_reciprocal_rank_by_definition():
    model = two_blocks(8)
    history, test = model.simulate(40, 0).split(0.8)
    everything, ranks = history.followed_by(test), []
    for sender, receiver, time in rows_of(test):
        others = [node for node in range(8) if node != sender]
        scores = model.intensity(everything, sender, others, time).round(12)
        ranks.append(rankdata(-scores)[others.index(receiver)])
    assert mulch.link_ranking(model, test, history).mrr == pytest.approx(
        np.mean(1 / np.array(ranks))
    )


def test_the_heuristics_by_definition():
    events = random_events(0)
    for sender, receiver, time in rows_of(random_events(1)):
        earlier = [row for row in rows_of(events) if row[2] < time]
        seen = any(row[:2] == (sender, receiver) for row in earlier)
        last = max((t for *pair, t in earlier if set(pair) == {sender, receiver}), default=-np.inf)
        assert mulch.EdgeBank().intensity(events, sender, receiver, time) == seen
        assert mulch.Recency().intensity(events, sender, receiver, time) == 1 / (time - last)


def test_edgebank_gives_dyglibs_figures_on_uci(mirror):
    rows = pd.read_csv(mirror / "dyglib/ml_uci.csv")[["u", "i", "ts"]].set_axis(
        table().columns, axis=1
    )
    late = rows.time > rows.time.quantile(0.85)
    found = mulch.link_ranking(
        mulch.EdgeBank(), rows[late], rows[~late], mrr=False
    ).average_precision
    # With no nodes held out, as here, the historical row is not comparable.
    assert [found["random"], found["inductive"]] == pytest.approx([0.7620, 0.4353], abs=0.01)


def test_the_choice_leaves_out_how_busy_the_sender_is():
    class BusySenders:
        def __init__(self, power):
            self.power = power

        def intensity(self, events, senders, receivers, times):
            senders, receivers = np.asarray(senders), np.asarray(receivers)
            return (1 + senders) ** self.power * (1 + (receivers == (senders + 1) % 10))

    src = np.random.default_rng(0).integers(10, size=600)
    history, test = mulch.Events(src, (src + 1) % 10, np.arange(600)).split(0.5)
    even, by_intensity, by_choice = (
        mulch.link_ranking(BusySenders(power), test, history, "random", score=score)
        for power, score in ((0, "intensity"), (3, "intensity"), (3, "choice"))
    )
    assert by_choice == even
    assert by_intensity.auc["random"] < even.auc["random"] - 0.2


class Listening:
    """Scores a pair by its receiver's number, and remembers what it was asked."""

    def __init__(self, per_batch=False):
        self.per_batch = per_batch
        self.asked = []

    def intensity(self, events, senders, receivers, times):
        self.events = events
        self.asked.append(pd.DataFrame({"sender": senders, "receiver": receivers, "time": times}))
        return (100.0 + np.asarray(receivers)) / 1024


def test_the_scores_are_means_over_batches():
    history, test = random_events(0, 30, 100, ties=False).split(75)
    scorer = Listening()
    found = mulch.link_ranking(scorer, test, history, "historical", mrr=False, batch_size=10)
    true, false = scorer.asked
    assert true.equals(test.to_frame())
    batches = []
    for first in (0, 10, 20):
        scores = [*true.receiver[first : first + 10], *false.receiver[first : first + 10]]
        truth = np.arange(len(scores)) < len(scores) / 2
        batches.append((average_precision_score(truth, scores), roc_auc_score(truth, scores)))
    means = found.average_precision["historical"], found.auc["historical"]
    assert means == pytest.approx(np.mean(batches, axis=0))
    assert np.isnan(found.mrr)


def test_a_rule_that_learns_between_batches_is_asked_at_their_starts():
    history, test = random_events(0, 30, 500, ties=False).split(50)
    mulch.link_ranking(scorer := Listening(per_batch=True), test, history, "random", mrr=False)
    assert scorer.asked[0].time.tolist() == np.repeat(test.times[::200], 200)[:450].tolist()


def test_random_negatives_keep_the_sender_and_fillers_avoid_the_batch():
    rows = table()
    task = ranking._Task(mulch.Recency(), rows[100:], rows[:100], None, 50)
    ((src, dst),) = task.negatives("random", np.random.default_rng(0))
    assert src.tolist() == task.src[100:].tolist()
    assert len(set(dst)) == 9
    (drawn,) = task.negatives("inductive", np.random.default_rng(0))  # none qualifies yet
    assert drawn.shape == (2, 50)
    assert not set(map(tuple, drawn.T)) & set(zip(task.src[100:], task.dst[100:], strict=True))


def test_the_model_sees_only_what_is_shown():
    rows = table()
    mulch.link_ranking(
        scorer := Listening(), rows[100:], rows[:100], [], shown=rows[:10], mrr=False
    )
    assert len(scorer.events) == len(pd.concat([rows[:10], rows[100:]]).drop_duplicates())


@pytest.mark.parametrize(
    ("names", "twin"), [([0, 1], -1), ([2, 3], -3), ([-1, 3], "-1 (itself)"), ("ab", "a (itself)")]
)
def test_a_self_loop_goes_to_a_twin(names, twin):
    one, other = names
    rows = pd.DataFrame({"sender": [one] * 3, "receiver": [one, other, other], "time": [1, 2, 2]})
    assert rows_of(mulch.events_with_twins(rows)) == [(one, twin, 1), (one, other, 2)]


def test_a_self_loop_scores_as_its_twin_or_else_nothing():
    rows = pd.DataFrame({"sender": [0, 0, 1], "receiver": [0, 1, 0], "time": [1, 2, 3]})
    task = ranking._Task(Listening(), rows[1:], rows[:1], None, 5)
    assert task.scores(np.array([0, 1]), np.array([0, 1])).tolist() == [99 / 1024, 0]


def test_choices_are_shares_of_all_that_the_sender_would_send(monkeypatch):
    monkeypatch.setattr(ranking, "_PAIRS_AT_ONCE", 20)
    history, test = random_events(0, 6, 40, ties=False).split(30)
    task = ranking._Task(Listening(), test, history, None, 5)
    rows = test.to_frame()
    shares = (100 + rows.receiver) / (615 - 100 - rows.sender)
    assert task.choices(task.src[30:], task.dst[30:]) == pytest.approx(shares.to_numpy())


def test_the_seed_decides_and_one_kind_of_negatives_leaves_the_others():
    history, test = random_events(0, 30, 200, ties=False).split(0.5)

    def auc(*negatives, **options):
        return mulch.link_ranking(mulch.Recency(), test, history, *negatives, **options).auc

    assert auc()["historical"] == auc("historical", random_state=0)["historical"]
    assert auc() != auc(random_state=1)


def test_what_cannot_be_ranked():
    rows = random_events(0, ties=False).to_frame()
    for test, history in ((rows[:10], rows[10:]), (rows[:0], rows)):
        with pytest.raises(mulch.InputError, match="must follow the history"):
            mulch.link_ranking(mulch.Recency(), test, history)
    with pytest.raises(mulch.InputError, match="batch_size"):
        mulch.link_ranking(mulch.Recency(), rows[10:], rows[:10], batch_size=0)
    for options in ({"network": "undirected"}, {"sessions": rows.index // 20}):
        history, test = mulch.Events(rows.sender, rows.receiver, rows.time, **options).split(0.5)
        with pytest.raises(mulch.InputError, match="one run of directed events"):
            mulch.link_ranking(mulch.Recency(), test, history)


def test_a_table_and_events_may_be_mixed_and_events_keep_their_unit():
    history, test = random_events(0, 9, 60, ties=False).replaced(time_unit=60.0).split(0.5)
    expected = mulch.link_ranking(scorer := Listening(), test, history)
    assert scorer.events.time_unit == 60
    for parts in ((test.to_frame(), history), (test, history.to_frame())):
        assert mulch.link_ranking(Listening(), *parts) == expected
