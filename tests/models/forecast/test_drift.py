"""The total of a coming window, against a transcription of docs/model.md."""

import numpy as np
import pytest
from counted import is_office_hour, steady, with_counts

import mulch
from mulch.models.forecast.drift import Expected, _forecasts, drifting_total, naive_total
from mulch.models.forecast.past import Past, past_windows, why_no_drift
from mulch.models.forecast.relevance import relevance
from mulch.models.forecast.totals import Total


def root(count):
    return (1 + count) ** 0.25


def moving_average(values, memory, window):
    """Of the values before that window."""
    average = values[0]
    for value in values[:window]:
        average = memory * value + (1 - memory) * average
    return average


def total_by_hand(counts, lengths, means):
    """Of a network without holidays."""
    last = len(counts)
    cycles = [cycle for cycle in (4, 28) if cycle <= last]  # a day and a week

    def usual(window, cycle):
        same = counts[window % cycle : window : cycle][::-1][:4]
        return np.average(same, weights=0.6 ** np.arange(len(same))) if len(same) else None

    def members(window, first):
        """The moving averages begin at the `first` window."""

        def average(values, memory):
            return moving_average(values[first:], memory, window - first)

        def corrected(forecast, earlier, memory):
            return forecast * (average(counts, memory) + 0.1) / (average(earlier, memory) + 0.1)

        memories = (0.5, 1, 0.25, 0.1)
        plain = [average(counts, own) / average(lengths, own) * lengths[window] for own in memories]
        by_model = []
        if means is not None:
            plain.append(means[window])
            by_model = [corrected(means[window], means, memory) for memory in memories]
        known = [cycle for cycle in cycles if cycle <= window]
        most = 1.5 * max(plain + [usual(window, cycle) for cycle in known])
        found = plain + [min(own, most) for own in by_model]
        for cycle in known:
            earlier = [*counts[:cycle], *(usual(own, cycle) for own in range(cycle, last))]
            found += [now := usual(window, cycle), min(corrected(now, earlier, 0.1), most)]
        return root(np.array(found + [plain[0]] * 2 * (len(cycles) - len(known))))

    first = max(last - 60, 0)
    echoes = [then for then in range(last - 28, 3, -28) if then >= 28 or then == last - 28]
    roots = [members(then, max(then - 12, 0)) for then in echoes]
    roots += [members(window, first) for window in range(first, last + 1)]
    windows = np.array([*echoes, *range(first, last)])
    squares = (np.array(roots[:-1]) - root(counts[windows, None])) ** 2
    needs = [0] * (squares.shape[1] - 2 * len(cycles)) + np.repeat(cycles, 2).tolist()
    worth = [0.6**age for age in range(len(echoes))]
    worth += [0.9 ** (last - 1 - window) * (window > first) for window in range(first, last)]
    floor = np.quantile(squares[np.array(worth) > 0, 0], 0.25)
    for member, needed in enumerate(needs):
        if np.count_nonzero(had := windows >= needed) >= 3:
            most = 9 * max(squares[had, member].mean(), floor)
            squares[~had, member] = np.minimum(squares[~had, member], most)
    weights = (1e-6 + np.sqrt(worth @ squares)) ** -8
    weights /= weights.sum()
    forecasts = np.maximum((roots @ weights) ** 4 - 1, 0.01)

    lacking = (windows[:, None] < needs) @ weights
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
    is_open = is_office_hour(hours)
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
    is_open = is_office_hour(hours)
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


@pytest.mark.parametrize("hours", [1, 3])
def test_the_second_morning_is_not_forecast_as_night(hours):
    """It takes three windows of the second day to trust the day before."""
    counts = np.random.default_rng(0).poisson(30 * is_office_hour(np.arange(24 + 9)))
    past = Past.of(with_counts(counts, "1h"), hours, 60)
    for total in drifting_total(past, steady()), naive_total(past):
        low, high = total.limits(0.9)
        assert total.mean == pytest.approx(30 * hours, rel=0.3)
        assert low < 30 * hours < high


def test_the_second_saturday_is_not_forecast_as_a_working_day():
    counts = [240, 250, 230, 245, 235, 0, 0, 255, 225, 240, 250, 230]
    assert drifting_total(Past.of(with_counts(counts, "1d"), 1, 60), steady()).mean < 5


def test_growth_is_followed_across_empty_weekends():
    days = np.arange(45)
    rates = 240 * (days % 7 < 5) * 1.025 ** (days - 44)
    past = Past.of(with_counts(np.random.default_rng(0).poisson(rates[:-1]), "1d"), 1, 60)
    assert drifting_total(past, steady()).mean == pytest.approx(240, rel=0.07)


@pytest.mark.parametrize(("last_week", "most"), [(0, 1.5 * 30), (90, 1.5 * 90)])
def test_a_corrected_forecast_is_at_most_half_above_the_largest_plain_one(last_week, most):
    past = Past.of(with_counts([last_week, 0, 0, 0, 0, 0, 30], "1d"), 1, 60)
    expected = Expected(np.ones(8), np.array([1] * 7 + [20]))
    assert _forecasts(past, expected)[:, -1].max() == pytest.approx(most)


@pytest.mark.parametrize("last", [38, 40, 50])
def test_one_lucky_match_does_not_give_last_week_all_the_weight(last):
    past = Past.of(with_counts([40, 0, 95, 31, 70, 12, 120, last], "1d"), 1, 60)
    low, high = drifting_total(past, steady()).limits(0.9)
    assert low < 50 < high
