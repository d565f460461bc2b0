"""Which columns hold the sender, the receiver and the time."""

from collections.abc import Callable, Sequence
from itertools import combinations
from numbers import Integral
from typing import cast

import numpy as np
import pandas as pd

from mulch.errors import InputError
from mulch.reading import patterns
from mulch.reading.calendar import join_date_columns, named_date_columns
from mulch.reading.clocks import join_clocks
from mulch.reading.table import Table
from mulch.reading.times import unix_scale

Column = str | int | None
ROLES = ("sender", "receiver", "time")


def gather_time(table: Table, time: Column | Sequence[str | int]) -> Column:
    """Join the columns that make up the time, and return what is left of the argument."""
    if isinstance(time, str) and "," in time and time not in (table.names or ()):
        time = [part.strip() for part in time.split(",")]
    if isinstance(time, list | tuple) and len(time) != 1:
        positions = [position_of(table, "time", column) for column in time]
        if len(set(positions)) < max(len(positions), 1):
            raise InputError("time= must name different columns, and at least one")
        join_date_columns(table, positions)
        return table.time_column
    join_clocks(table)
    if time is not None:
        return time[0] if isinstance(time, list | tuple) else cast(Column, time)
    parts = named_date_columns(table)
    if parts and not any(_named_as_date(table, p) and _is_calendar(table, p) for p in table.cells):
        join_date_columns(table, parts)
    return table.time_column


def choose_columns(
    table: Table, sender: Column, receiver: Column, time: Column, taken: Sequence[int] = ()
) -> list[int]:
    """Their positions: from the arguments, else from the names, else from the content."""
    if table.cells.empty:
        raise InputError("there are no events: the table has no rows")
    given = zip(ROLES, (sender, receiver, time), strict=True)
    chosen = {
        role: position_of(table, role, column) for role, column in given if column is not None
    }
    if len({*chosen.values(), *taken}) < len(chosen) + len(taken):
        raise InputError("sender, receiver, time and any session must be different columns")

    filled = [p for p in table.cells if len(table.sample(p, 500))]

    def free() -> list[int]:
        used = {*chosen.values(), *taken}
        return [p for p in filled if p not in used]

    for role in (role for role in ROLES if role not in chosen):
        named = [p for p in free() if _role(table, p) == role]
        if role == "time":  # a real date goes before a number, such as the fraction of a year
            dated = [p for p in free() if _named_as_date(table, p) and _is_calendar(table, p)]
            named = [p for p in dated if p in named] or (
                dated if named and len(dated) == 1 else named
            )
        if role == "time" and len(named) > 1:
            named = [p for p in named if _mostly(table.sample(p), patterns.is_time)] or named
        if len(named) > 1:
            raise _ambiguous(table, [role], named)
        if named:
            chosen[role] = named[0]

    missing, candidates = [role for role in ROLES if role not in chosen], free()
    if len(candidates) < len(missing):
        raise InputError(
            f"found no column for the {' and the '.join(missing)}: events need a sender, a "
            f"receiver and a time, and there is only {_listing(table, list(table.cells))}"
        )
    if len(candidates) > len(missing) and _is_index(table, candidates[0]):
        candidates = candidates[1:]
    if len(candidates) > len(missing) == 3 and _ends_with_attributes(table, candidates):
        candidates = candidates[:-2]
    if "time" in missing:
        missing.remove("time")
        chosen["time"] = _time_column(table, candidates, len(candidates) - len(missing) - 1)
        candidates.remove(chosen["time"])
        if patterns.is_measure(table.name(chosen["time"])):
            raise InputError(
                f"found no times; if {table.describe(chosen['time'])} holds them, give time="
            )
    known = [chosen[role] for role in ROLES[:2] if role in chosen]
    # If a header names one end and not the other, what is left may well be a weight.
    half_named = known and sender is None and receiver is None
    if missing and (len(candidates) > len(missing) or half_named):
        groups = [(*known, *group) for group in combinations(candidates[:30], len(missing))]
        best = _clearest_overlap(table, groups)
        if best is None:
            raise _ambiguous(table, missing, candidates)
        candidates = list(best[len(known) :])
    chosen.update(zip(missing, candidates, strict=False))  # the sender comes first
    for role, column in zip(ROLES, (sender, receiver, time), strict=True):
        _check_understood(table, chosen[role], role, was_named=column is not None)
    return [chosen[role] for role in ROLES]


def _check_understood(table: Table, position: int, role: str, was_named: bool) -> None:
    for part in table.unread.keys() & table.parts(position):
        problem = f"{table.describe(part)} has {table.unread[part]}, which mulch does not know"
        if not was_named or table.joined.get(position):
            raise InputError(f"{problem}; save it as text, or give {role}= to take it as stored")
        table.warnings.append(f"{problem}, so its stored values are taken as they are")


def position_of(table: Table, role: str, column: str | int) -> int:
    names = table.names or []
    matches = [p for p, name in enumerate(names) if name == column] or [
        p for p, name in enumerate(names) if name.lower() == str(column).lower()
    ]
    if isinstance(column, Integral) or (not matches and str(column).isdecimal()):
        matches = [int(column)]
    matches = [p for p in table.cells if set(table.parts(p)) & set(matches)]
    if len(matches) != 1:
        problem = "names several columns" if matches else "is not a column"
        raise InputError(
            f"{role}={column!r} {problem}; there are {_listing(table, list(table.cells))}"
        )
    return matches[0]


def _role(table: Table, position: int) -> str | None:
    names = {name.lower() for name in table.names or ()}
    if table.name(position).lower() == "i" and "u" in names and not names & {"j", "v"}:
        return "receiver"  # user and item
    return patterns.role_of(table.name(position))


def _named_as_date(table: Table, position: int) -> bool:
    name = table.name(position).lower()
    return _role(table, position) == "time" or name.endswith(("date", "time", "timestamp"))


def _is_calendar(table: Table, position: int) -> bool:
    sample = table.sample(position, 500)
    compact = sample.str.fullmatch(patterns.COMPACT_DATE).mean() > 0.5
    return bool(
        compact or _mostly(sample, patterns.is_date) or unix_scale(_numbers(sample).to_numpy())
    )


def _ends_with_attributes(table: Table, candidates: list[int]) -> bool:
    """Whether the last two columns describe the two before them, as in `time i j class class`."""
    if len(candidates) < 5:
        return False
    i, j, of_i, of_j = (table.cells[p].head(5000).astype(str) for p in candidates[-4:])
    pairs = pd.DataFrame({"node": pd.concat([i, j]), "kind": pd.concat([of_i, of_j])})
    return bool(len(pairs.drop_duplicates()) == pairs.node.nunique() > pairs.kind.nunique())


def _listing(table: Table, positions: list[int]) -> str:
    return ", ".join(table.describe(position) for position in positions[:20])


def _ambiguous(table: Table, roles: list[str], candidates: list[int]) -> InputError:
    return InputError(
        f"cannot tell the {' and the '.join(roles)} among {_listing(table, candidates)}; give "
        f"{' and '.join(role + '=' for role in roles)} a column's name or 0-based position"
    )


def _mostly(cells: pd.Series, test: Callable[[str], bool]) -> bool:
    return bool(cells.map(test).mean() > 0.5)


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").dropna()


def _is_index(table: Table, position: int) -> bool:
    """Whether the first column holds the row labels of an R or pandas export."""
    if position != 0:
        return False
    if table.names:
        return table.name(0).lower() in ("", "index", "unnamed: 0", "x")
    if table.cells[0].head(2).astype(str).tolist() not in (["0", "1"], ["1", "2"], ["0"], ["1"]):
        return False
    numbers = _numbers(table.cells[0].astype(str)).to_numpy()
    counts_rows = len(numbers) == len(table.cells) and np.all(np.diff(numbers) == 1)
    return bool(counts_rows and numbers[0] in (0, 1))


def _time_column(table: Table, candidates: list[int], n_spare: int) -> int:
    if len(candidates) == 1:
        return candidates[0]
    samples = {position: table.sample(position) for position in candidates}
    timed = [p for p in candidates if _mostly(samples[p], patterns.is_time)]
    dates = [p for p in timed if _mostly(samples[p], patterns.is_date)]
    unix = [p for p in timed if unix_scale(_numbers(samples[p]).to_numpy())]
    # Telephone numbers look like Unix times too, but recur in a second column.
    pair = _clearest_overlap(table, list(combinations(candidates[:30], 2))) or ()
    clues = [timed, dates, unix, [p for p in unix if p not in pair]]
    if n_spare == 0:  # with further columns, these would as well point to a weight
        ordered = _numbers(samples[candidates[-1]]).is_monotonic_increasing
        clues += [
            [p for p in timed if (_numbers(samples[p]) % 1 != 0).any()],
            [p for p in timed if pair and p not in pair],
            [p for p in timed if p == candidates[-1] and ordered],
        ]
    if not timed or set(timed) <= set(pair):
        clocks = [p for p in candidates if _mostly(samples[p], patterns.is_clock)]
        clues.insert(0, clocks)
    for clue in clues:
        if len(clue) == 1:
            return clue[0]
    if not timed:
        raise InputError(
            f"found no times (numbers or dates) in {_listing(table, candidates)}; give time="
        )
    raise _ambiguous(table, ["time"], timed)


def _clearest_overlap(table: Table, pairs: list[tuple[int, ...]]) -> tuple[int, ...] | None:
    """The two columns that draw on the same names, if one pair clearly does."""
    values = {p: set(table.sample(p)) for p in {position for pair in pairs for position in pair}}

    def overlap(pair: tuple[int, ...]) -> float:
        one, other = (values[position] for position in pair)
        shared = len(one & other)
        return shared / len(one | other) if shared > 1 else 0.0

    ranked = sorted(pairs, key=overlap, reverse=True)
    if not ranked or overlap(ranked[0]) < 0.1:
        return None
    return ranked[0] if len(ranked) == 1 or overlap(ranked[0]) > 2 * overlap(ranked[1]) else None
