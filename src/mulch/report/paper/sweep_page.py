"""A sweep's table and page."""

from typing import Any

import pandas as pd

from mulch.metrics import METRICS
from mulch.report.paper.catalogue import METRIC_TITLES
from mulch.report.paper.tables import DIGITS, FAILED, NOT_RUN, absent
from mulch.report.paper.tidy import Tidy
from mulch.report.text import number

CAPTION = (
    "A row for each setting. K is chosen within it: on the test period under the published "
    "protocol, and on validation data under the strict one. Scores are means ± standard errors "
    "over seeds. Differences from the reference row are paired by seed, with 95% intervals where "
    "there are several seeds. A blank is a metric that the model's config does not ask for."
)


def best_table(tidy: Tidy) -> pd.DataFrame:
    summary = tidy["summary"].fillna({"setting": "", "reason": ""})
    rows = []
    keys = ["dataset", "protocol", "model", "setting"]
    for _, block in summary.groupby(keys[:2]):
        for (dataset, protocol, model, setting), own in block.groupby(keys, sort=False):
            row = {
                "Data set": tidy.datasets[dataset],
                "Protocol": protocol,
                "Model": tidy.models[model],
                "Setting": setting,
                "Seeds": str(own.seeds.max()),
            }
            for cell in own.itertuples():
                row[METRIC_TITLES[cell.metric]] = _score(cell)
                row[f"{METRIC_TITLES[cell.metric]}: difference"] = _difference(cell)
            rows.append(row | {"Why not run": "; ".join(filter(None, own.reason.unique()))})
    for missing in tidy["datasets"].dropna(subset="missing").itertuples():
        scores = dict.fromkeys(METRIC_TITLES.values(), absent(tidy, missing.dataset))
        rows.append({"Data set": missing.title, **scores, "Why not run": missing.missing})
    for failure in tidy["failures"].itertuples():
        if pd.notna(failure.model):
            row = {"Data set": tidy.datasets[failure.dataset], "Model": tidy.models[failure.model]}
            scores = dict.fromkeys(METRIC_TITLES.values(), FAILED)
            rows.append({**row, **scores, "Why not run": failure.reason})
    metrics = [METRIC_TITLES[metric] + end for metric in METRICS for end in ("", ": difference")]
    columns = ["Data set", "Protocol", "Model", "Setting", "Seeds", *metrics, "Why not run"]
    return pd.DataFrame(rows, columns=columns).astype(object).fillna("")


def sections(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The table by data set and protocol, without the columns that are empty there."""
    keys = ["Data set", "Protocol"]
    return [
        (", ".join(filter(None, names)), own.drop(columns=keys).loc[:, (own != "").any()])
        for names, own in table.groupby(keys, sort=False)
    ]


def _score(cell: Any) -> str:
    if pd.isna(cell.mean):
        return NOT_RUN
    text = " ± ".join(
        filter(None, (number(v, DIGITS[cell.metric]) for v in (cell.mean, cell.standard_error)))
    )
    notes = [] if pd.isna(cell.n_blocks) else [f"K={str(cell.n_blocks).removesuffix('.0')}"]
    if cell.explosive:
        notes.append(f"{cell.explosive:.0f} of {cell.simulations:.0f} explode")
    return f"{text} ({', '.join(notes)})" if notes else text


def _difference(cell: Any) -> str:
    if cell.is_reference:
        return "reference"
    mean, low, high = (
        number(v, DIGITS[cell.metric]) for v in (cell.difference, cell.low, cell.high)
    )
    return f"{mean} [{low}, {high}]" if low else mean
