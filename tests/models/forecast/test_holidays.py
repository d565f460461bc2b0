import numpy as np
import pytest
from counted import is_office_hour, steady, with_counts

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
    is_open = is_office_hour(hours) & (hours < 24 * 35)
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


def office_with(days_off, day, hour, hours):
    """Sixty events an hour, up to this `hour` of this `day`. Day 42 is a Monday."""
    clock = np.arange(24 * day + hour)
    is_open = is_office_hour(clock)
    rates = 60 * is_open * ~np.isin(clock // 24, days_off)
    return Past.of(with_counts(np.random.default_rng(0).poisson(rates), "1h"), hours, 60)


@pytest.mark.parametrize(("days_off", "day"), [([42], 43), ([38, 39], 42)])
@pytest.mark.parametrize(("hour", "hours", "usual"), [(9, 1, 60), (9, 3, 180), (0, 24, 480)])
def test_the_range_allows_that_a_holiday_is_over(days_off, day, hour, hours, usual):
    past = office_with(days_off, day, hour, hours)
    for total in drifting_total(past, steady()), naive_total(past):
        assert total.limits(0.9)[1] > usual


def test_a_weekend_is_not_taken_for_a_holiday():
    assert office_with([], 41, 9, 1).other_level() is None
    assert office_with([], 42, 9, 1).other_level() is None


def test_a_friday_off_does_not_widen_the_hours_of_the_next_tuesday():
    """The true range is 25 wide."""
    assert np.ptp(drifting_total(office_with([39], 43, 9, 1), steady()).limits(0.9)) < 2.5 * 25


def test_the_third_friday_off_in_a_row_is_within_the_range():
    assert drifting_total(office_with([39, 46], 53, 9, 3), steady()).limits(0.9)[0] == 0


def test_no_quantile_between_the_two_levels_hangs_on_the_last_bit():
    total = drifting_total(office_with([36], 43, 0, 24), steady())
    nudged = [total.quantiles(np.array([0.2 + step])) for step in (-1e-12, 0, 1e-12)]
    assert np.ptp(nudged) == 0
