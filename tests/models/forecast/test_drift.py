"""The total of a coming window, against a transcription of docs/model.md."""

import numpy as np
import pytest

import mulch
from mulch.models.forecast.drift import Expected, drifting_total, naive_total
from mulch.models.forecast.past import Past, past_windows, why_no_drift
from mulch.models.forecast.relevance import relevance
from mulch.models.forecast.totals import Total


def with_counts(counts, unit="6h"):
    """So many events in each window of length 1."""
    times = np.repeat(np.arange(len(counts)) + 0.5, counts)
    return mulch.Events([0] * len(times), [1] * len(times), times, 0, len(counts), time_unit=unit)


def steady(mean=None):
    def expect(past):
        ones = np.ones(len(past.starts))
        return Expected(ones, None if mean is None else mean * ones)

    return expect


def root(count):
    return (1 + count) ** 0.25


def moving_average(values, memory, window):
    """Of the values before that window."""
    average = values[0]
    for value in values[:window]:
        average = memory * value + (1 - memory) * average
    return average


def total_by_hand(counts, lengths, means):
    def members(window, first=0):
        """The moving averages begin at the `first` window."""
        found = [] if means is None else [means[window]]
        corrected = []
        rates = {}
        for memory in (1, 0.5, 0.25, 0.1):
            count = moving_average(counts[first:], memory, window - first)
            length = moving_average(lengths[first:], memory, window - first)
            rates[memory] = count / length * lengths[window]
            if means is not None:
                mean = moving_average(means[first:], memory, window - first)
                corrected.append((count + 0.1) / (mean + 0.1) * means[window])
        for cycle in (4, 28):  # a day and a week
            same = counts[window % cycle : window : cycle][::-1][:4]
            weights = 0.6 ** np.arange(len(same))
            found.append(np.average(same, weights=weights) if len(same) else rates[0.5])
        found += rates.values()
        return root(np.array(found + [min(own, 1.5 * max(found)) for own in corrected]))

    last = len(counts)
    first = max(last - 60, 0)
    echoes = [then for then in range(last - 28, 3, -28) if then >= 28 or then == last - 28]
    roots = [members(then, max(then - 12, 0)) for then in echoes]
    roots += [members(window, first) for window in range(first, last + 1)]
    windows = np.array([*echoes, *range(first, last)])
    worth = [0.6**age for age in range(len(echoes))]
    worth += [0.9 ** (last - 1 - window) * (window > first) for window in range(first, last)]
    errors = worth @ (np.array(roots[:-1]) - root(counts[windows, None])) ** 2
    weights = (1e-6 + np.sqrt(errors)) ** -8
    weights /= weights.sum()
    forecasts = (roots @ weights) ** 4 - 1

    daily, weekly = weights[[0, 1] if means is None else [1, 2]]
    lacking = daily * (windows < 4) + weekly * (windows < 28) * (last >= 28)
    is_echo = np.arange(len(windows)) < len(echoes)
    is_test = is_echo | ((windows > first) & (lacking < 0.6))
    seen = counts[windows]
    return Total.around(forecasts, seen, relevance(forecasts, seen, is_echo, is_test))


@pytest.mark.parametrize("has_model", [True, False])
@pytest.mark.parametrize("is_foreseen", [True, False])
@pytest.mark.parametrize(
    ("level", "n_windows"), [(2, 9), (50, 6), (50, 31), (50, 32), (50, 44), (50, 83), (50, 115)]
)
def test_the_total_is_that_of_the_manual(level, n_windows, is_foreseen, has_model):
    """The day has a rhythm, which the lengths and the model may know of."""
    rng = np.random.default_rng(0)
    lengths = np.resize([0.5, 1, 1.5, 1], n_windows + 1)
    means = level * lengths * rng.uniform(0.8, 1.2, n_windows + 1)
    counts = rng.poisson(means * np.exp(np.cumsum(rng.normal(0, 0.1, n_windows + 1))))[:-1]
    if not is_foreseen:
        means, lengths = means / lengths, np.ones(n_windows + 1)
    means = means if has_model else None

    def expect(past):
        own = past.starts.astype(int)
        return Expected(lengths[own], None if means is None else means[own])

    found = drifting_total(Past.of(with_counts(counts), 1, 60), expect)
    expected = total_by_hand(counts, lengths, means)
    assert found.mean == pytest.approx(expected.mean)
    assert found.sizes(19).tolist() == expected.sizes(19).tolist()


@pytest.mark.parametrize("mean", [0, np.nan, np.inf])
def test_a_model_that_expects_nothing_or_explodes_is_outvoted(mean):
    past = Past.of(with_counts([100] * 8), 1, 60)
    assert drifting_total(past, steady(mean)).mean == pytest.approx(100)


@pytest.mark.parametrize("mean", [0.02, 0.3, 2, 20])
def test_the_mean_forecast_of_a_steady_network_is_its_mean(mean):
    rng = np.random.default_rng(0)
    pasts = (
        Past(with_counts([1], None), 1, np.arange(31), rng.poisson(mean, 30), [])
        for _ in range(150)
    )
    found = [drifting_total(past, steady(mean)).mean for past in pasts]
    assert np.mean(found) == pytest.approx(mean, rel=0.2, abs=0.02)


@pytest.mark.parametrize(
    ("counts", "unit", "expected"),
    [
        ([10, 20, 30, 40, 50, 60], "6h", 60),
        ([0, 9, 50, 2, 1, 8, 60, 3, 0, 7], "6h", 60),
        ([0, 9, 50, 2, 1, 8, 60, 3, 0, 7], None, 7),
        ([40, 45, 50, 42, 44, 3, 2] * 3 + [41, 46, 51, 40, 43], "1d", 3),
    ],
)
def test_the_naive_forecast_is_the_better_of_the_windows_before(counts, unit, expected):
    assert naive_total(Past.of(with_counts(counts, unit), 1, 60)).mean == expected


@pytest.mark.parametrize(("gap", "expected"), [(0, [4, 0]), (3, [7, 3]), (4, [4, 0]), (9, [5, 1])])
def test_after_a_gap_the_same_window_is_that_of_the_last_observed_days(gap, expected):
    daily, _ = Past.of(with_counts(range(8)), 1, 60, gap).earlier
    assert daily[:, -1] == pytest.approx([*expected, np.nan, np.nan], nan_ok=True)


def test_past_windows_end_with_the_events_and_hold_their_own_end():
    events = mulch.Events([0] * 6, [1] * 6, [0.5, 1, 2, 3, 3, 7], start=0)
    for most, edges, counts in ((9, [1, 3, 5, 7], [3, 0, 1]), (2, [3, 5, 7], [0, 1])):
        assert [own.tolist() for own in past_windows(events, 2, most)] == [edges, counts]
    assert len(past_windows(events, 7 / 3 + 1e-12, 9)[1]) == 3
    assert why_no_drift(events, 7 / 4) is None
    assert "fewer than 4" in why_no_drift(events, 1.76)


@pytest.mark.parametrize("spread", [False, True])
@pytest.mark.parametrize("mean", [0.02, 0.3, 2])
def test_the_event_that_ends_the_data_does_not_raise_the_forecast(mean, spread):
    rng = np.random.default_rng(0)
    found = []
    for _ in range(150):
        times = np.cumsum(rng.exponential(1 / mean, 80))
        events = mulch.Events([0] * 80, [1] * 80, times // 1 if spread else times, resolution=1)
        past = Past.of(events.spread_ties() if spread else events, 1, 30)
        found.append(drifting_total(past, steady()).mean)
    assert np.mean(found) == pytest.approx(mean, rel=0.2, abs=0.05)


@pytest.mark.parametrize(
    ("end", "window", "n_last"), [(None, 20, 1), (None, 19, 3), (100, 20, 4), (101, 20, 4)]
)
def test_the_mail_that_ends_the_data_is_left_out_of_the_last_window(end, window, n_last):
    events = mulch.Events([0] * 5, [1, 1, 1, 2, 3], [0, 99, 100, 100, 100], end=end, resolution=1)
    assert Past.of(events, window, 4).counts[-1] == n_last


@pytest.mark.parametrize(("hours", "unit"), [(10, "10h"), (24, "d"), (168, "w")])
def test_rounded_times_fall_into_the_same_windows_in_any_unit(hours, unit):
    times = np.random.default_rng(0).integers(400, size=3000)

    def past(divisor, time_unit):
        events = mulch.Events([0] * 3000, [1] * 3000, times / divisor, time_unit=time_unit)
        found = Past.of(events, 1 / divisor, 60)
        return found.counts, found.earlier

    np.testing.assert_equal(past(hours, unit), past(1, "h"))


@pytest.mark.parametrize(
    ("day", "hour", "gap", "expected"),
    [(21, 9, 0, 6), (23, 9, 0, 6), (23, 0, 11, 6), (26, 9, 0, 0), (23, 3, 0, 0)],
)
def test_a_night_does_not_hide_the_morning(day, hour, gap, expected):
    """Quarters of an hour, in an office. Day 21 is a Monday."""
    hours = np.arange((24 * day + hour) * 4) / 4
    is_open = (hours % 24 >= 9) & (hours % 24 < 17) & (hours // 24 % 7 < 5)
    past = Past.of(with_counts(6 * is_open, "15min"), 1, 60, 4 * gap)
    assert drifting_total(past, steady()).mean == pytest.approx(expected, abs=0.3)
    assert naive_total(past).mean == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("hour", [9, 10, 11])
def test_a_night_does_not_widen_the_ranges_of_the_day(hour):
    """An office is open for three hours, with 33 events in each, so the true range is 19 wide.

    The record has only six or seven such hours to judge the spread by.
    """
    rng = np.random.default_rng(0)
    hours = np.arange(24 * 10 + hour) % 24
    ours, naive = [], []
    for _ in range(10):
        past = Past.of(with_counts(rng.poisson(33 * np.isin(hours, [9, 10, 11])), "1h"), 1, 60)
        ours.append(np.ptp(drifting_total(past, steady()).limits(0.9)))
        naive.append(np.ptp(naive_total(past).limits(0.9)))
    assert 19 < np.mean(ours) < 2 * 19
    assert np.mean(ours) < np.mean(naive) < 2.5 * 19


def test_a_weekend_does_not_make_a_steady_monday_unknown():
    rng = np.random.default_rng(0)
    hours = np.arange(24 * 28 + 9)
    is_open = (hours % 24 >= 9) & (hours % 24 < 17) & (hours // 24 % 7 < 5)
    pasts = (Past.of(with_counts(rng.poisson(33 * is_open), "1h"), 1, 60) for _ in range(10))
    assert 19 < np.mean([np.ptp(drifting_total(past, steady()).limits(0.9)) for past in pasts]) < 38


def test_the_first_hour_allows_for_a_day_whose_level_is_not_known_yet():
    rng = np.random.default_rng(0)
    hours = np.arange(24 * 15 + 10)
    is_open = (hours % 24 >= 9) & (hours % 24 < 17)
    held = []
    for _ in range(150):
        counts = rng.poisson(30 * is_open * rng.gamma(3, 1 / 3, 16)[hours // 24])
        past = Past.of(with_counts(counts[:-1], "1h"), 1, 60)
        low, high = drifting_total(past, steady()).limits(0.9)
        held.append(low <= counts[-1] <= high)
    assert np.mean(held) >= 0.8


def test_a_surprise_that_the_model_takes_up_is_not_counted_twice():
    """After a first weekend, nobody foresaw the 30 events of Monday's first hour."""
    counts = [30] * 8 + [0] * 64 + [30]

    def expect(past):
        before = np.append(0, past.counts)
        return Expected(np.ones(len(before)), 0.3 + 0.7 * before)

    assert 10 < drifting_total(Past.of(with_counts(counts, "1h"), 1, 60), expect).mean < 45


def test_a_monday_with_few_like_it_goes_by_the_other_days_too():
    counts = [240, 250, 230, 245, 235, 0, 0] * 3
    on_the_clock = Expected(np.resize([1.4] * 5 + [1e-4] * 2, 22), None)
    past = Past.of(with_counts(counts, "1d"), 1, 60)
    low, high = drifting_total(past, lambda _: on_the_clock).limits(0.9)
    assert 190 < low < 215 < 266 < high < 290  # between them, the true range


def test_a_first_day_is_no_test_of_a_forecast_by_the_day_before():
    past = Past.of(with_counts([5, 300, 900, 40] * 3 + [5]), 1, 60)
    for total in naive_total(past), drifting_total(past, steady()):
        low, high = total.limits(0.9)
        assert 240 < low < 300 < high < 360


def office_weeks(holiday):
    """Six hours at a time, up to the sixth Monday morning. An earlier Monday was a `holiday`."""
    rng = np.random.default_rng(0)
    windows = np.arange(28 * 5 + 1)
    is_open = np.isin(windows % 4, [1, 2]) & (windows // 4 % 7 < 5) & (windows // 4 != 7 * holiday)
    return Past.of(with_counts(rng.poisson(np.where(is_open, 240, 3))), 1, 60)


@pytest.mark.parametrize("holiday", [1, 2, 3, 4])
def test_a_holiday_does_not_lower_the_mondays_after_it(holiday):
    past = office_weeks(holiday)
    assert drifting_total(past, steady()).mean == pytest.approx(240, rel=0.1)
    assert naive_total(past).mean == pytest.approx(240, rel=0.15)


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
