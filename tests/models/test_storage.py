import json

import numpy as np
import pytest
from support import two_blocks

import mulch


@pytest.fixture
def saved(tmp_path):
    two_blocks(4).save(tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.mark.parametrize(
    ("keys", "value", "cause"),
    [
        (["time_zone"], "Mars/Olympus", "time zone 'Mars/Olympus' is unknown"),
        (["format"], "other", "not a saved mulch model"),
        (["format_version"], 99, "format version 99"),
        (["model"], "load", "unknown model"),
        (["params", "surprise"], 1, "surprise"),
        (["params", "ties"], "maybe", "ties must be"),
        (["nodes"], [0, 0, 1, 2], "listed twice"),
        (["nodes"], [0, 1, 2], "labels has the shape"),
        (["preparation"], {"spread_within": -1}, "spread_within must be"),
        (["fitted"], {}, "'mu' is missing"),
        (["fitted", "mu"], [[1, 2], [3]], "mu is not a regular array"),
        (["fitted", "mu"], [[1, -2], [3, 4]], "mu must be finite and non-negative"),
        (["fitted", "alpha"], [[[0] * 6]], "alpha has the shape"),
        (["fitted", "labels"], [0, 1, 2, 0], "labels must be whole numbers below 2"),
        (["fitted", "timescales"], [1, None], "timescales must be finite"),
    ],
)
def test_damage_is_named(saved, keys, value, cause):
    document = part = json.loads(saved.read_text())
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = value
    saved.write_text(json.dumps(document))
    with pytest.raises(mulch.InputError, match=cause):
        mulch.load(saved)


def test_a_cut_file(saved):
    saved.write_bytes(saved.read_bytes()[:100])
    with pytest.raises(mulch.InputError, match="damaged"):
        mulch.load(saved)


def test_labels_of_every_kind_survive(tmp_path):
    nodes = ["007", 7, 7.5, ("a", 1), "naïve\n"]
    model = mulch.CHIP().fit(mulch.Events(nodes, nodes[1:] + nodes[:1], range(5)))
    model.save(tmp_path / "model.json")
    assert list(map(repr, mulch.load(tmp_path / "model.json").nodes_)) == list(
        map(repr, model.nodes_)
    )


@pytest.mark.parametrize("unit", ["ns", "s", "h"])
def test_timescales_given_as_timedeltas_keep_their_unit(tmp_path, unit):
    events, timescales = two_blocks().simulate(20, 0), np.array([48, 1], "m8[h]")
    mulch.MULCH(1, timescales.astype(f"m8[{unit}]")).fit(events).save(tmp_path / "model.json")
    refitted = mulch.load(tmp_path / "model.json").clone().fit(events)
    assert refitted.timescales_ == pytest.approx([2, 1 / 24])
