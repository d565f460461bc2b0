"""Whether groups are found under each ordinary condition, and none where there are none."""

import warnings

import pandas as pd

from mulch.errors import ConvergenceWarning
from mulch.pipeline.planning.benchmarks import benchmarks
from mulch.pipeline.planning.config import Config, job_seed
from mulch.pipeline.studies.groups import OUR_METHOD_AND_RIVALS, compared
from mulch.pipeline.studies.networks.planted import GRID, NO_GROUPS

_SMALL, _MORE_IF_SMALL = 30, 6  # networks of up to so many nodes vary most, and are quick


def tables(config: Config) -> dict[str, pd.DataFrame]:
    rows = []
    for case, conditions in (("groups", GRID), ("none", NO_GROUPS)):
        for condition in conditions:
            is_small = sum(condition.sizes) <= _SMALL
            for run in range(benchmarks().groups.repeats * (_MORE_IF_SMALL if is_small else 1)):
                known = condition.known(job_seed(config.seed, case, condition.title, run))
                with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                    found = compared(known, config.seed, OUR_METHOD_AND_RIVALS)
                rows += [row | {"case": case, "title": condition.title} for row in found]
    return {"group_grid": pd.DataFrame(rows)}
