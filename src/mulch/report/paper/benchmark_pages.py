"""The tables of the pages on groups, forecasts and effects."""

from typing import Any

import pandas as pd

from mulch.report.text import number


def _wide(rows: pd.DataFrame, cells: Any, index: str, columns: str) -> pd.DataFrame:
    """In the order of the rows."""
    table = rows.assign(cell=cells).pivot(index=index, columns=columns, values="cell")
    return table.loc[rows[index].unique(), rows[columns].unique()].rename_axis(columns=None)


def _headed(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    return table.rename_axis(index=heading).reset_index().fillna("")


def groups(rows: pd.DataFrame) -> dict[str, Any]:
    real, rewired, planted = (rows[rows.case == case] for case in ("real", "rewired", "planted"))
    means = real.groupby("method", sort=False).rand.mean()
    cells = [f"{number(row.rand, 2)} ({row.n_found})" for row in real.itertuples()]
    found = _wide(real, cells, "title", "method")
    about = real.groupby("title", sort=False)[["n_nodes", "n_groups"]].first()
    found.insert(0, "Nodes", about.n_nodes.map(number))
    found.insert(1, "Known groups", about.n_groups.map(number))
    found.loc["Mean"] = means.map(lambda mean: number(mean, 2))

    n_whole = (rewired.n_found == 1).groupby(rewired.method, sort=False).agg(["sum", "size"])
    made_up = {"Rewired: left in one block": n_whole.astype(str).agg(" of ".join, axis=1)}
    if len(planted):
        scores = planted.groupby("method", sort=False).rand
        label = f"Timing only: mean index of {scores.size().iloc[0]} networks"
        made_up[label] = scores.mean().map(lambda mean: number(mean, 2))
    seconds = _wide(real, [number(value, 2) for value in real.seconds], "title", "method")
    return {
        "means": means,
        "found": _headed(found, "Network"),
        "made_up": _headed(pd.DataFrame(made_up).T.rename_axis(columns=None), "Case"),
        "seconds": _headed(seconds, "Network"),
    }
