"""Stage: run the study that `io.part` names."""

import warnings
from importlib import import_module

from mulch.errors import ConvergenceWarning
from mulch.pipeline.stages.stage import Job


def study(job: Job) -> None:
    warnings.simplefilter("default", ConvergenceWarning)
    module = import_module(f"mulch.pipeline.studies.{job.config.io.part}")
    for name, table in module.tables(job.config).items():
        job.write_csv(f"{name}.csv", table)
