from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from support import rows_of

import mulch
from mulch.events.units import format_length, to_length


def test_rows_are_sorted_and_labels_kept():
    events = mulch.Events(["b", 1, ("x", 2)], [1, "1", "b"], [3, 1, 2])
    assert rows_of(events) == [(1, "1", 1), (("x", 2), "b", 2), ("b", 1, 3)]
    assert (len(events), len(events.nodes), events.start, events.end) == (3, 4, 1, 3)


@pytest.mark.parametrize("seed", range(5))
def test_pairs_are_sorted_and_know_their_opposites(seed):
    rng = np.random.default_rng(seed)
    src = rng.integers(12, size=40)
    events = mulch.Events(src, (src + rng.integers(1, 12, 40)) % 12, rng.integers(9, size=40))
    rows, pairs = list(zip(events.coded.src, events.coded.dst, strict=True)), events.coded.pairs
    listed = list(zip(pairs.src, pairs.dst, strict=True))
    assert listed == sorted({*rows, *(row[::-1] for row in rows)})
    assert [listed[p] for p in pairs.of_event] == rows
    assert [listed[p][::-1] for p in pairs.reverse] == listed


def test_split_by_fraction_or_count():
    events = mulch.Events(list("aaabc"), list("bbbad"), [1, 2, 3, 4, 5], start=0, end=9)
    for size in (0.6, 0.79, 3):
        train, test = events.split(size)
        assert (len(train), list(train.nodes), train.start, train.end) == (3, ["a", "b"], 0, 3)
        assert (rows_of(test), test.start, test.end) == ([("b", "a", 4), ("c", "d", 5)], 3, 9)


@pytest.mark.parametrize("size", [0, 5, 1.0, -0.5, 0.1, "half", True, np.nan])
def test_bad_split(size):
    with pytest.raises(mulch.InputError, match="split"):
        mulch.Events(list("aaabc"), list("bbbad"), range(5)).split(size)


def test_dates_become_unix_seconds():
    times = pd.to_datetime(["2020-01-01 01:00+01:00", "2020-01-02 01:00+01:00"])
    events = mulch.Events(["a", "b"], ["b", "a"], times, end="2020-01-03")
    assert list(events.times) == [1577836800, 1577923200]
    assert events.duration == events.length("2d") == events.length(timedelta(days=2))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], [], []), "no events"),
        (([1], [2], [np.nan]), "NaN"),
        (([1], [2], [np.inf]), "infinite"),
        (([1], [2], [pd.NaT]), "NaN|numbers"),
        (([1], [2], ["noon"]), "numbers or datetimes"),
        (([1, None], [2, 3], [0, 1]), "no sender.*row 1"),
        (([1], [1], [0]), "self loops"),
        (([1, 2], [2], [0]), "differ in length"),
        (([1], [2], [5], 6), "leaves out events"),
    ],
)
def test_bad_events_name_the_cause(arguments, cause):
    with pytest.raises(mulch.InputError, match=cause):
        mulch.Events(*arguments)


@pytest.mark.parametrize(
    ("duration", "days"),
    [("1w", 7), ("12 hours", 0.5), ("2mo", 60), ("1.5d", 1.5), (3, 3), ("3", 3), ("864e5ms", 1)],
)
def test_durations(duration, days):
    assert to_length(duration, 86_400, "x") == pytest.approx(days)


@pytest.mark.parametrize(
    ("duration", "unit", "cause"),
    [
        ("2h", None, "time_unit"),
        ("1m", 1, "cannot read"),
        (0, 1, "positive"),
        ("-1h", 1, "positive"),
    ],
)
def test_bad_durations(duration, unit, cause):
    with pytest.raises(mulch.InputError, match=cause):
        to_length(duration, unit, "x")


def test_lengths_for_people():
    assert [format_length(v, 60) for v in (0.5, 90, 2880)] == ["30s", "1.5h", "2d"]
