"""A column's type means what its text would."""

import numpy as np
import pandas as pd
import pytest
import rdata
from rdata import conversion, unparser
from support import read_input as read
from support import rows_of

import mulch

NEW_YEAR = pd.Timestamp("2024-01-01").timestamp()


def write_r(path, frame, classes):
    """`classes` gives columns of numbers the attributes that R would."""
    data = conversion.convert_python_to_r_data(frame, file_type="rds")
    for name, attributes in classes.items():
        column = data.object.value[frame.columns.get_loc(name)]
        converter = conversion.to_r.ConverterFromPythonToR()
        values = {key: np.array(value) for key, value in attributes.items()}
        column.attributes = converter.convert_to_r_attributes(values)
        column.info.attributes = column.info.object = True
    unparser.unparse_file(path, data, file_type="rds")


def random_table(seed):
    rng = np.random.default_rng(seed)
    sender = rng.integers(6, size=25)
    start = rng.choice([1, 4_512_345_671])
    moments = pd.Series(pd.to_datetime(NEW_YEAR + rng.integers(10**7, size=25), unit="s"))
    columns = {
        "sender": start + sender,
        "receiver": start + (sender + rng.integers(1, 6, 25)) % 6,
        "date": moments.dt.normalize(),
        "time": moments - moments.dt.normalize(),
        "weight": rng.random(25),
    }
    return pd.DataFrame(columns)[list(rng.permutation(list(columns)))], moments


def every_format(frame, folder):
    clocks = (pd.Timestamp("1960-01-01") + frame.time).dt
    text = frame.assign(time=clocks.strftime("%T"))
    objects = frame.assign(date=frame.date.dt.date, time=clocks.time)
    yield from (frame, text, objects, frame.assign(date=frame.date.astype(str)))
    yield frame.convert_dtypes(dtype_backend="pyarrow")
    for place, table in enumerate((frame, text, objects)):
        table.to_csv(folder / f"{place}.csv", index=False)
        table.to_parquet(folder / f"{place}.parquet")
    for place, table in enumerate((text, objects)):
        table.to_excel(folder / f"{place}.xlsx", index=False)
    text.assign(date=text.date.astype(str)).to_json(folder / "0.json", orient="records")
    stata = {"write_index": False, "convert_dates": {"date": "td"}}
    text.to_stata(folder / "0.dta", **stata)
    frame.assign(time=clocks.round("s")).to_stata(folder / "1.dta", **stata)
    numbers = frame.assign(
        sender=frame.sender.to_numpy().view(float),
        receiver=frame.receiver.astype(float),
        date=(frame.date - pd.Timestamp(0)).dt.days.astype(float),
        time=frame.time.dt.total_seconds(),
    )
    classes = {"sender": {"class": ["integer64"]}, "date": {"class": ["IDate", "Date"]}}
    hms = {"class": ["hms", "difftime"], "units": ["secs"]}
    write_r(folder / "0.rds", numbers, classes | {"time": hms})
    minutes = {"class": ["difftime"], "units": ["mins"]}
    write_r(folder / "1.rds", numbers.assign(time=numbers.time / 60), classes | {"time": minutes})
    yield from folder.iterdir()


@pytest.mark.parametrize("seed", range(6))
def test_one_table_gives_the_same_events_in_every_format(seed, tmp_path):
    frame, moments = random_table(seed)
    expected = rows_of(mulch.Events(frame.sender.astype(str), frame.receiver.astype(str), moments))
    for source in every_format(frame, tmp_path):
        events, said = read(source)
        assert ([(str(i), str(j), t) for i, j, t in rows_of(events)], said) == (expected, ""), (
            source
        )


@pytest.mark.parametrize(
    "name", ["clock_apart_from_date.dta", "clock_apart_from_date.parquet", "date_and_hms.rds"]
)
def test_a_clock_joins_its_date(name):
    assert read(name)[0].times.tolist() == (NEW_YEAR + 4001 * np.arange(40)).tolist()


def test_a_dates_zone_holds_for_its_clock():
    dates = pd.to_datetime(["2024-01-01", "2024-01-02"]).tz_localize("Europe/Paris")
    frame = pd.DataFrame({"date": dates, "from": [1, 2], "to": [2, 1], "time": ["01:00", "02:00"]})
    assert read(frame)[0].times[0] == NEW_YEAR


def test_long_integers_of_r():
    assert list(read("integer64_ids.rds")[0].nodes) == [f"451234567{n}" for n in range(1, 6)]
    events = read("integer64_times.rds")[0]
    assert (events.start, "milliseconds" in events.reading.times) == (NEW_YEAR, True)


def test_an_unknown_class_of_r_is_never_taken_for_granted(tmp_path):
    frame = pd.DataFrame({"from": [1.0, 2], "to": [2.0, 1], "time": [2024.0, 2024.5], "x": 1.5})
    write_r(tmp_path / "used", frame, {"time": {"class": ["yearmon"]}})
    with pytest.raises(mulch.InputError, match=r"R class 'yearmon'.*time="):
        read(tmp_path / "used")
    assert "taken as they are" in read(tmp_path / "used", time="time")[1]
    write_r(tmp_path / "unused", frame, {"x": {"class": ["yearmon"]}})
    assert read(tmp_path / "unused")[1] == ""


def test_leap_seconds_of_stata():
    assert read("leap_second_clock.dta")[0].start == NEW_YEAR - 27


def test_codes_with_one_label_stay_apart(tmp_path):
    assert len(read("repeated_value_labels.dta")[0]) == 40
    frame = pd.DataFrame({"sender": [1, 3], "receiver": [3, 2], "time": [5, 9]})
    names = {1: "Ann", 2: "Ann", 3: "Bo"}
    frame.to_stata(tmp_path / "a.dta", value_labels={"sender": names, "receiver": names})
    assert list(read(tmp_path / "a.dta")[0].nodes) == ["Ann (1)", "Ann (2)", "Bo"]


def test_times_that_are_only_a_clock(tmp_path):
    events, said = read("clock_only.csv")
    assert (len(events), events.start, events.time_unit, said) == (24, 36_058, 1, "")
    (tmp_path / "a.csv").write_text("1,2,11:50 PM\n2,1,00:10\n1,2,26:00:00.5\n")
    events, said = read(tmp_path / "a.csv")
    assert events.times.tolist() == [600, 85_800, 93_600.5]
    assert "runs backward at line 2" in said
    frame = pd.DataFrame({"from": [1, 2], "to": [2, 1], "time": pd.to_timedelta([1, 50], "h")})
    frame.to_csv(tmp_path / "b.csv")
    assert read(frame)[0].times.tolist() == read(tmp_path / "b.csv")[0].times.tolist()


def test_the_events_are_found_beside_a_table_of_traits(tmp_path):
    events = pd.DataFrame({"time": [1.0, 5], "actor1": [1.0, 2], "actor2": [2.0, 1]})
    traits = pd.DataFrame({"name": [1.0, 2], "time": 0.0, "age": [30.0, 40]})
    rdata.write_rda(tmp_path / "a.rda", {"school": {"edgelist": events, "attributes": traits}})
    assert (
        len(read(tmp_path / "a.rda")[0]) == len(read(tmp_path / "a.rda", sheet="edgelist")[0]) == 2
    )
