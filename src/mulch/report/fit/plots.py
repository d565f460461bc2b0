"""Pictures of one network and its fitted MULCH. Each takes optional axes, and returns them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.text import Text

from mulch._compute import Array, offsets_of
from mulch.errors import InputError
from mulch.events.container import Events
from mulch.models.base import Model
from mulch.models.forecast.runs import central_range
from mulch.models.mulch.model import MULCH
from mulch.models.mulch.terms.rhythm import HOURS, hourly_rates
from mulch.report import style
from mulch.report.fit import wording

_BLUE, _ORANGE, _GREY = style.COLOURS[0], style.COLOURS[1], "0.75"
_BINS = 60
_CELLS = 160  # along a side of the count matrix
LEAST_SHARE = 0.005  # smaller causes and flows are left out
_MOST_FLOWS = 20
SIZE = (5.4, 3.3)  # inches


@contextmanager
def _drawing(ax: Axes | None) -> Iterator[Any]:
    """Our text never goes through TeX, whatever the user's settings."""
    with style.style():
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        yield ax
        for text in ax.findobj(Text):
            text.set_usetex(False)


def _time_axis(ax: Any, events: Events, reference: Events) -> Any:
    """Label the x axis, and return the function that places a time on it."""
    if wording.has_dates(reference) and events.windows is None:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, usetex=False)
        )
        return lambda times: dates.date2num((np.asarray(times) * 1e3).astype("datetime64[ms]"))
    ax.set_xlabel("time" if events.windows is None else "time, with the sessions end to end")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5))
    return np.asarray


def _mark_lags(ax: Any, events: Events, shortest: float, longest: float) -> None:
    """Ticks at round lengths of time, for an x axis on a log scale."""
    if events.time_unit is None:
        marks = 10.0 ** np.arange(np.ceil(np.log10(shortest)), np.log10(longest))
        marks = marks[:: 1 + len(marks) // 7]
        labels = [f"{mark:,.10g}" for mark in marks]
    else:
        marks = np.array([1e-3, 1, 60, 3600, 86_400, 2_592_000, 31_536_000]) / events.time_unit
        marks = marks[(marks >= shortest) & (marks <= longest)]
        marks = marks if len(marks) > 1 else np.array([shortest, longest])
        labels = [wording.length(mark, events).replace(" ", "\n") for mark in marks]
    ax.set_xticks(marks, labels)
    ax.minorticks_off()


def plot_activity(
    model: MULCH, events: Events, ax: Axes | None = None, *, goodness: Any = None
) -> Axes:
    """Events over time, and the number that the model expected given all that came before.

    `goodness` is the model's `goodness_of_fit`, if you have it already.
    """
    times, start = events.times, events.start
    if events.windows is not None:
        shifts = offsets_of(events.durations)[:-1] - events.windows.start.to_numpy()
        times, start = times + shifts[events.coded.session], 0.0
    edges = np.linspace(start, start + events.duration, _BINS + 1)
    gaps = (goodness or model.goodness_of_fit(events)).gaps
    opened = np.ones(len(times), bool)
    if len(gaps) < len(times):  # a session's first event has no gap
        opened = np.diff(np.asarray(events.coded.session), prepend=-1) == 0
    expected = np.diff(
        np.interp(edges, np.append(start, times[opened]), np.append(0, np.cumsum(gaps)))
    )
    with _drawing(ax) as ax:
        place = _time_axis(ax, events, events)
        ax.stairs(
            np.histogram(times, edges)[0], place(edges), fill=True, color=_GREY, label="observed"
        )
        ax.plot(place((edges[1:] + edges[:-1]) / 2), expected, color=_BLUE, label="fitted")
        ax.set(ylabel=f"events in {wording.length(edges[1] - edges[0], events)}", ylim=(0, None))
        ax.legend()
    return ax


def plot_forecast(
    model: Model,
    test: Events,
    history: Events,
    ax: Axes | None = None,
    *,
    runs: Sequence[Events] = (),
) -> Axes:
    """The running count of `test`, against the band of 90% of the simulations from `history`.

    `runs` are those simulations, if you have them already.
    """
    last = test.sessions()[-1]
    if not runs:
        past = history if test.windows is None else last.before(last.start)
        runs = model.continuations(past, last.end - past.end, 100, 0)
    grid = np.linspace(runs[0].start, last.end, 200)
    counts = np.array([run.times.searchsorted(grid, "right") for run in runs])
    with _drawing(ax) as ax:
        at = _time_axis(ax, last, history)(grid)
        ax.fill_between(
            at,
            *central_range(counts, 0.9),
            color=_BLUE,
            alpha=0.2,
            lw=0,
            label="90% of simulations",
        )
        ax.plot(at, counts.mean(axis=0), "--", color=_BLUE, label="forecast")
        ax.plot(at, last.times.searchsorted(grid, "right"), color="black", label="what happened")
        ax.set(ylabel="events since the forecast was made", ylim=(0, None))
        ax.legend(loc="upper left")
    return ax


def plot_rhythm(model: MULCH, events: Events, ax: Axes | None = None) -> Axes:
    """Events by the hour of the week, and the model's rhythm if it has one."""
    if events.time_unit is None:
        raise InputError(
            "a weekly rhythm needs the unit of the events' times; give them a time_unit"
        )
    rates, dated = hourly_rates(events), wording.has_dates(events)
    monday = 96 if dated else 0  # time 0 was a Thursday
    days = (
        ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
        if dated
        else [f"day {day + 1}" for day in range(7)]
    )
    with _drawing(ax) as ax:
        ax.stairs(np.roll(rates / rates.mean(), -monday), fill=True, color=_GREY, label="observed")
        if np.ptp(model.rhythm_):
            ax.stairs(
                np.roll(model.rhythm_, -monday),
                color=_BLUE,
                baseline=None,
                label="the model's rhythm",
            )
        ax.set_xticks(range(12, HOURS, 24), days)
        ax.set_xticks(range(0, HOURS + 1, 24), minor=True)
        ax.tick_params("x", which="major", length=0)
        ax.set(
            xlim=(0, HOURS), ylabel="events, relative to the mean", xlabel="in UTC" if dated else ""
        )
        ax.margins(y=0.2)
        ax.legend(ncols=2, loc="upper right")
    return ax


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
    ends, places, borders = _both_ways(events), [], []
    order = np.lexsort((-np.bincount(np.concatenate(ends), minlength=len(labels)), labels))
    for end, may_be in zip(ends, events.at_risk.may_be, strict=True):
        own, rank = order[may_be[order]], np.zeros(len(labels))
        rank[own] = np.arange(len(own)) + 0.5
        places.append(rank[end])
        borders.append(pd.Series(labels[own]).value_counts(sort=False))
    sizes = [int(border.sum()) for border in borders]
    counts = np.histogram2d(
        places[0], places[1], [np.linspace(0, size, min(size, _CELLS) + 1) for size in sizes]
    )[0]
    with _drawing(ax) as ax:
        image = ax.imshow(
            np.ma.masked_equal(counts, 0),
            cmap=style.COLOUR_MAP + "_r",
            norm=LogNorm(1, max(counts.max(), 2)),
            aspect="auto",
            interpolation="nearest",
            extent=(0, sizes[1], sizes[0], 0),
        )
        for axis, line, border in (
            (ax.yaxis, ax.axhline, borders[0]),
            (ax.xaxis, ax.axvline, borders[1]),
        ):
            edges, wide = offsets_of(border.to_numpy()), border.to_numpy() > 0.03 * border.sum()
            axis.set_ticks(((edges[1:] + edges[:-1]) / 2)[wide], map(str, border.index[wide]))
            for edge in edges[1:-1]:
                line(edge, color=_ORANGE, lw=0.7)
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
    return ax


def plot_blocks(model: MULCH, events: Events, ax: Axes | None = None) -> Axes:
    """Blocks as discs whose area shows their nodes, and the largest flows of events as arrows."""
    events, labels = _labels(model, events)
    count, (src, dst) = len(model.mu_), (events.coded.src, events.coded.dst)
    flows = np.bincount(labels[src] * count + labels[dst], minlength=count**2).reshape(
        count, count
    ) / len(events)
    directed, sizes = events.network != "undirected", np.bincount(labels, minlength=count)
    flows = flows if directed else np.triu(flows + np.triu(flows.T, 1))
    angles = np.pi - 2 * np.pi * np.arange(count) / count
    centres = np.column_stack((1.45 * np.cos(angles), np.sin(angles)))
    if events.network == "two_mode":
        heights = np.linspace(1, -1, count // 2) if count > 2 else np.zeros(1)
        centres = np.column_stack((np.repeat([-1.2, 1.2], count // 2), np.tile(heights, 2)))
    radii = min(0.42, 1.9 / count) * (0.45 + 0.55 * np.sqrt(sizes / sizes.max()))
    between = flows * (1 - np.eye(count))
    between[between < np.sort(between, axis=None)[-min(_MOST_FLOWS, count**2)]] = 0
    with _drawing(ax) as ax:
        discs = [
            Circle(centre, radius, color=_BLUE, zorder=3)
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


def plot_causes(
    model: MULCH, events: Events, ax: Axes | None = None, *, shares: Any = None
) -> Axes:
    """The share of events that each cause explains. `shares` spares computing them again."""
    shares = model.excitation_shares(events) if shares is None else shares
    shares = shares[shares >= LEAST_SHARE].sort_values()
    with _drawing(ax) as ax:
        bars = ax.barh(range(len(shares)), 100 * shares, color=_BLUE)
        ax.bar_label(bars, fmt="{:.0f}%", padding=2)
        ax.set_yticks(
            range(len(shares)), [wording.cause_label(name, events) for name in shares.index]
        )
        ax.set(xlabel="share of events (%)", xlim=(0, 115 * shares.max()))
    return ax


def plot_delays(
    model: MULCH, events: Events, ax: Axes | None = None, *, delays: Any = None
) -> Axes:
    """How soon the five commonest causes act. `delays` spares computing them again."""
    delays = model.delays(events) if delays is None else delays
    totals = delays.sum(axis=1).nlargest(5)
    delays = delays.loc[totals.index[totals >= LEAST_SHARE * len(events)]]
    lags = np.geomspace(delays.columns.min() / 10, delays.columns.max() * 3, 200)
    with _drawing(ax) as ax:
        for name, curve, dashes in zip(
            delays.index,
            wording.share_within(delays, lags),
            ("-", "--", "-.", ":", "-"),
            strict=False,
        ):
            ax.plot(lags, 100 * curve, dashes, label=wording.cause_label(name, events))
        ax.set(
            xscale="log",
            xlabel="delay",
            ylabel="share that has followed by then (%)",
            xlim=lags[[0, -1]],
            ylim=(0, 100),
        )
        _mark_lags(ax, events, *lags[[0, -1]])
        if len(delays):
            ax.legend(loc="upper center", bbox_to_anchor=(0.45, -0.28), ncols=2, fontsize=8)
    return ax


def plot_cascade(
    model: MULCH, events: Events, ax: Axes | None = None, *, causes: Any = None
) -> Axes:
    """The largest cascade: each event at its time and its sender, joined to its likely parent."""
    cascade = wording.largest_cascade(model.causes(events) if causes is None else causes)
    points = np.column_stack(
        (cascade.time - cascade.time.iloc[0], pd.factorize(cascade.sender)[0] + 1)
    )
    parents = cascade.index.get_indexer(cascade.parent.iloc[1:].astype(int))
    with _drawing(ax) as ax:
        ax.add_collection(
            LineCollection(
                list(np.stack((points[parents], points[1:]), axis=1)), color=_GREY, lw=0.8
            )
        )
        ax.plot(*points.T, "o", color=_BLUE, ms=3)
        ax.plot(*points[0], "o", color=_ORANGE, ms=6)
        if len(lags := points[points[:, 0] > 0, 0]):
            ax.set_xscale("symlog", linthresh=lags.min(), linscale=0.5)
            ax.set_xlim(-lags.min() / 2, 1.5 * lags.max())
            _mark_lags(ax, events, lags.min(), 1.5 * lags.max())
        ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        ax.set(xlabel="time since its first event", ylabel="sender, in order of joining")
    return ax
