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
