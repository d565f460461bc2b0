"""Changes to the input that must not matter: each call gives the same answer after each of them.

A case is a table of calls and one of staff, which are written to files and read back. Answers are
keyed by the original names, with times in days.
"""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from support import random_events

import mulch

pytestmark = pytest.mark.filterwarnings(
    "ignore::mulch.DataWarning", "ignore::mulch.ConvergenceWarning"
)

N_NODES = 30
NAMES = [f"n{number:02}" for number in range(N_NODES)]
DAY = 86_400
FIRST = pd.Timestamp("2024-03-04")
TERMS = "same(team) + receive(team, reference=a) + difference(pay) + tie(friends)"


@dataclass(frozen=True)
class Case:
    calls: pd.DataFrame
    staff: pd.DataFrame
    friends: pd.DataFrame
    original: dict = field(default_factory=dict)  # of each name that has changed
    read: dict = field(default_factory=dict)  # options of read_events
    write: dict = field(default_factory=dict)  # options of to_csv
    unit: float = 1  # seconds


def base():
    """Three teams, over 40 days. A call may be answered, and a fifth of them share a second."""
    rng = np.random.default_rng(0)
    team = np.arange(N_NODES) % 3
    chances = (
        (1 + 11 * (team[:, None] == team)) * (1 - np.eye(N_NODES)) * rng.gamma(6, size=N_NODES)
    )
    src, dst = np.divmod(rng.choice(N_NODES**2, 500, p=chances.ravel() / chances.sum()), N_NODES)
    seconds = rng.integers(40 * DAY, size=500)
    seconds[400:] = seconds[300:400]
    replies = seconds[:200] + 1 + rng.exponential(1800, 200).astype(int)
    calls = {
        "sender": np.take(NAMES, [*src, *dst[:200]]),
        "receiver": np.take(NAMES, [*dst, *src[:200]]),
        "time": FIRST + pd.to_timedelta([*seconds, *replies], "s"),
    }
    staff = {
        "name": NAMES,
        "team": np.take(list("abc"), team),
        "pay": rng.integers(1000, 3000, N_NODES),
        "left": [FIRST + pd.Timedelta(days=41)] * N_NODES,
    }
    calls, staff = pd.DataFrame(calls).sort_values("time", kind="stable"), pd.DataFrame(staff)
    calls = calls[(calls.time < FIRST + pd.Timedelta(days=25)) | (calls != "n00").all(axis=1)]
    staff.loc[0, "left"] = FIRST + pd.Timedelta(days=25, hours=3)
    return Case(calls, staff, pd.DataFrame({"sender": NAMES[:-1], "receiver": NAMES[1:]}))


def each_table(case, change):
    tables = {name: change(getattr(case, name)) for name in ("calls", "staff", "friends")}
    return replace(case, **tables)


def shuffled_rows(case):
    return each_table(case, lambda table: table.sample(frac=1, random_state=0))


def reversed_columns(case):
    return each_table(case, lambda table: table.iloc[:, ::-1])


def unused_column(case):
    return replace(case, calls=case.calls.assign(note="x y"), staff=case.staff.assign(desk="x"))


def semicolons_in_utf_16(case):
    return replace(case, write={"sep": ";", "encoding": "utf-16"})


def renamed(case, names):
    new = dict(zip(NAMES, names, strict=True))
    case = each_table(case, lambda table: table.map(lambda cell: new.get(cell, cell)))
    return replace(case, original=dict(zip(map(str, names), NAMES, strict=True)))


def other_names(case):
    return renamed(case, [f"Zoë, {name}" for name in NAMES])


def names_in_another_order(case):
    return renamed(case, np.random.default_rng(0).permutation(NAMES).tolist())


def numbered_nodes(case):
    return renamed(case, range(1, N_NODES + 1))


def with_row_numbers(case):
    """As R writes them."""
    case = shuffled_rows(numbered_nodes(case))
    staff = case.staff.rename(columns={"name": "employee"})
    staff.insert(0, "", range(1, N_NODES + 1))
    return replace(case, staff=staff)


def grouped_digits(case):
    return replace(case, staff=case.staff.assign(pay=case.staff.pay.map("{:,}".format)))


def retimed(case, change, **options):
    calls = case.calls.assign(time=change(case.calls.time))
    return replace(
        case, calls=calls, staff=case.staff.assign(left=change(case.staff.left)), **options
    )


def another_zone(case):
    return retimed(case, lambda times: times.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))


def in_hours(case):
    def hours(times):
        return (times - pd.Timestamp(0)) / pd.Timedelta(hours=1)

    return retimed(case, hours, read={"time_unit": "h"}, unit=3600)


def unchanged(case):
    return case


CHANGES = [
    *(shuffled_rows, reversed_columns, unused_column, semicolons_in_utf_16),
    *(other_names, names_in_another_order, numbered_nodes, another_zone, in_hours),
]


def cases(changes):
    return pytest.mark.parametrize("change", changes)


class Run:
    def __init__(self, case, folder):
        self.case, self.folder = case, folder
        for name in ("calls", "staff", "friends"):
            getattr(case, name).to_csv(folder / f"{name}.csv", index=False, **case.write)
        self.events = mulch.read_events(folder / "calls.csv", **case.read)
        self.fit = cache(lambda: mulch.auto_fit(self.events))

    def original(self, name):
        return self.case.original.get(name, name)

    def rows(self):
        rows = self.events.to_frame()
        seconds = (rows.time * self.events.time_unit).round(3)
        return sorted(
            zip(
                seconds,
                rows.sender.map(self.original),
                rows.receiver.map(self.original),
                strict=True,
            )
        )

    def blocks(self):
        return self.fit().labels_.rename(self.original).sort_index()

    def log_likelihood(self):
        """Without matching the count, which goes by simulations."""
        model = self.fit().clone().set_params(match_count=False).fit(self.events)
        return model.log_likelihood_ - len(self.events) * np.log(self.case.unit)

    def forecast(self):
        table = self.fit().forecast(self.events, "3d", n_simulations=400)
        return (
            table.assign(node=table.node.map(self.original).fillna(""))
            .set_index("node")
            .sort_index()
        )

    def effects(self, **options):
        staff, friends = self.folder / "staff.csv", {"friends": self.folder / "friends.csv"}
        return mulch.effects(self.events, TERMS, staff, friends, leaves="left", **options)


@pytest.fixture(scope="module")
def after(tmp_path_factory):
    return cache(lambda change: Run(change(base()), tmp_path_factory.mktemp("case")))


@cases(CHANGES)
def test_the_events_that_are_read(after, change):
    assert after(change).rows() == after(unchanged).rows()


@cases(CHANGES)
def test_the_model_that_is_chosen(after, change):
    changed, usual = after(change), after(unchanged)
    assert usual.blocks().nunique() == 3
    assert adjusted_rand_score(changed.blocks(), usual.blocks()) == 1
    assert repr(changed.fit()) == repr(usual.fit())
    assert changed.log_likelihood() == pytest.approx(usual.log_likelihood(), abs=0.01)


@cases(CHANGES)
def test_the_forecast(after, change):
    """Nodes draw their events in the order of their names, so there is the noise of simulating."""
    changed, usual = after(change).forecast(), after(unchanged).forecast()
    assert changed.iloc[0, 1:].tolist() == pytest.approx(usual.iloc[0, 1:].tolist(), rel=0.02)
    assert changed.expected.to_numpy() == pytest.approx(usual.expected.to_numpy(), abs=0.6)


@cases([*CHANGES, with_row_numbers, grouped_digits])
@pytest.mark.parametrize("beyond", [False, True])
def test_the_effects(after, change, beyond):
    changed, usual = (
        run.effects(model=mulch.MULCH(1, ["1d", "1h"]).fit(run.events) if beyond else None)
        for run in (after(change), after(unchanged))
    )
    pd.testing.assert_frame_equal(changed, usual, rtol=1e-4)


def test_a_node_without_events_leaves_the_blocks_and_the_total(after):
    usual = after(unchanged)
    events = usual.events.on_nodes(usual.events.nodes.insert(0, "idle"))
    model = mulch.auto_fit(events)
    assert adjusted_rand_score(model.labels_[NAMES], usual.blocks()) == 1
    assert model.forecast(events, "3d").expected[0] == pytest.approx(
        usual.forecast().expected[""], rel=0.03
    )


def test_a_separate_network_beside_it_leaves_the_blocks(after):
    rows = after(unchanged).events.to_frame()
    others = random_events(0, 300, 600, ties=False, span=40 * DAY).to_frame()
    both = pd.concat([rows, others.assign(time=others.time + rows.time[0])])
    model = mulch.auto_fit(mulch.Events(both.sender, both.receiver, both.time, time_unit="s"))
    assert adjusted_rand_score(model.labels_[NAMES], after(unchanged).blocks()) == 1


def test_a_node_that_was_never_there_leaves_the_effects(after):
    def with_absent_node(case):
        absent = {"name": "gone", "team": "a", "pay": 2000, "left": FIRST - pd.Timedelta(days=9)}
        return replace(case, staff=pd.concat([case.staff, pd.DataFrame([absent])]))

    pd.testing.assert_frame_equal(after(with_absent_node).effects(), after(unchanged).effects())
