"""The tables of the pages on groups, forecasts and effects."""

from typing import Any

import numpy as np
import pandas as pd

from mulch.report.text import number

_ALIKE = 0.05  # losses that differ by less
_DIGITS = 6  # so that no last bit picks a cell
_ENOUGH_EVENTS = 5  # in a window; with fewer, a range of whole numbers must hold more than it says
_ENOUGH_NODES = 50
_FAIR_COVERAGE = 0.8, 0.97
_SELDOM = 0.1


def _wide(rows: pd.DataFrame, cells: Any, index: str, columns: str) -> pd.DataFrame:
    """In the order of the rows."""
    table = rows.assign(cell=cells).pivot(index=index, columns=columns, values="cell")
    return table.loc[rows[index].unique(), rows[columns].unique()].rename_axis(columns=None)


def _headed(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    return table.rename_axis(index=heading).reset_index().fillna("")


def groups(rows: pd.DataFrame) -> dict[str, Any]:
    real, planted = (rows[rows.case == case] for case in ("real", "planted"))
    means = real.groupby("method", sort=False).rand.mean()
    cells = [f"{number(row.rand, 2)} ({row.n_found})" for row in real.itertuples()]
    found = _wide(real, cells, "title", "method")
    about = real.groupby("title", sort=False)[["n_nodes", "n_groups"]].first()
    found.insert(0, "Nodes", about.n_nodes.map(number))
    found.insert(1, "Known groups", about.n_groups.map(number))
    found.loc["Mean"] = means.map(lambda mean: number(mean, 2))

    made_up = {
        f"{case.capitalize()}: left in one block": _left_whole(rows[rows.case == case], "method")
        for case in ("rewired", "redrawn")
        if case in set(rows.case)
    }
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


def _left_whole(rows: pd.DataFrame, by: str | list[str]) -> pd.Series:
    counts = rows.assign(is_whole=rows.n_found == 1).groupby(by, sort=False).is_whole
    return counts.sum().astype(str) + " of " + counts.size().astype(str)


def group_grid(rows: pd.DataFrame) -> dict[str, Any]:
    planted = rows[rows.case == "groups"]
    means = planted.groupby(["title", "method"], sort=False)[["rand", "n_found"]].mean()
    means = means.reset_index()
    cells = [f"{number(row.rand, 2)} ({row.n_found:.3g})" for row in means.itertuples()]
    table = _wide(means, cells, "title", "method")
    table.insert(0, "Groups", planted.groupby("title").n_groups.max().map(number))
    scores = _wide(means, means.rand, "title", "method")
    table.loc["Mean"] = scores.mean().map(lambda mean: number(mean, 2))
    whole = _left_whole(rows[rows.case == "none"], ["title", "method"]).reset_index(name="text")
    lead = (scores["MULCH+"] - scores["Tuned Leiden"]).round(_DIGITS)
    return {
        "grid": _headed(table, "Condition"),
        "n_repeats": planted.groupby(["title", "method"]).size(),
        "grid_means": scores.mean(),
        "lowest": scores.loc[scores["MULCH+"].round(_DIGITS).idxmin()],
        "least_lead": scores.loc[lead.idxmin()],
        "no_groups": _headed(_wide(whole, whole.text, "title", "method"), "Left in one block"),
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
        "Simulated from the model (loss ÷ the model's alone)": ("simulated", methods[1]),
    }
    pooled = {
        label: cells(case, rival).loc["All"]
        for label, (case, rival) in others.items()
        if case in set(rows.case)
    }
    parts = sums.loc["parts"]
    link_ratios = (parts.expected_links / parts.links).unstack(sort=False).map("{:.2f}".format)
    of_nodes = coverage("parts").map("{:.0%}".format, na_action="ignore").astype(object)
    by_part = {
        "Nodes covered": of_nodes[methods[0]] + " (" + of_nodes[methods[1]] + ")",
        "Expected ÷ observed links": link_ratios[methods[0]] + " (" + link_ratios[methods[1]] + ")",
        "Brier score ÷ the model's alone": ratios("parts", methods[1])[methods[0]].map(
            "{:.2f}".format
        ),
    }
    over_none = ratios("whole", "Without the model")[methods[0]].drop("All")
    over_naive = ratios("whole", "Naive")[methods[0]].drop("All")
    return {
        "helps": list(over_none.index[over_none < 1 - _ALIKE]),
        "harms": list(over_none.index[over_none > 1 + _ALIKE]),
        "behind_naive": over_naive[over_naive > 1],
        "least_covered": coverage("whole")[methods[0]].drop("All").nsmallest(1),
        "ratio": ratios("whole", "Naive").loc["All"],
        "coverage": coverage("whole").loc["All"],
        "n_windows": int(sums.checked["whole"].iloc[0]),
        "whole": _headed(whole.rename_axis(columns=None), "Network"),
        "pooled": _headed(pd.DataFrame(pooled).T.rename_axis(columns=None), "All networks"),
        "parts": _headed(pd.DataFrame(by_part).loc[whole.index], "Network"),
    }


def forecast_grid(rows: pd.DataFrame) -> dict[str, Any]:
    sums = rows.groupby("title", sort=False).sum(numeric_only=True)
    mean = sums.observed / sums.checked
    of_totals = (sums.covered / sums.checked).where(mean >= _ENOUGH_EVENTS)
    of_nodes = (sums.nodes_covered / sums.nodes).where(sums.nodes >= _ENOUGH_NODES)
    table = {
        "Events in a window": mean.map("{:.3g}".format),
        "Forecast": (sums.expected / sums.checked).map("{:.3g}".format),
        "Loss ÷ naive": (sums.loss / sums.naive_loss).map("{:.2f}".format, na_action="ignore"),
        "Totals covered": of_totals.map("{:.0%}".format, na_action="ignore"),
        "Nodes covered": of_nodes.map("{:.0%}".format, na_action="ignore"),
    }
    shares = pd.concat({"total": of_totals, "nodes": of_nodes}).dropna()
    return {
        "grid": _headed(pd.DataFrame(table), "Condition"),
        "n_checked": int(sums.checked.iloc[0]),
        "too_narrow": shares[shares < _FAIR_COVERAGE[0]].sort_values(kind="stable"),
        "too_wide": shares[shares > _FAIR_COVERAGE[1]],
    }


def effects(rows: pd.DataFrame) -> dict[str, Any]:
    rows = rows.assign(
        covers=(rows.low <= rows.truth) & (rows.truth <= rows.high),
        is_found=(rows.low > 0) | (rows.high < 0),
        setting=np.where(rows.history, "beyond the history", "alone"),
    )
    known = rows[rows.case == "known"].groupby("setting", sort=False)
    simulated = {
        "True effect": known.truth.first().map("{:.2f}".format),
        "Mean estimate": known.estimate.mean().map("{:.2f}".format),
        "Interval covers it": known.covers.mean().map("{:.1%}".format),
        "Interval leaves out zero (power)": known.is_found.mean().map("{:.1%}".format),
    }
    return {
        **_by_chance(rows[rows.case == "chance"]),
        "planted": _planted(rows[rows.case == "planted"]),
        "simulated": _headed(pd.DataFrame(simulated), "Effect"),
        "n_simulated": known.size().max(),
        "example": _worked_example(rows) if "example" in set(rows.case) else None,
    }


def _by_chance(rows: pd.DataFrame) -> dict[str, Any]:
    n_members = rows.get("n_members", pd.Series(np.nan, rows.index))
    part = n_members.map(", {:.0f} of them".format, na_action="ignore").fillna("")
    rows = rows.assign(title=rows.title + part)
    ours = rows[rows.errors == "dyadic"]
    shares = ours.assign(text=ours.found.map("{:.1%}".format).where(ours.untested < 1, "none"))
    cells = shares.groupby(["term", "title"], sort=False).text.agg(" / ".join).reset_index()
    untested = ours[(ours.untested > _SELDOM) & (ours.untested < 1)]
    return {
        "n_tosses": ours.n_tosses.iloc[0],
        "chance": _headed(_wide(cells, cells.text, "term", "title"), "Term"),
        "worst": ours.loc[ours.found.idxmax()],
        "mean_found": ours.found[ours.untested < 1].mean(),
        "classical": rows.found[rows.errors == "classical"],
        "often_untested": untested.groupby("term", sort=False).untested.max(),
    }


def _planted(rows: pd.DataFrame) -> pd.DataFrame | None:
    if rows.empty:
        return None
    shares = rows.set_index("term")[["covered", "found"]].map("{:.0%}".format)
    names = ["Interval covers it", "Interval lies above zero (power)"]
    return _headed(shares.set_axis(names, axis=1), "The trait is on")


def _worked_example(rows: pd.DataFrame) -> dict[str, Any]:
    def part(case: str, history: bool) -> pd.DataFrame:
        return rows[(rows.case == case) & (rows.history == history)].set_index("trait")

    def with_error(own: pd.DataFrame) -> pd.Series:
        return own.estimate.map("{:.2f} ± ".format) + own.std_error.map("{:.2f}".format)

    alone, beyond, sampled = part("example", False), part("example", True), part("sampled", True)
    table = {
        "Ours, alone": with_error(alone),
        "Perry and Wolfe's, alone": alone.published.map("{:.2f}".format),
        "Ours, beyond the history": with_error(beyond),
        "Perry and Wolfe's, with network terms": beyond.published.map("{:.2f}".format),
        "Ours, from a sample": with_error(sampled),
    }
    return {
        "table": _headed(pd.DataFrame(table), "Both are"),
        "alone": alone.iloc[0],
        "beyond": beyond.iloc[0],
        "factors": np.exp([alone.estimate.iloc[0], beyond.estimate.iloc[0]]),
        "unclear": list(beyond.index[~beyond.is_found]),
        "n_draws": sampled.n_draws.iloc[0],
    }
