"""The effects of traits, with their intervals."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from mulch.report import style
from mulch.report.fit.plots.axes import BLUE, drawing

_LONGEST_LABEL = 44
_WIDEST = 1000  # intervals beyond this factor run off the plot


def plot_factors(alone: pd.DataFrame, beyond: pd.DataFrame, ax: Axes | None = None) -> Axes:
    rows = np.arange(len(alone))
    labels = [
        name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        for name in alone.index
    ]
    with drawing(ax) as ax:
        ax.axvline(1, color="black", lw=0.8)
        for table, shift, colour, label in (
            (alone, -0.16, "0.55", "alone"),
            (beyond, 0.16, BLUE, "beyond the history"),
        ):
            ax.hlines(rows + shift, table.low, table.high, colour, lw=1.5)
            ax.plot(table.estimate, rows + shift, "o", color=colour, label=label)
        ax.set_xscale("log")
        low, high = np.clip(ax.get_xlim(), 1 / _WIDEST, _WIDEST)
        steps = (1, 2, 5) if high / low < 300 else (1,)
        ax.xaxis.set_major_locator(
            ticker.LogLocator(subs=steps) if high / low > 6 else ticker.MaxNLocator(5)
        )
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:.3g}")
        ax.minorticks_off()
        ax.set_yticks(rows, map(style.literal, labels))
        ax.set(
            xlabel="factor on the rate of events", xlim=(low, high), ylim=(len(rows) - 0.5, -0.5)
        )
        ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)
    return ax
