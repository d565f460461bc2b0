import io
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mulch
from mulch.events.zones import ClockChanges, utc_offset

PLACES = ["Europe/Paris", "America/New_York", "Australia/Lord_Howe", "Africa/Casablanca"]


@pytest.mark.parametrize("place", [*PLACES, "Asia/Kolkata"])
def test_offsets_are_those_of_pandas(place):
    hours = pd.date_range("2005", "2030", freq="30min", tz="UTC")
    moments = hours.append(hours - pd.Timedelta(seconds=1))
    expected = moments.tz_convert(place).tz_localize(None) - moments.tz_localize(None)
    seconds = (moments - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    assert np.array_equal(utc_offset(place, seconds), expected.total_seconds())


def test_the_same_hour_yesterday():
    changes = ClockChanges.of("Europe/Paris", 3600, 0)
    for day, hours in [("2024-03-30", 24), ("2024-03-31", 23), ("2024-10-27", 25)]:
        noon = pd.Timestamp(f"{day} 12:00", tz="Europe/Paris").timestamp() / 3600
        assert noon - changes.earlier(noon, 24) == hours


def frame(place, first="2024-03-01", n_rows=240):
    times = pd.date_range(first, periods=n_rows, freq="5h", tz="UTC").tz_convert(place)
    return pd.DataFrame({"sender": ["a", "b", "c"] * (n_rows // 3), "receiver": "d", "time": times})


def through_text(rows, folder, **options):
    rows.sample(frac=1, random_state=0).to_csv(folder / "events.csv", index=False)
    return mulch.read_events(folder / "events.csv", **options)


@pytest.mark.parametrize(
    ("place", "shown"),
    [
        ("Europe/Berlin", "Europe/Paris"),
        ("Europe/Lisbon", "Europe/London"),
        ("America/Toronto", "America/New_York"),
        ("Australia/Melbourne", "Australia/Sydney"),
        ("Asia/Tokyo", None),
        ("UTC", None),
    ],
)
def test_offsets_show_whose_clocks_change_like_them(place, shown, tmp_path):
    rows = frame(place)
    assert through_text(rows, tmp_path).time_zone == shown
    dates = [datetime.fromisoformat(time.isoformat()) for time in rows.time]
    assert mulch.Events(rows.sender, rows.receiver, dates).time_zone == shown


def test_a_place_is_taken_from_typed_dates_and_from_text(tmp_path):
    rows = frame("Europe/Berlin", "2024-01-01")
    named = rows.assign(time=rows.time.dt.strftime("%Y-%m-%d %H:%M Europe/Berlin"))
    split = rows.assign(date=rows.time.dt.normalize(), time=rows.time.dt.strftime("%H:%M"))
    for events in (
        mulch.Events(rows.sender, rows.receiver, rows.time),
        mulch.read_events(rows),
        mulch.read_events(pd.read_parquet(io.BytesIO(rows.to_parquet()), dtype_backend="pyarrow")),
        mulch.read_events(split),
        mulch.read_events(rows.astype({"time": "category"})),
        through_text(named, tmp_path),
    ):
        assert events.time_zone == events.split(0.5)[1].time_zone == "Europe/Berlin"
    assert "like those of Europe/Berlin" in str(mulch.read_events(rows).reading)


def test_offsets_of_several_places_show_none(tmp_path):
    rows = pd.concat(frame(place).astype(str) for place in PLACES[:2])
    assert through_text(rows, tmp_path).time_zone is None
    journey = pd.concat([frame(PLACES[0]).astype(str), frame(PLACES[1], n_rows=6).astype(str)])
    assert through_text(journey, tmp_path).time_zone == PLACES[0]


def test_a_given_zone_changes_no_time(tmp_path):
    rows = frame("Europe/Paris")
    plain = through_text(rows, tmp_path)
    given = through_text(rows, tmp_path, time_zone="UTC")
    assert given.time_zone == "UTC"
    assert np.array_equal(given.times, plain.times)
    with pytest.warns(mulch.DataWarning, match="taken as UTC, and not as times in Europe/Oslo"):
        mulch.read_events(rows.assign(time=rows.time.dt.tz_localize(None)), time_zone="Europe/Oslo")


@pytest.mark.parametrize(
    ("times", "zone", "message"),
    [
        ([1.7e9, 1.71e9], "Paris", "no known zone"),
        ([1.7e9, 1.71e9], "../etc", "no known zone"),
        ([1.7e9, 1.71e9], "Europe", "no known zone"),
        ([10.5, 500], "Europe/Paris", "needs times that are dates, or Unix times"),
    ],
)
def test_zones_that_cannot_be_used(times, zone, message):
    rows = pd.DataFrame({"sender": ["a", "b"], "receiver": "c", "time": times})
    with pytest.raises(mulch.InputError, match=message):
        mulch.read_events(rows, time_zone=zone)


@pytest.mark.parametrize("days", [[45_355, 45_400], [0, 1800]])
def test_other_days_are_no_unix_times(days):
    with pytest.raises(mulch.InputError, match="Unix times"):
        mulch.Events([0, 1], [1, 0], days, time_unit="d", time_zone="Europe/Paris")


def test_a_place_is_kept_in_any_form_of_column(tmp_path):
    rows = frame("Europe/Paris", "2024-01-01")
    bracketed = rows.assign(time=[f"{time.isoformat()}[Europe/Paris]" for time in rows.time])
    assert through_text(bracketed, tmp_path).time_zone == "Europe/Paris"
    for times, zone in [
        (iter(rows.time), "Europe/Paris"),
        (pa.array(rows.time), "Europe/Paris"),
        (rows.time.dt.tz_convert("dateutil/Europe/Paris"), "Europe/Paris"),
        (rows.time.dt.tz_convert("Israel"), "Israel"),
        (rows.time.dt.tz_convert("Etc/UTC"), None),
        ((rows.time - rows.time[0]).astype(object), None),
        ((rows.time - rows.time[0]).astype("duration[us][pyarrow]"), None),
    ]:
        assert mulch.Events(rows.sender, rows.receiver, times).time_zone == zone


def test_datetimes_without_a_zone_are_not_shifted_silently():
    rows = frame(None)
    with pytest.warns(mulch.DataWarning, match="taken as UTC"):
        mulch.Events(rows.sender, rows.receiver, rows.time, time_zone="Europe/Paris")


def test_whole_days_take_a_zone_only_if_they_are_its_own():
    def events(midnights_of):
        days = pd.date_range("2024-08-01", periods=50, tz=midnights_of)
        seconds = [day.timestamp() for day in days]
        return mulch.Events([0] * 50, [1] * 50, seconds, time_unit="s", time_zone="Europe/Paris")

    assert events("Europe/Paris").time_zone == "Europe/Paris"
    with pytest.warns(mulch.DataWarning, match="the times are rounded"):
        assert events("UTC").time_zone is None
