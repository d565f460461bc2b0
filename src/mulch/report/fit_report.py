"""The report on a user's own events."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mulch._names import VERSION
from mulch.events.units import format_length
from mulch.models.mulch.parameters import EXCITATIONS, offspring
from mulch.report.analysis import Analysis, stability, title
from mulch.report.figures import style
from mulch.report.frames import parameter_table, rescaling_table
from mulch.report.pages import render
from mulch.report.tables import interval_table
from mulch.report.text import number

_NAMES_SHOWN = 60  # per block


def fit_report(analysis: Analysis, name: str, warnings: list[str]) -> str:
    model, events, motifs = analysis.model, analysis.events, analysis.motifs
    shares, rescaling = model.excitation_shares(events), rescaling_table(model, events)
    with style.style():
        figures = {
            "parameters": _parameters(model),
            "excitation": _excitation(analysis, shares),
            "rescaling": _rescaling(title(model), rescaling),
            "motifs": _motifs(analysis),
        }
        images = {key: style.png(figure) for key, figure in figures.items()}
    held_out = [
        (r.model, r.n_blocks, number(r.log_likelihood, 3), f"{r.auc:.3f} ± {r.auc_std:.3f}")
        for r in analysis.held_out.itertuples()
    ]
    validation = analysis.validation.pivot_table("log_likelihood", "model", "n_blocks", sort=False)
    return render(
        "fit.html",
        name=name,
        title=title(model),
        stability=stability(model),
        version=VERSION,
        analysis=analysis,
        model=model,
        events=events,
        motifs=motifs,
        warnings=warnings,
        shares=shares,
        images=images,
        rescaling=rescaling.iloc[0],
        length=lambda value: format_length(value, events.time_unit),
        blocks=_blocks(analysis),
        held_out=pd.DataFrame(
            held_out, columns=["Model", "K", "Log-likelihood per event", "Link AUC"]
        ),
        validation=validation.map(number, digits=3).add_prefix("K=").reset_index(names="Model"),
        intervals=interval_table(model.intervals(events)),
    )


def _blocks(analysis: Analysis) -> pd.DataFrame:
    events, labels = analysis.events, analysis.model.labels_.to_numpy()
    degree, rows = np.diff(events.coded.timelines.offsets), []
    for block in np.unique(labels):
        members = np.flatnonzero(labels == block)
        busiest = members[np.argsort(-degree[members], kind="stable")[:_NAMES_SHOWN]]
        names = ", ".join(map(str, events.nodes[busiest]))
        if len(members) > _NAMES_SHOWN:
            names += ", …"
        counts = (
            np.count_nonzero(labels[end] == block) for end in (events.coded.src, events.coded.dst)
        )
        rows.append((block, number(len(members)), *map(number, counts), names))
    return pd.DataFrame(
        rows, columns=["Block", "Nodes", "Sent", "Received", "Members, busiest first"]
    )


def _parameters(model: Any) -> Figure:
    figure, grid = style.panels(2, 4, (3.1, 2.6))
    style.parameter_maps(grid.flat, parameter_table(model))
    style.blank(grid[1, 3], "Each panel has\nits own colour scale.")
    return figure


def _excitation(analysis: Analysis, shares: pd.Series) -> Figure:
    model, events = analysis.model, analysis.events
    figure, ((bars, kernels),) = style.panels(1, 2, (5.5, 3.3))
    drawn = bars.barh(shares.index, 100 * shares, color=[style.COLOURS[7], *style.COLOURS[:6]])
    bars.bar_label(drawn, fmt="%.1f%%", padding=2)
    bars.invert_yaxis()
    bars.set(
        xlabel="share of events explained (%)",
        title="What causes the events",
        xlim=(0, 112 * shares.max()),
    )

    # Block pairs count by their number of events.
    partition = model.partition(events.nodes, len(model.mu_))
    counts = partition.pair_totals(partition.block_pairs(events.coded.src, events.coded.dst))
    children = np.einsum(
        "ab,abkq->kq", counts, offspring(model.parameters().theta, partition.totals())
    )
    scales = model.timescales_
    lags = np.geomspace(scales.min() / 20, scales.max() * 5, 200)
    for kind in np.flatnonzero(shares.to_numpy()[1:7] > 1e-3):
        within = -np.expm1(-lags[:, None] / scales) @ children[kind] / children[kind].sum()
        dashes = ("-", "--", "-.")[kind // 2]
        kernels.plot(lags, 100 * within, dashes, color=style.COLOURS[kind], label=EXCITATIONS[kind])
    kernels.set(
        xscale="log", title="Kernel shapes", xlabel="lag", ylabel="excitation spent by then (%)"
    )
    kernels.set_xticks(scales, [format_length(scale, events.time_unit) for scale in scales], size=8)
    kernels.tick_params("x", labelrotation=30)
    kernels.minorticks_off()
    if kernels.lines:
        kernels.legend(fontsize=8)
    return figure


def _rescaling(name: str, curve: pd.DataFrame) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, (4, 3.6))
    style.rescaling_plot(axes, {name: curve})
    return figure


def _motifs(analysis: Analysis) -> Figure:
    figure, (row,) = style.panels(1, 2, (4, 3.5))
    runs = analysis.motifs.simulated
    simulated = runs.mean(axis=0) if len(runs) else None
    style.motif_row(row, {"Actual": analysis.motifs.actual, "Simulated, mean": simulated})
    return figure
