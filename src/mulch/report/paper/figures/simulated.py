"""Figures of the simulated studies."""

from typing import Any

import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mulch.report.paper.figures.shared import heat_map
from mulch.report.paper.tidy import Tidy
from mulch.report.style import MARKERS, panels

_LABELS = {"nodes": "nodes n", "days": "duration T (days)"}


def _along(runs: pd.DataFrame, axis: str) -> tuple[pd.DataFrame, str]:
    """The runs that vary `axis` with the other held, and what is held."""
    if axis == "nodes":
        return runs[runs.days == runs.at_days], f"T = {runs.at_days.iloc[0]:g} days"
    return runs[runs.nodes == runs.at_nodes], f"n = {runs.at_nodes.iloc[0]:g}"


def _means(axes: Any, runs: pd.DataFrame, axis: str, value: str, **style: Any) -> None:
    groups = runs.groupby(axis)[value]
    axes.errorbar(groups.mean().index, groups.mean(), groups.sem(), capsize=2, **style)
    axes.set(xlabel=_LABELS[axis], xticks=groups.mean().index)


def block_recovery(tidy: Tidy) -> Figure:
    runs = tidy["block_recovery"]
    figure, ((grid, *lines),) = panels(1, 3, (3.7, 3.1))
    means = runs.query("method == 'spectral'").pivot_table("ari", "nodes", "days")
    image = heat_map(grid, means.to_numpy(), Normalize(0, 1), "{:.2f}".format)
    grid.set(xticklabels=means.columns, yticklabels=means.index, title="Spectral clustering")
    grid.set(xlabel=_LABELS["days"], ylabel=_LABELS["nodes"])
    figure.colorbar(image, ax=grid, label="adjusted Rand index", shrink=0.85)
    for axes, axis in zip(lines, ("days", "nodes"), strict=True):
        own, held = _along(runs, axis)
        for (method, group), marker in zip(
            own.groupby("method", sort=False), MARKERS, strict=False
        ):
            _means(axes, group, axis, "ari", label=method, marker=marker)
        axes.set(title=held, ylabel="adjusted Rand index", ylim=(0, 1.03))
        axes.legend(loc="lower right")
    return figure


def _parameter_error(tidy: Tidy, axis: str) -> Figure:
    runs, held = _along(tidy["parameter_recovery"], axis)
    figure, grid = panels(2, 4, (2.9, 2.4))
    for axes, (name, group) in zip(grid.flat, runs.groupby("parameter", sort=False), strict=True):
        _means(axes, group, axis, "mse", marker="o")
        axes.set(title=name, ylabel="mean squared error", ylim=(0, None))
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
    figure.suptitle(held, size=10)
    return figure


def parameter_error_by_nodes(tidy: Tidy) -> Figure:
    return _parameter_error(tidy, "nodes")


def parameter_error_by_duration(tidy: Tidy) -> Figure:
    return _parameter_error(tidy, "days")
