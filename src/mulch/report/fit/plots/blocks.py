"""Who has events with whom."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Circle, FancyArrowPatch

from mulch._compute import Array, offsets_of
from mulch.events.container import Events
from mulch.models.mulch.model import MULCH
from mulch.report import style
from mulch.report.fit.plots.axes import BLUE, LEAST_SHARE, ORANGE, drawing

_CELLS = 160  # along a side of the count matrix
_MOST_FLOWS = 20


def _labels(model: MULCH, events: Events) -> tuple[Events, Array]:
    events = model.aligned(events)
    return events, model.partition(events.nodes, len(model.mu_)).labels


def _both_ways(events: Events) -> tuple[Array, Array]:
    src, dst = events.coded.src, events.coded.dst
    return (
        (np.append(src, dst), np.append(dst, src)) if events.network == "undirected" else (src, dst)
    )


def plot_matrix(model: MULCH, events: Events, ax: Axes | None = None) -> Axes:
    """The events of each pair, with nodes in block order and the busiest of a block first."""
    events, labels = _labels(model, events)
    ends = _both_ways(events)
    places = []
    borders = []
    order = np.lexsort((-np.bincount(np.concatenate(ends), minlength=len(labels)), labels))
    for end, may_be in zip(ends, events.at_risk.may_be, strict=True):
        own = order[may_be[order]]
        rank = np.zeros(len(labels))
        rank[own] = np.arange(len(own)) + 0.5
        places.append(rank[end])
        borders.append(pd.Series(labels[own]).value_counts(sort=False))
    sizes = [int(border.sum()) for border in borders]
    counts = np.histogram2d(
        places[0], places[1], [np.linspace(0, size, min(size, _CELLS) + 1) for size in sizes]
    )[0]
    most = max(counts.max(), 2)
    with drawing(ax) as ax:
        image = ax.imshow(
            np.ma.masked_equal(counts, 0),
            cmap=style.COLOUR_MAP + "_r",
            norm=LogNorm(1, most),
            aspect="auto",
            interpolation="nearest",
            extent=(0, sizes[1], sizes[0], 0),
        )
        for axis, line, border in (
            (ax.yaxis, ax.axhline, borders[0]),
            (ax.xaxis, ax.axvline, borders[1]),
        ):
            edges = offsets_of(border.to_numpy())
            wide = border.to_numpy() > 0.03 * border.sum()
            axis.set_ticks(((edges[1:] + edges[:-1]) / 2)[wide], map(str, border.index[wide]))
            for edge in edges[1:-1]:
                line(edge, color=ORANGE, lw=0.7)
        directed = events.network != "undirected"
        ax.set(
            xlabel="receivers, by block" if directed else "nodes, by block",
            ylabel="senders, by block" if directed else "nodes, by block",
        )
        ax.spines[:].set_visible(True)
        bar = ax.figure.colorbar(
            image,
            ax=ax,
            label="events" if max(sizes) <= _CELLS else "events per cell of several nodes",
            format="{x:,.0f}",
        )
        bar.minorticks_off()
        if most < 10:  # or else 1 would be the only tick
            bar.set_ticks([1, most])
    return ax


def plot_blocks(model: MULCH, events: Events, ax: Axes | None = None) -> Axes:
    """Blocks as discs whose area shows their nodes, and the largest flows of events as arrows."""
    events, labels = _labels(model, events)
    count = len(model.mu_)
    src, dst = (events.coded.src, events.coded.dst)
    flows = np.bincount(labels[src] * count + labels[dst], minlength=count**2).reshape(
        count, count
    ) / len(events)
    directed = events.network != "undirected"
    sizes = np.bincount(labels, minlength=count)
    flows = flows if directed else np.triu(flows + np.triu(flows.T, 1))
    angles = np.pi - 2 * np.pi * np.arange(count) / count
    centres = np.column_stack((1.45 * np.cos(angles), np.sin(angles)))
    if events.network == "two_mode":
        heights = np.linspace(1, -1, count // 2) if count > 2 else np.zeros(1)
        centres = np.column_stack((np.repeat([-1.2, 1.2], count // 2), np.tile(heights, 2)))
    radii = min(0.42, 1.9 / count) * (0.45 + 0.55 * np.sqrt(sizes / sizes.max()))
    between = flows * (1 - np.eye(count))
    between[between < np.sort(between, axis=None)[-min(_MOST_FLOWS, count**2)]] = 0
    with drawing(ax) as ax:
        discs = [
            Circle(centre, radius, color=BLUE, zorder=3)
            for centre, radius in zip(centres, radii, strict=True)
        ]
        for block, (disc, (x, y)) in enumerate(zip(discs, centres, strict=True)):
            ax.add_patch(disc)
            ax.text(
                x, y, str(block), color="white", weight="bold", ha="center", va="center", zorder=4
            )
            inside = f"\n{flows[block, block]:.0%} inside" if events.network != "two_mode" else ""
            side = 0 if abs(x) < 0.1 else np.sign(x)
            at = (
                (x + side * (radii[block] + 0.05), y)
                if side
                else (x, y + np.sign(y) * (radii[block] + 0.2))
            )
            ax.text(
                *at,
                f"{sizes[block]:,} nodes{inside}",
                size=8,
                va="center",
                ha=("center", "left", "right")[int(side)],
            )
        for a, b in np.argwhere(between >= LEAST_SHARE):
            width = 0.4 + 6 * between[a, b] / between.max()
            head = f"-|>,head_length={3 + width},head_width={2 + width / 2}" if directed else "-"
            ax.add_patch(
                FancyArrowPatch(
                    centres[a],
                    centres[b],
                    patchA=discs[a],
                    patchB=discs[b],
                    arrowstyle=head,
                    connectionstyle="arc3,rad=0.15",
                    lw=width,
                    color="0.45",
                    alpha=0.75,
                    joinstyle="miter",
                    capstyle="butt",
                    shrinkB=2 + width,
                )
            )
        ax.set(xlim=(-2.7, 2.7), ylim=(-1.65, 1.65), aspect="equal")
        ax.set_axis_off()
    return ax
