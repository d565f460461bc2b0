"""The paper's three tables, once for each root seed."""

import pandas as pd

from mulch.pipeline.planning.config import Config, read_json, reported
from mulch.pipeline.scores import results


def tables(config: Config) -> dict[str, pd.DataFrame]:
    """The first input is the run's manifest; then come its scores."""
    manifest = read_json(config.io.inputs[0])
    figures = reported()
    scores = results.tidy(results.read_fits(config.io.inputs))
    missing = {name: about["missing"] for name, about in manifest["datasets"].items()}
    # The finer grid of BHM is judged against the paper's figure for BHM.
    figures["paper"]["auc"]["bhm_every_k"] = {"enron": figures["paper"]["auc"]["bhm"]["enron"]}
    by_seed = []
    for seed, own in scores.groupby("seed"):
        best = results.headline(own)
        cells = results.replication(
            best, manifest["models"], missing, figures, manifest["failures"]
        )
        by_seed.append(cells.assign(seed=seed))
    columns = [*results.REPLICATION_COLUMNS, "seed"]
    return {"by_seed": pd.concat(by_seed) if by_seed else pd.DataFrame(columns=columns)}
