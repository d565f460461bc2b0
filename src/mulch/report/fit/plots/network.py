"""The network as dots and lines."""

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mulch._compute import Array
from mulch._margins import best_first
from mulch.events.container import Events
from mulch.models.mulch.model import MULCH
from mulch.report import style
from mulch.report.fit.plots.axes import drawing

MOST_NODES = 400
TIES_PER_NODE = 4
_STEPS = 120
_PULL_TO_CENTRE = 1.5  # keeps loose nodes and pieces from drifting off
_PULL_TO_BLOCK = 10.0


def plot_network(model: MULCH, events: Events, ax: Axes | None = None) -> Axes:
    """The 400 busiest nodes, coloured by block, with lines to each one's four closest partners.

    Lines pull nodes together, and so does a shared block. In a two-mode network
    the receivers are squares.
    """
    events = model.aligned(events)
    coded = events.coded
    degrees = np.diff(coded.timelines.offsets)
    shown = best_first(degrees)[: min(MOST_NODES, np.count_nonzero(degrees))]
    place = np.full(coded.n_nodes, -1)
    place[shown] = np.arange(len(shown))
    src, dst = place[coded.src], place[coded.dst]
    both_shown = (src >= 0) & (dst >= 0)
    counts = np.zeros((len(shown), len(shown)))
    np.add.at(counts, (src[both_shown], dst[both_shown]), 1)
    ties = _closest_ties(counts + counts.T)
    labels = model.partition(events.nodes, len(model.mu_)).labels[shown]
    points = _layout(ties, labels)

    palette = [*style.COLOURS[:6], *colormaps["tab20b"].colors[::2], "0.5"]  # type: ignore[attr-defined]
    sizes = 6 + 900 / np.sqrt(len(shown) + 30) * np.sqrt(degrees[shown] / degrees.max())
    are_receivers = events.at_risk.modes[shown] == 1
    with drawing(ax) as ax:
        lines = points[np.argwhere(np.triu(ties))]
        ax.add_collection(LineCollection(list(lines), colors="0.6", linewidths=0.4, alpha=0.6))
        for block in np.unique(labels):
            own = labels == block
            marker = "s" if are_receivers[own][0] else "o"
            colour = palette[block % len(palette)]
            x, y = points[own].T
            ax.scatter(x, y, s=sizes[own], c=[colour], marker=marker, ec="white", lw=0.4, zorder=2)
            if model.n_blocks > 1:
                middle = np.median(points[own], axis=0)
                label = ax.annotate(str(block), middle, weight="bold", ha="center", va="center")
                label.set_path_effects([patheffects.withStroke(linewidth=2.5, foreground="white")])
        ax.set_axis_off()
    return ax


def _closest_ties(counts: Array) -> Array:
    closest = np.argsort(-counts, axis=1, kind="stable")[:, :TIES_PER_NODE]
    ties = np.zeros(counts.shape, bool)
    np.put_along_axis(ties, closest, True, axis=1)
    return (ties | ties.T) & (counts > 0)


def _layout(ties: Array, labels: Array) -> Array:
    """(n, 2) by Fruchterman and Reingold's forces, with the points as complex numbers."""
    n_nodes = len(labels)
    spacing = 1 / np.sqrt(n_nodes)
    noise = np.random.default_rng(0).normal(0, 0.2, (2, n_nodes))
    points = np.exp(2j * np.pi * labels / (labels.max() + 1)) / 2 + noise[0] + 1j * noise[1]
    points = points.astype(np.complex64)
    first, second = np.nonzero(ties)
    same_block = (labels[:, None] == labels) / np.bincount(labels)[labels]
    for step_size in np.linspace(0.15, 0.003, _STEPS):
        offsets = points[:, None] - points
        forces = spacing**2 * (offsets / (offsets.real**2 + offsets.imag**2 + 1e-6)).sum(axis=1)
        along = offsets[first, second]
        np.add.at(forces, first, -along * np.abs(along) / spacing / TIES_PER_NODE)
        forces -= _PULL_TO_CENTRE * points
        if labels.max() > labels.min():
            forces -= _PULL_TO_BLOCK * (points - same_block @ points)
        points += forces * np.minimum(1, step_size / (np.abs(forces) + 1e-9))
    return np.column_stack((points.real, points.imag))
