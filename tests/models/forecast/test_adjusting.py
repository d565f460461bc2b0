"""From simulations and past windows to a forecast's runs and table."""

import numpy as np
import pandas as pd
import pytest
from support import rows_of

import mulch
from mulch.models.forecast.adjusting import Drift
from mulch.models.forecast.runs import expected_events


class Sizes(list):
    def sizes(self, n_runs):
        return np.array(self)


def run_of(pairs, first_time=1, n_nodes=10):
    """Each pair is written as two digits, and has its event one step after the last."""
    src, dst = np.divmod(np.array(pairs, int), 10)
    rows = src, dst, first_time + np.arange(len(pairs), dtype=float)
    return mulch.Events.from_codes(pd.RangeIndex(n_nodes), rows, 99, None)


def pairs_of(run):
    return [10 * sender + receiver for sender, receiver, _ in rows_of(run)]


def sending(counts):
    src = np.repeat(np.arange(len(counts)), counts)
    rows = src, (src + 1) % len(counts), np.zeros(len(src))
    return mulch.Events.from_codes(pd.RangeIndex(len(counts)), rows, 1, None)


def test_the_last_twelve_windows_are_kept():
    events = run_of([12] * 40).replaced(end=40.0)
    recent = Drift.of(None, events, 2).recent
    assert [own.times.tolist() for own in recent] == [[t, t + 1] for t in range(17, 40, 2)]


def test_a_run_loses_its_last_events_or_gains_those_of_the_next():
    runs = [run_of([12, 13, 14]), run_of([21], 0.5), run_of([31, 32], 1.5)]
    resized = Drift(Sizes([0, 1, 5]), [run_of([12])]).resized(runs)
    assert list(map(pairs_of, resized)) == [[21, 12, 31, 13, 14], [], [31]]
    empty = [run_of([]), run_of([])]
    assert Drift(Sizes([3, 4]), [run_of([12])]).resized(empty) == empty


def test_events_count_more_than_once_where_the_past_had_fewer_links():
    """Every simulated event is a new link. The windows had 8 events on 2 links, and 11 on 3."""
    runs = [run_of([12, 13, 14, 15, 16, 17]), run_of([21, 23, 24, 25, 26, 27])]
    recent = [run_of([12, 13] * 4), run_of([12, 13, 14] + [14] * 8)]
    copies = (8 / 2 + 11 + 1) / (2 / 2 + 3 + 1)
    resized, _ = Drift(Sizes([17, 17]), recent).resized(runs)
    assert pairs_of(resized) == [12 + int(place / copies) for place in range(17)]


def test_repeats_in_the_runs_count_toward_the_clumps():
    runs = [run_of([12, 12, 13, 13, 14, 14]), run_of([21, 21, 23, 23, 24, 24])]
    resized, _ = Drift(Sizes([6, 6]), [run_of([12, 13] * 2)]).resized(runs)
    assert pairs_of(resized) == pairs_of(runs[0])


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_a_nodes_interval_covers_how_far_nodes_as_busy_have_strayed(level):
    rng = np.random.default_rng(0)
    usual = np.geomspace(1, 300, 40)
    counts = rng.poisson(usual * rng.lognormal(0, 0.5, (6, 40)))
    runs = [sending(rng.poisson(usual)) for _ in range(19)]
    table = Drift(None, list(map(sending, counts))).widened(expected_events(runs, level), level)

    errors = []
    average = counts[0]
    for actual in counts[1:]:
        errors += [(a, count / a) for a, count in zip(average, actual, strict=True) if a >= 5]
        average = (average + actual) / 2
    errors.sort(key=lambda error: -error[0])
    expected = expected_events(runs, level)
    for row in expected[1:].itertuples():
        least = 2 ** int(np.log2(max(row.expected, 5)))
        alike = [factor for n, (a, factor) in enumerate(errors) if a >= least or n < 40]
        low, high = np.quantile(alike, [0.5 - level / 2, 0.5 + level / 2]) * row.expected
        expected.loc[row.Index, ["low", "high"]] = (
            min(row.low, round(low)),
            max(row.high, round(high)),
        )
    pd.testing.assert_frame_equal(table, expected)
    assert not table.equals(expected_events(runs, level))


@pytest.mark.parametrize(("n_busy", "is_widened"), [(39, False), (40, True)])
def test_few_past_errors_widen_nothing(n_busy, is_widened):
    before = [5] * n_busy + [4] * (50 - n_busy)
    runs = [sending([5] * 50)] * 19
    table = Drift(None, [sending(before), sending([10] * 50)]).widened(
        expected_events(runs, 0.9), 0.9
    )
    assert set(table.high[1:]) == {10 if is_widened else 5}


def test_empty_runs_do_not_all_borrow_the_same_event():
    runs = [run_of([12, 13, 14, 15]), *[run_of([])] * 5]
    resized = Drift(Sizes([0, 1, 1, 1, 1, 1]), [run_of([12])]).resized(runs)
    assert list(map(pairs_of, resized)) == [[12], [], [12], [13], [14], [15]]


def test_a_weekend_does_not_widen_the_nodes_of_a_working_day():
    days = [sending([40 * (day % 7 < 5)] * 12) for day in range(12)]
    table = expected_events([sending([40] * 12)] * 19, 0.9)
    pd.testing.assert_frame_equal(Drift(None, days).widened(table.copy(), 0.9), table)
