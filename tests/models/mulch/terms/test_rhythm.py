import numpy as np
import pytest

import mulch
from mulch.models.mulch.terms.rhythm import daily_gain, rhythm_shown


def contacts(days, hours=(0, 24), n_events=600, seed=0):
    """In bursts of three, at even chances within those hours of each day."""
    rng = np.random.default_rng(seed)
    starts = 24 * rng.integers(days, size=n_events // 3) + rng.uniform(*hours, n_events // 3)
    times = np.repeat(starts, 3) + rng.exponential(0.02, n_events)
    src = np.repeat(rng.integers(12, size=len(starts)), 3)
    return mulch.Events(src, (src + 1) % 12, times, 0, max(24 * days, times.max()), time_unit="h")


@pytest.mark.parametrize(
    ("days", "shown"), [(1, None), (2, "daily"), (13, "daily"), (14, "weekly")]
)
def test_the_rhythm_that_events_can_show(days, shown):
    events = contacts(days, (9, 17))
    assert rhythm_shown(events) == shown
    by_day = events.replaced(times=events.times // 24 * 24)
    assert rhythm_shown(by_day) == (shown if shown == "weekly" else None)
    assert rhythm_shown(events.replaced(time_unit=None)) is None


def test_a_daily_rhythm_is_the_damped_counts_by_hour():
    events = contacts(3, (9, 17))
    rates = (np.histogram(events.times % 24, range(25))[0] + 0.5) / [4, *[3] * 23]
    speed = np.convolve(np.tile(rates, 3), [1, 4, 1], "same")[24:48] ** 0.75
    model = mulch.MULCH(rhythm=True).fit(events)
    assert model.rhythm_ == pytest.approx(np.tile(speed / speed.mean(), 7))
    assert "Daily rhythm" in model.summary()


@pytest.mark.parametrize("days", [3, 8])
def test_days_that_are_left_out_tell_a_rhythm_from_none(days):
    assert min(daily_gain(contacts(days, (9, 17), seed=seed)) for seed in range(20)) > 0.3
    assert max(daily_gain(contacts(days, seed=seed)) for seed in range(20)) < 0.1


@pytest.mark.parametrize("days", [3, 16])
def test_the_search_keeps_a_daily_rhythm_only_where_there_is_one(days):
    assert mulch.auto_fit(contacts(days, (9, 17)), 1).rhythm
    assert not mulch.auto_fit(contacts(days), 1).rhythm
    assert not mulch.auto_fit(contacts(days, (9, 17)), 1, rhythm=False).rhythm
