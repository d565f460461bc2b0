import pandas as pd
import pytest
from support import ROOT
from support import read_input as read

import mulch
from mulch import cli


def periods(events, size):
    return pd.to_datetime(events.times, unit="s").to_period(size).value_counts().to_dict()


@pytest.mark.parametrize(
    ("name", "size", "words"),
    [
        ("monthly_small.csv", "M", "calendar months"),
        ("yearly_40_a_year.csv", "Y", "calendar years"),
    ],
)
def test_each_event_is_spread_within_its_own_month_or_year(name, size, words, capsys):
    events, said = read(name)
    spread = events.spread_ties(0)
    assert f"rounded to {words}" in said
    assert periods(spread, size) == periods(events, size)
    assert pd.Timestamp(spread.end, unit="s") == (max(periods(events, size)) + 1).start_time
    assert cli.main(["describe", f"{ROOT}/tests/fixtures/inputs/{name}"]) == 0
    assert f"resolution of {words}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("frequency", "shift", "size"),
    [("ME", 0, "M"), ("MS", 14, "M"), ("QS", 0, "Q"), ("YE", 0, "Y")],
)
def test_any_fixed_day_may_stand_for_the_period(frequency, shift, size):
    dates = pd.date_range("1968-01-01", periods=6, freq=frequency) + pd.Timedelta(days=shift)
    events = mulch.Events([0] * 3000, [1] * 3000, dates.repeat(500))
    spread = events.spread_ties(0)
    assert periods(spread, size) == periods(events, size)
    assert set(pd.to_datetime(spread.times, unit="s").day) == set(range(1, 32))
    assert spread.start <= spread.times[0]


def test_months_in_a_zone_with_summer_time():
    dates = pd.date_range("2021-01-01", periods=12, freq="MS", tz="Europe/Paris")
    assert mulch.Events([0] * 12, [1] * 12, dates).months_per_step == 1


def test_thirty_days_are_no_month():
    dates = pd.date_range("2021-01-01", periods=12, freq="30D")
    assert mulch.Events([0] * 12, [1] * 12, dates).months_per_step is None


def test_a_month_without_a_day():
    frame = pd.DataFrame({"from": [1, 2], "to": [2, 1], "year": 2024, "month": [1, 2]})
    in_parts = read(frame, time=["year", "month"])[0]
    as_text = read(frame[["from", "to"]].assign(date=["2024-01", "2024-02"]))[0]
    assert in_parts.times.tolist() == as_text.times.tolist() == [1_704_067_200, 1_706_745_600]
