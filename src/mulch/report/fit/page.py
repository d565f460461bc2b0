"""The report on a user's own events. Each section answers one question, in a sentence first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mulch._names import VERSION
from mulch.analysis.backtests import n_covered
from mulch.analysis.block_choice import BY_ACTIVITY
from mulch.analysis.causes import median_delays
from mulch.analysis.groups import LINED_UP, SURE
from mulch.analysis.motifs import COMMON
from mulch.analysis.overview import Analysis
from mulch.analysis.validation import JUDGED_BY_HOURS
from mulch.metrics.calibration import TOP
from mulch.models.mulch.model import MULCH
from mulch.models.mulch.terms.rhythm import rhythm_shown
from mulch.report import style
from mulch.report.fit import together, traits, wording
from mulch.report.fit.plots.activity import plot_activity, plot_backtest, plot_rhythm
from mulch.report.fit.plots.axes import LEAST_SHARE, SIZE
from mulch.report.fit.plots.blocks import plot_matrix
from mulch.report.fit.plots.causes import plot_causes, plot_delays
from mulch.report.fit.plots.effects import plot_factors
from mulch.report.fit.plots.network import MOST_NODES, TIES_PER_NODE, plot_network
from mulch.report.pages import render
from mulch.report.text import number

Values = dict[str, Any]

_ROWS_SHOWN = 10
_FRAME_HEIGHT, _ROW_HEIGHT = 1.0, 0.3  # inches, in the plot of effects
_SURE = 0.95  # simulations cannot tell higher probabilities apart


def fit_report(analysis: Analysis, name: str, warnings: list[str]) -> str:
    sections = {
        "happened": ("What happened", _happened),
        "together": ("Who belongs together", _together),
        "traits": ("Which traits matter", _traits),
        "causes": ("What sets off what", _causes),
        "next": ("What comes next", _next),
        "trust": ("How far to trust this", _trust),
        "details": ("Details", _details),
    }
    if analysis.traits is None:
        del sections["traits"]
    events, model = analysis.fitted.events, analysis.fitted.model

    def section(key: str, values: Callable[[Analysis], Values]) -> str:
        return render(
            f"{key}.html",
            analysis=analysis,
            events=events,
            model=model,
            title=title(model),
            length=partial(wording.length, events=events),
            period=partial(wording.period, events=events),
            moment=partial(wording.moment, events=events),
            **values(analysis),
        )

    bodies = [
        (key, heading, analysis.gaps.attempt(f"the section “{heading}”", section, key, values))
        for key, (heading, values) in sections.items()
    ]
    return render(
        "report.html",
        name=name,
        sections=bodies,
        warnings=warnings,
        gaps=analysis.gaps,
        title=title(model),
        version=VERSION,
    )


def title(model: MULCH) -> str:
    return "MULCH+" if model.kernel == "per_excitation" else "MULCH"


def outlook(analysis: Analysis) -> str:
    events = analysis.fitted.events.sessions()[-1]
    window = analysis.split.window
    period = wording.period(window, events)
    if analysis.outlook is None:
        reason = analysis.gaps.get("the forecast", f"simulations of the next {period} explode")
        return f"There is no forecast: {reason}."
    total = analysis.outlook.counts.iloc[0]
    sentence = (
        f"Expect about {wording.count(total.expected)} events in the next {period} "
        f"(90% range: {total.low:,} to {total.high:,})"
    )
    if events.duration < window:
        return sentence + "."
    before = np.count_nonzero(events.times > events.end - window)
    return f"{sentence}; the last {period} had {before:,}."


def _picture(
    analysis: Analysis, what: str, draw: Callable[..., Any], height: float = SIZE[1]
) -> bytes | None:
    def as_png() -> bytes:
        with style.style():
            figure, axes = style.panels(1, 1, (SIZE[0], height))
            draw(ax=axes[0, 0])
            return style.png(figure)

    return analysis.gaps.attempt(f"the picture of {what}", as_png)


def _happened(analysis: Analysis) -> Values:
    events, model, trials = analysis.fitted.events, analysis.fitted.model, analysis.fitted.trials
    values: Values = dict.fromkeys(("activity", "rhythm"))
    if analysis.goodness is not None:
        draw = partial(plot_activity, model, events, goodness=analysis.goodness)
        values["activity"] = _picture(analysis, "events over time", draw)
    if shown := rhythm_shown(events):
        values["cycle"] = "week" if shown == "weekly" else "day"
        values["rhythm"] = _picture(analysis, "the rhythm", partial(plot_rhythm, model, events))
        values["rhythm_was_tried"] = f"a {shown} rhythm" in trials.change.tolist()
        values["is_in_utc"] = wording.is_in_utc(events)
        changes = events.clock_changes
        values["clocks_change"] = bool(np.any(changes.times > events.start))
        values["hours_were_tried"] = JUDGED_BY_HOURS in trials.change.tolist()
    return values


def _together(analysis: Analysis) -> Values:
    events, model, groups = analysis.fitted.events, analysis.fitted.model, analysis.groups
    values: Values = {
        "were_looked_for": analysis.fitted.trials.n_blocks.max() > 1,
        "partners_were_tried": analysis.fitted.trials.gain.notna().any(),
        "sorted_by_activity": analysis.fitted.trials.reason.str.startswith(BY_ACTIVITY).any(),
        "pieces": together.pieces_sentence(events, model.labels_),
        "may_be_one": 1 in (analysis.fitted.block_counts or [1]),
        "network": _picture(analysis, "the network", partial(plot_network, model, events)),
        "most_nodes": MOST_NODES,
        "ties_per_node": TIES_PER_NODE,
        "groups": groups,
    }
    if groups is None:
        return values
    if groups.alignment is not None:
        scores = [number(score, 2) for score in groups.alignment]
        values["traits"] = pd.DataFrame({"Trait": groups.alignment.index, "Agreement": scores})
        values["lined_up"] = list(groups.alignment.index[groups.alignment >= LINED_UP])
    return values | {
        "kinds": together.kinds_sentence(groups.blocks),
        "blocks": together.blocks_table(groups, events),
        "blocks_caption": together.blocks_caption(events),
        "sure": SURE,
        "share_sure": (groups.confidence >= SURE).mean(),
        "matrix": _picture(analysis, "the pairs", partial(plot_matrix, model, events)),
    }


def _traits(analysis: Analysis) -> Values:
    survey = analysis.effects
    if survey is None or analysis.traits is None:
        return {}
    if not survey.plan.columns:
        sentences = [own.sentence() for own in survey.separations]
        return {"sentences": sentences, "n_terms": 0, "n_tests": 0}
    alone, beyond = traits.factors(survey)
    height = _FRAME_HEIGHT + _ROW_HEIGHT * len(alone)
    return {
        "sentences": traits.sentences(survey, beyond),
        "n_terms": len(alone),
        "n_tests": beyond.low.count(),
        "picture": _picture(analysis, "the effects", partial(plot_factors, alone, beyond), height),
        "factors": traits.factors_table(alone, beyond),
    }


def _causes(analysis: Analysis) -> Values:
    events, model, causes = analysis.fitted.events, analysis.fitted.model, analysis.causes
    if causes is None:
        return {}
    medians = median_delays(causes.delays)
    shown = causes.shares[causes.shares >= LEAST_SHARE].sort_values(ascending=False)
    table = {
        "Cause": [wording.cause_label(name, events) for name in shown.index],
        "Share": shown.map("{:.0%}".format),
        "Typical delay": [
            wording.length(medians[name], events) if name in medians else "" for name in shown.index
        ],
        "The model's name for it": shown.index,
    }
    top = causes.instigators.query("set_off >= 0.5")[:_ROWS_SHOWN]
    own_events = "Events sent" if events.network == "directed" else "Events taken part in"
    instigators = {
        "Node": top.node,
        own_events: top.events.map(number),
        "Events set off": top.set_off.map("{:,.1f}".format),
    }
    draw_shares = partial(plot_causes, model, events, shares=causes.shares)
    draw_delays = partial(plot_delays, model, events, delays=causes.delays)
    has_delays = shown.index.isin(causes.delays.index).any()
    return {
        "causes": pd.DataFrame(table),
        "instigators": pd.DataFrame(instigators),
        "n_set_off": round(causes.instigators.set_off.sum()),
        "shares": _picture(analysis, "the causes", draw_shares),
        "delays": _picture(analysis, "the delays", draw_delays) if has_delays else None,
    }


def _next(analysis: Analysis) -> Values:
    if analysis.outlook is None:
        return {"outlook": outlook(analysis)}
    links = analysis.outlook.links
    nodes = analysis.outlook.counts[1 : 1 + _ROWS_SHOWN]
    undirected = analysis.fitted.events.network == "undirected"
    chances = [f"over {_SURE:.0%}" if p > _SURE else f"{p:.0%}" for p in links.probability]
    columns = ["Node", "With"] if undirected else ["Sender", "Receiver"]
    busiest = {
        "Node": [
            str(row.node) if row.scope == "node" else f"{row.node} ({row.scope})"
            for row in nodes.itertuples()
        ],
        "Expected events": [number(expected, 1) for expected in nodes.expected],
        "90% range": [f"{row.low:,} to {row.high:,}" for row in nodes.itertuples()],
    }
    tested = analysis.backtest
    values: Values = {"tested": tested, "n_covered": 0, "picture": None}
    if tested is not None:
        values["n_covered"] = n_covered(tested)
    if tested is not None and analysis.split.test.windows is None:
        ahead = analysis.outlook.counts
        draw = partial(plot_backtest, tested, analysis.fitted.events, ahead=ahead)
        values["picture"] = _picture(analysis, "the backtest", draw)
    return values | {
        "outlook": outlook(analysis),
        "links": links.assign(probability=chances).set_axis([*columns, "Probability"], axis=1),
        "busiest": pd.DataFrame(busiest),
    }


def _trust(analysis: Analysis) -> Values:
    checks = analysis.held_out
    if checks is None:
        return {}
    n_top = min(TOP, analysis.fitted.events.at_risk.n_pairs)
    measures = {
        "loss": ("Loss of the forecast, from misses and wide ranges (lower is better)", "{:,.1f}"),
        "count_error": ("Error in the number of events", "{:.0%}"),
        "coverage": ("Windows inside their 90% range", "{:.0%}"),
        "top_hits": (f"Of the {n_top} likeliest pairs, those that had an event", "{:.0%}"),
        "auc": ("Ranking of all pairs (AUC: 0.5 is chance, 1 is perfect)", "{:.3f}"),
        "link_ratio": ("Expected ÷ observed pairs with an event (1 is right)", "{:.2f}"),
        "log_likelihood": ("Log-likelihood per event (higher is better)", "{:.3f}"),
    }
    rivals = [title(analysis.fitted.model), "CHIP", "Naive rules"]
    scores = pd.DataFrame([checks.ours, checks.chip, checks.recency], rivals, list(measures))
    rows = [
        (label, *scores[key].map(form.format, na_action="ignore").astype(object).fillna(""))
        for key, (label, form) in measures.items()
    ]
    table = pd.DataFrame(rows, columns=["", *rivals]).replace("^-", "−", regex=True)
    trials, counts = analysis.fitted.trials, analysis.fitted.block_counts
    has_groups = (trials.kept & trials.gain.notna()).any()
    return {
        "counted_on_all": has_groups and (counts is None or len(counts) > 1),
        "scores": table,
        "ours": scores.iloc[0],
        "recency": scores.iloc[2],
        "were_checked": scores.count_error.notna().iloc[0],
        "n_windows": len(analysis.split.spans),
        "n_covered": 0 if checks.backtest is None else n_covered(checks.backtest),
        "n_top": n_top,
    }


def _details(analysis: Analysis) -> Values:
    trials = analysis.fitted.trials
    table = {
        "Tried": trials.change,
        "Log-likelihood per event": [number(value, 3) for value in trials.log_likelihood],
        "Gain": [number(value, 0) for value in trials.gain],
        "Cost": [number(value, 0) for value in trials.cost],
        "": np.where(trials.kept, "kept", ""),
        "Why": trials.reason,
    }
    if trials.gain.isna().all():
        del table["Gain"], table["Cost"]
    return {"trials": pd.DataFrame(table), "common": COMMON}
