"""How well spectral clustering, and then refinement, find the blocks of simulated networks."""

from itertools import product

import pandas as pd
from sklearn.metrics import adjusted_rand_score

import mulch
from mulch.pipeline.planning.config import Config, job_seed
from mulch.pipeline.stages.datasets import two_level_model


def tables(config: Config) -> dict[str, pd.DataFrame]:
    study, rows = config.studies.simulated, []
    design = study.blocks
    for nodes, days, run in product(study.nodes, study.days, range(study.runs)):
        truth = two_level_model(nodes, design.n_blocks, study.strong, study.weak, study)
        seed = job_seed(config.seed, "block_recovery", nodes, days, run)
        events = truth.simulate(days, seed)
        model = mulch.MULCH(design.n_blocks, study.timescales, random_state=seed)
        labels = {"spectral": model._first_labels(events)}
        if nodes == design.at_nodes or days == design.at_days:
            labels["refined"] = model.fit(events).labels_.to_numpy()
        for method, found in labels.items():
            rows.append((nodes, days, run, method, adjusted_rand_score(truth.labels_, found)))
    table = pd.DataFrame(rows, columns=["nodes", "days", "run", "method", "ari"])
    return {"block_recovery": table.assign(at_nodes=design.at_nodes, at_days=design.at_days)}
