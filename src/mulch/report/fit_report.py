"""The report on a user's own events. Each part answers one question, in a sentence first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mulch._names import VERSION
from mulch.events.container import Events
from mulch.models.forecast import expected_events, link_shares
from mulch.models.mulch.rhythm import can_show_rhythm
from mulch.report import plots, story
from mulch.report.analysis import Analysis, round_length, title
from mulch.report.figures import style
from mulch.report.pages import render
from mulch.report.text import number

_NAMES_SHOWN = 30  # per block
_ROWS_SHOWN = 10


def fit_report(analysis: Analysis, name: str, warnings: list[str]) -> str:
    model, events = analysis.model, analysis.events
    causes = model.causes(events)
    shares = causes.drop(columns=[*events.to_frame(), "parent", "parent_probability"]).mean()
    cascade, several_blocks = story.largest_cascade(causes), model.n_blocks > 1

    drawers: dict[str, Any] = {
        "activity": plots.plot_activity,
        "rhythm": can_show_rhythm(events) and plots.plot_rhythm,
        "matrix": several_blocks and plots.plot_matrix,
        "blocks": several_blocks and plots.plot_blocks,
        "causes": partial(plots.plot_causes, shares=shares),
        "delays": plots.plot_delays,
        "cascade": len(cascade) > 2 and partial(plots.plot_cascade, causes=causes),
    }
    images = {key: _picture(partial(draw, model, events)) for key, draw in drawers.items() if draw}
    if analysis.test_runs:
        images["forecast"] = _picture(
            partial(plots.plot_forecast, model, analysis.test, events, runs=analysis.test_runs)
        )
    return render(
        "fit.html",
        name=name,
        title=title(model),
        version=VERSION,
        analysis=analysis,
        model=model,
        events=events,
        warnings=warnings,
        images=images,
        length=lambda value: story.length(value, events),
        moment=lambda time: story.moment(time, events),
        held_out_forecast=_held_out_forecast(analysis),
        blocks=_blocks(analysis),
        gain_from_blocks=_gain_from_blocks(analysis),
        cascade=cascade,
        instigators=_instigators(causes, events),
        outlook=outlook(analysis),
        trust=_trust(analysis),
        scores=analysis.held_out.reindex(columns=list(_SCORES)).to_dict("records"),
        trials=_trials(analysis),
        distance=model.goodness_of_fit(events).statistic,
        **_causes(analysis, shares),
        **_coming(analysis),
    )


def _picture(draw: Callable[..., Any]) -> bytes:
    with style.style():
        figure, ((axes,),) = style.panels(1, 1, plots.SIZE)
        draw(ax=axes)
        return style.png(figure)


def _range(runs: list[Events]) -> tuple[str, str, str]:
    sizes = list(map(len, runs))
    mean, low, high = (
        number(round(value)) for value in (np.mean(sizes), *np.quantile(sizes, (0.05, 0.95)))
    )
    return mean, low, high


def outlook(analysis: Analysis) -> str:
    events, runs = analysis.events.sessions()[-1], analysis.next_runs
    window = story.length(analysis.window, events)
    if not runs:
        return f"There is no forecast: simulations of the next {window} explode."
    (mean, low, high), before = (
        _range(runs),
        np.count_nonzero(events.times > events.end - analysis.window),
    )
    return (
        f"Expect about {mean} events in the next {window} (90% of simulations have {low} to "
        f"{high}); "
        f"the last {window} had {before:,}."
    )


def _held_out_forecast(analysis: Analysis) -> str:
    if not analysis.test_runs:
        return "Simulations of the held-out period explode, so there is no forecast to show."
    actual, (mean, low, high) = len(analysis.test.sessions()[-1]), _range(analysis.test_runs)
    return (
        f"Without seeing them, the model forecast {mean} events ({low} to {high}), and there were "
        f"{actual:,}."
    )


def _blocks(analysis: Analysis) -> pd.DataFrame:
    events, labels = analysis.events, analysis.model.labels_.to_numpy()
    degree, rows = np.diff(events.coded.timelines.offsets), []
    for block in np.unique(labels):
        members = np.flatnonzero(labels == block)
        busiest = members[np.argsort(-degree[members], kind="stable")[:_NAMES_SHOWN]]
        names = ", ".join(map(str, events.names[busiest]))
        if len(members) > _NAMES_SHOWN:
            names += ", …"
        kind = f" ({events.nodes[members[0]][0]}s)" if events.network == "two_mode" else ""
        involved = (labels[events.coded.src] == block) | (labels[events.coded.dst] == block)
        rows.append((f"{block}{kind}", number(len(members)), number(involved.sum()), names))
    return pd.DataFrame(rows, columns=["Block", "Nodes", "Events", "Members, busiest first"])


def _gain_from_blocks(analysis: Analysis) -> float | None:
    own = analysis.validation[analysis.validation.model == title(analysis.model)]
    best = own.groupby("n_blocks").log_likelihood.max()
    return float(best[analysis.model.n_blocks] - best[1]) if 1 in best else None


def _causes(analysis: Analysis, shares: pd.Series) -> dict[str, Any]:
    events, delays = analysis.events, analysis.model.delays(analysis.events)
    medians, shown = (
        story.median_delays(delays),
        shares[shares >= 0.005].sort_values(ascending=False),
    )
    rows = [
        (
            story.cause_label(name, events),
            f"{share:.0%}",
            story.length(medians[name], events) if name in medians else "",
            name,
        )
        for name, share in shown.items()
    ]
    soon = round_length(events.durations.mean() / 50, events)
    return {
        "causes": pd.DataFrame(
            rows, columns=["Cause", "Share", "Typical delay", "The model's name for it"]
        ),
        "soon": soon,
        "share_soon": float(
            story.share_within(delays, np.array([soon]))[:, 0] @ shares[delays.index]
        ),
    }


def _instigators(causes: pd.DataFrame, events: Events) -> pd.DataFrame:
    table = story.instigators(causes, events, _ROWS_SHOWN)
    rows = [
        (row.node, number(row.events), number(round(row.set_off))) for row in table.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Node", "Its events", "Events set off"])


def _coming(analysis: Analysis) -> dict[str, pd.DataFrame]:
    runs, links, busiest = analysis.next_runs, [], []
    if runs:
        keys, shares = link_shares(runs)
        for place in np.argsort(-shares, kind="stable")[:_ROWS_SHOWN]:
            pair = runs[0].names[list(divmod(keys[place], len(runs[0].nodes)))]
            links.append(
                (*map(str, pair), "over 95%" if shares[place] > 0.95 else f"{shares[place]:.0%}")
            )
        for row in expected_events(runs, 0.9).iloc[1 : 1 + _ROWS_SHOWN].itertuples():
            name = row.node if row.scope == "node" else f"{row.node} ({row.scope})"
            busiest.append((str(name), number(row.expected, 1), f"{row.low:,} to {row.high:,}"))
    ends = ("Node", "With") if analysis.events.network == "undirected" else ("Sender", "Receiver")
    return {
        "links": pd.DataFrame(links, columns=[*ends, "Probability"]),
        "busiest": pd.DataFrame(busiest, columns=["Node", "Expected events", "90% range"]),
    }


_SCORES = {
    "count_error": ("Error in the number of events", "{:.0%}"),
    "coverage": ("Windows inside their 90% range", "{:.0%}"),
    "top_hits": ("Of the 20 likeliest pairs, those that had an event", "{:.0%}"),
    "auc": ("Ranking of all pairs (AUC: 0.5 is chance, 1 is perfect)", "{:.3f}"),
    "link_ratio": ("Expected ÷ observed pairs with an event (1 is right)", "{:.2f}"),
    "log_likelihood": ("Log-likelihood per event (higher is better)", "{:.3f}"),
}


def _trust(analysis: Analysis) -> pd.DataFrame:
    scores = analysis.held_out.set_index("model").reindex(columns=list(_SCORES))
    rows = [
        (
            label,
            *(
                "" if pd.isna(value) else form.format(value).replace("-", "−")
                for value in scores[key]
            ),
        )
        for key, (label, form) in _SCORES.items()
    ]
    return pd.DataFrame(rows, columns=["", *scores.index])


def _trials(analysis: Analysis) -> pd.DataFrame:
    own = analysis.validation[analysis.validation.model == title(analysis.model)]
    rows = [
        (r.change, number(r.log_likelihood, 3), "kept" if r.kept else "") for r in own.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Tried", "Log-likelihood per event", ""])
