from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mulch import cli
from mulch.pipeline.studies.networks.planted import Planted

ODD_NAMES = [
    *("张伟", "محمد علي", "Zoë O'Neil", 'a"b&c', "=1+1", "<!--<script>", "__proto__"),
    *("</script><script>window.hacked = 1</script>", '</title><img src=x onerror="hacked=1">'),
]
TEAMS = ["销售", "المالية", "<b>$IT$"]


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    """The folder of a fit to three teams, with names in several scripts and hostile ones."""
    folder = tmp_path_factory.mktemp("office")
    events, groups = Planted("", [12, 10, 8]).known(0)
    names = np.array([*ODD_NAMES, *(f"Person {n}" for n in range(30 - len(ODD_NAMES)))])
    rows = events.to_frame()
    rows = rows.assign(sender=names[rows.sender], receiver=names[rows.receiver])
    rows.assign(time=(rows.time * 86_400).round()).to_csv(folder / "e.csv", index=False)
    teams = [TEAMS[groups[node]] for node in range(30)]
    staff = pd.DataFrame({"name": names, "部门": teams, "size": 20 + np.arange(30) * 7 % 41})
    staff.to_csv(folder / "staff.csv", index=False)
    line = ["fit", str(folder / "e.csv"), "--nodes", str(folder / "staff.csv"), "--time-unit", "s"]
    assert cli.main([*line, "--out", str(folder)]) == 0
    return SimpleNamespace(
        folder=folder, line=line, rows=rows, staff=staff.set_index("name"), odd_names=ODD_NAMES
    )
