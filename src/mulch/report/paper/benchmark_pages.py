"""The tables of the pages on groups, forecasts and effects."""

from typing import Any

import numpy as np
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


def forecasts(rows: pd.DataFrame) -> dict[str, Any]:
    amounts = ["loss", "covered", "checked", "links", "expected_links"]
    sums = rows.groupby(["case", "title", "method"], sort=False)[amounts].sum()
    methods = list(rows.method.unique())

    def ratios(case: str, rival: str) -> pd.DataFrame:
        losses = sums.loss[case].unstack(sort=False)
        relative = losses.div(losses[rival], axis=0)
        relative.loc["All"] = np.exp(np.log(relative).mean())
        return relative

    def coverage(case: str) -> pd.DataFrame:
        own = sums.loc[case]
        covered, checked = (own[name].unstack(sort=False) for name in ("covered", "checked"))
        covered.loc["All"], checked.loc["All"] = covered.sum(), checked.sum()
        return covered / checked

    def cells(case: str, rival: str = "Naive") -> pd.DataFrame:
        shares = coverage(case).map(" ({:.0%})".format)
        return (ratios(case, rival).map("{:.2f}".format) + shares)[methods]

    whole = cells("whole")
    whole.insert(0, "Window", rows.groupby("title").window.first())
    others = {
        "Windows a quarter as long": ("quarter", "Naive"),
        "Six hours, where the model has a rhythm": ("hours", "Naive"),
        "Simulated from the model (loss ÷ the plain simulation's)": ("simulated", methods[1]),
    }
    pooled = {
        label: cells(case, rival).loc["All"]
        for label, (case, rival) in others.items()
        if case in set(rows.case)
    }
    parts = sums.loc["parts"]
    link_ratios = (parts.expected_links / parts.links).unstack(sort=False).map("{:.2f}".format)
    of_nodes = coverage("parts").map("{:.0%}".format, na_action="ignore")
    by_part = {
        "Nodes covered": of_nodes[methods[0]] + " (" + of_nodes[methods[1]] + ")",
        "Expected ÷ observed links": link_ratios[methods[0]] + " (" + link_ratios[methods[1]] + ")",
        "Brier score ÷ plain": ratios("parts", methods[1])[methods[0]].map("{:.2f}".format),
    }
    return {
        "ratio": ratios("whole", "Naive").loc["All"],
        "coverage": coverage("whole").loc["All"],
        "n_windows": int(sums.checked["whole"].iloc[0]),
        "whole": _headed(whole.rename_axis(columns=None), "Network"),
        "pooled": _headed(pd.DataFrame(pooled).T.rename_axis(columns=None), "All networks"),
        "parts": _headed(pd.DataFrame(by_part).loc[whole.index], "Network"),
    }
