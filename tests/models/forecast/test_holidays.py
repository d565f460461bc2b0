import numpy as np
import pytest
from counted import steady, with_counts

from mulch.models.forecast.drift import drifting_total, naive_total
from mulch.models.forecast.past import Past


def office_weeks(holiday):
    """Six hours at a time, up to the sixth Monday morning. An earlier Monday was a `holiday`."""
    rng = np.random.default_rng(0)
    windows = np.arange(28 * 5 + 1)
    is_open = np.isin(windows % 4, [1, 2]) & (windows // 4 % 7 < 5) & (windows // 4 != 7 * holiday)
    return Past.of(with_counts(rng.poisson(np.where(is_open, 240, 3))), 1, 60)


@pytest.mark.parametrize(("holiday", "expected"), [(1, 240), (2, 240), (3, 240), (4, 0.8 * 240)])
def test_a_holiday_lowers_only_the_next_monday_and_by_a_fifth(holiday, expected):
    past = office_weeks(holiday)
    assert drifting_total(past, steady()).mean == pytest.approx(expected, rel=0.1)
    assert naive_total(past).mean == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("holiday", [2, 3])
def test_a_holiday_of_weeks_ago_does_not_widen_the_range(holiday):
    """The true range is 51 wide."""
    assert np.ptp(drifting_total(office_weeks(holiday), steady()).limits(0.9)) < 2 * 51


@pytest.mark.parametrize(
    ("unit", "counts", "expected"),
    [
        ("1d", [50, 2, 31, 60], [50, 47, 31, 60]),
        ("1d", [50, 2, 30, 60], [50, 2, 30, 60]),
        ("1d", [50, 0, 0, 60], [50, 0, 0, 60]),
        ("1d", [50, 0, 60], [50, 55, 60, np.nan]),
        ("1d", [0, 50, 60], [0, 50, 60, np.nan]),
        ("1d", [50, 0], [50, 0, np.nan, np.nan]),
        (86_400 / 7, [50, 2, 31, 60], [50, 2, 31, 60]),
    ],
)
def test_a_holiday_is_one_week_far_below_at_least_two_others(unit, counts, expected):
    """The `counts` begin with the latest. Seven windows are a week, or a day."""
    events = with_counts(np.repeat(counts[::-1], 7), unit)
    assert Past.of(events, 1, 60).earlier[0][:, -1] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("days", [7, 9, 14])
@pytest.mark.parametrize(("unit", "per_day"), [("1h", 24), ("6h", 4), ("1d", 1)])
def test_a_network_that_has_ended_is_not_taken_to_be_on_holiday(days, unit, per_day):
    hours = np.arange(24 * (35 + days) + 10)
    is_open = (hours % 24 >= 9) & (hours % 24 < 17) & (hours // 24 % 7 < 5) & (hours < 24 * 35)
    windows = hours * per_day // 24
    counts = np.bincount(windows, 30 * is_open).astype(int)[: windows[-1]]
    total = drifting_total(Past.of(with_counts(counts, unit), 1, 60), steady())
    assert total.limits(0.9) == (0, 0)


def test_the_range_allows_that_last_weeks_holiday_was_a_lasting_change():
    """A weekly meeting of 80 events did not take place."""
    hours = np.arange(24 * 37 + 10)
    is_meeting = (hours % (24 * 7) == 24 * 2 + 10) & (hours < 24 * 28)
    counts = np.random.default_rng(0).poisson(2 + 80 * is_meeting)
    low, high = drifting_total(Past.of(with_counts(counts, "1h"), 1, 60), steady()).limits(0.9)
    assert low <= 2 < 80 <= high < 2 * 80


@pytest.mark.parametrize(("n_since", "expected"), [(49, 0), (50, 55)])
def test_a_holiday_is_known_by_the_events_up_to_the_window_that_is_forecast(n_since, expected):
    counts = [60, *[9] * 6, 50, *[9] * 6, 0, n_since, *[0] * 5, 70, 70]
    assert Past.of(with_counts(counts, "1d"), 1, 60).earlier[0][0, 21] == expected


def test_a_holiday_among_the_recent_days_does_not_widen_the_range():
    """The true range is 51 wide."""
    days = np.arange(44)
    counts = np.random.default_rng(0).poisson(240 * (days % 7 < 5) * (days != 35))
    total = drifting_total(Past.of(with_counts(counts, "1d"), 1, 60), steady())
    assert np.ptp(total.limits(0.9)) < 2.5 * 51
