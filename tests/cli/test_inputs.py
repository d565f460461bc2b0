"""The commands treat a file as the fit treated the model's own."""

import json
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

import mulch
from mulch import cli

BY_DAY = ROOT / "tests/fixtures/inputs/forecast_unspread.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert cli.main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def save_fit(path, spread=False, **options):
    events = mulch.read_events(path, **options)
    events = events.spread_ties(7) if spread else events
    model = mulch.MULCH().fit(events)
    model.save("model.json")
    return model, events


@pytest.mark.filterwarnings("ignore:times are rounded")
def test_times_are_spread_as_for_the_fit(run):
    model, events = save_fit(BY_DAY, spread=True)
    line = f"forecast model.json {BY_DAY} --window 2d"
    assert run(line)["forecast"][0]["expected"] == model.forecast(events, "2d").expected[0]
    assert run(line)["warnings"] == []
    assert run(line + " --no-spread-ties")["forecast"] != run(line)["forecast"]
    links = model.predict_links(events, events.end, "2d", 3)
    found = run(f"predict model.json {BY_DAY} --window 2d --top 3 --frozen")["links"]
    assert [link["probability"] for link in found] == pytest.approx(links.probability.tolist())
    assert run(f"score model.json {BY_DAY}")["log_likelihood_per_event"] == model.score(events)
    drawn = run(f"simulate model.json --history {BY_DAY} --duration 9d")["events"]
    assert len(drawn) == len(model.simulate("9d", 0, history=events))


@pytest.mark.filterwarnings("ignore:times are rounded")
def test_two_files_may_share_a_day(run):
    save_fit(BY_DAY, spread=True)
    rows = pd.read_csv(BY_DAY)
    cut = rows.index[rows.date.duplicated() & (rows.date > rows.date[0])][0]
    rows[:cut].to_csv("early.csv", index=False)
    rows[cut:].to_csv("late.csv", index=False)
    assert run("score model.json late.csv --history early.csv")["events"] == len(rows) - cut


def test_options_are_followed_where_the_columns_are_the_same(run):
    rows = [f"{time % 3},{(time + 1 + time // 9 % 2) % 3},{time}" for time in range(30)]
    Path("own.csv").write_text("\n".join(["a,b,hour", *rows]))
    model, events = save_fit("own.csv", sender="b", receiver="a", time_unit="h", end=40)
    assert run("score model.json own.csv")["log_likelihood_per_event"] == model.score(events)

    Path("longer.csv").write_text("\n".join(["a,b,hour", *rows, "0,1,50"]))
    assert run("simulate model.json --history longer.csv --duration 1d")["events"][0]["time"] > 50

    events.to_frame().to_csv("other.csv", index=False)
    assert "read without --sender b" in run("score model.json other.csv")["warnings"][0]
