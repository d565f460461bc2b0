"""Stage: exit with an error that names each result that has left its tolerance."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mulch.errors import InputError
from mulch.pipeline import results
from mulch.pipeline.config import reported
from mulch.pipeline.stage import Job


def check(job: Job) -> None:
    assert job.config.experiment is not None
    table = pd.read_csv(job.config.io.inputs[0])
    lines = list(outcomes(table, job.config.experiment.expect, reported()))
    for passed, line in lines:
        print("ok  " if passed else "FAIL", line)
    if not lines:
        raise InputError("the experiment expects nothing, so the check could not fail")
    if failed := [line for passed, line in lines if not passed]:
        raise InputError(
            f"{len(failed)} of {len(lines)} results do not reproduce: {'; '.join(failed)}"
        )


def outcomes(
    replication: pd.DataFrame, expect: dict[str, Any], figures: dict[str, Any]
) -> Iterator[tuple[bool, str]]:
    rows = {tuple(row[results.CELL]): row for _, row in replication.iterrows()}
    for model, metrics in expect.items():
        for metric, datasets in metrics.items():
            for dataset in datasets:
                cell = ("published", model, dataset, metric)
                row, name = rows.get(cell), "/".join(cell)
                if row is None or row.verdict == "not_run":
                    yield (
                        False,
                        f"{name}: not run: {'not in the grids' if row is None else row.reason}",
                    )
                    continue
                limit = results.tolerance(figures, model, metric)
                figure = f"ours {row.ours:.3f}, the paper's {row.paper:g} ± {limit:g}"
                yield row.verdict == "reproduced", f"{name}: {figure}"
