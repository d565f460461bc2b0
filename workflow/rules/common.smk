# The plan of jobs, and the helpers that all rules share.

import fcntl
import json
import shlex
import sys
from pathlib import Path

from mulch.errors import InputError
from mulch.home import conf_folder
from mulch.pipeline.config import reported
from mulch.pipeline.plan import Plan, code, model_code
from mulch.pipeline.sources import digest_of
from mulch.report.catalogue import FIGURES, TABLES

# Jobs use this Python, whether or not its environment is active. Snakemake gives BLAS the job's
# threads, and numba follows suit.
shell.prefix(
    "set -euo pipefail; export NUMBA_NUM_THREADS=$OMP_NUM_THREADS; "
    + 'python() {{ %s "$@"; }}; ' % shlex.quote(sys.executable)
)

STAGE_CODE = ("pipeline/config.py", "pipeline/stage.py", "pipeline/datasets.py")
REPORT_CODE = ("report/**/*.py", "report/templates/*", "pipeline/render.py")
REPORTED = json.dumps(reported())


def plainly(function):
    """Report bad input as a message, without a traceback."""

    def call(*args):
        try:
            return function(*args)
        except InputError as error:
            sys.exit(f"error: {error}")

    return call


plan = plainly(Plan)(config, workflow.dryrun, logger.warning, workflow.remote_exec)
available = plainly(plan.available)
studies = plan.catalogue.base.studies


wildcard_constraints:
    dataset="[^/]+",
    run="paper|check|recorded|seeds|sweeps/[^/]+",


onstart:
    # The system releases this lock when the process ends, however it ends.
    workflow.globals["lock"] = lock = open(".snakemake/mulch.lock", "w")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("error: another run is working in this folder")
    except OSError:
        logger.warning(
            "This file system has no locks: do not start a second run in this folder."
        )
    plan.share_decisions()


onsuccess:
    repeat_warnings()


onerror:
    repeat_warnings()


def repeat_warnings():
    """End with what a user must not miss: how their files were read, and what was not run."""
    for name in plan.own_in_use:
        if (log := Path(f"data/prepared/{name}/log.txt")).exists():
            logger.warning(log.read_text("utf-8", "replace").strip())
    for name in plan.unavailable:
        logger.warning(plan.warning(name))


def folder(wildcards, output):
    return str(Path(output[0]).parent)


def listed(paths):
    return f"io.inputs=[{','.join(paths)}]"


def events_of(name):
    return f"data/prepared/{name}/events.npz"


def summaries(run):
    return [f"data/prepared/{name}/summary.json" for name in available(run)]


def scores(run, dataset=None):
    available(run)
    return [f"results/scores/{job.folder}/scores.json" for job in plan.runnable(run, dataset)]


def sweep_table(name, advice):
    if name is None:
        sys.exit(f"error: nothing to run: {advice}")
    if not plan.runs[f"sweeps/{name}"]:
        sys.exit("error: nothing to run: --config datasets= names none of the grids' data sets")
    return f"results/sweeps/{name}/sweep.csv"


def scaled(dataset_of, base, per_million_events):
    """A resource that grows with the data set, and with each new attempt."""

    def amount(wildcards, attempt):
        size = plan.million_events(dataset_of(wildcards))
        return int(attempt * (base + per_million_events * size))

    return amount


def threads_for(dataset_of):
    """Only large networks gain from a second thread."""
    return lambda wildcards: 2 if plan.million_events(dataset_of(wildcards)) > 0.5 else 1


def named_dataset(wildcards):
    return wildcards.dataset


def job_dataset(wildcards):
    return wildcards.job.split("/")[0]


def all_figures(wildcards):
    return [
        f"results/figures/{name}.{suffix}"
        for group, names in FIGURES.items()
        for name in names
        for suffix in ("png", "pdf")
    ]


def study_tables(name):
    """The files of a study, or of each data set's run of it."""
    if name == "case_study":
        fit = case_study_fit(None)
        return (
            list(rules.case_study.output)
            if fit and studies.case_study.dataset in available("paper")
            else []
        )
    if name in ("findings", "trust"):
        return expand(getattr(rules, name).output, dataset=available("paper"))
    return list(getattr(rules, name).output)


def case_study_fit(wildcards):
    wanted = f"{studies.case_study.dataset}/mulch/paper/k{studies.case_study.n_blocks}"
    fits = [fit.folder for job in plan.runs["paper"] for fit in job.fits]
    return [f"results/fits/{wanted}/fit.json"] if wanted in fits else []


def tidy(run, *names):
    return csv_files(f"results/tidy/{run}/", *names)


def csv_files(prefix, *names):
    return [f"{prefix}{name}.csv" for name in names]


def figure_inputs(group):
    """Each group of figures is redrawn only when its own tables change."""
    if group == "illustrations":
        return study_tables("toy")
    if group == "simulated":
        return study_tables("block_recovery") + study_tables("parameter_recovery")
    parts = [path for name in ("case_study", "findings", "trust") for path in study_tables(name)]
    return tidy("paper", *TIDY) + parts


TIDY = (
    *("scores", "by_blocks", "chosen", "best", "ablation"),
    *("replication", "motifs", "datasets", "models", "plus_targets", "paper_timings"),
)


def study_config(name, settings):
    own = code(
        *STAGE_CODE, f"pipeline/studies/{name}.py", "pipeline/results.py", "report/frames.py"
    )
    return [repr(settings), plan.catalogue.base.seed, own, model_code("MULCH")]


def on_dataset(study, name, paths):
    return [f"io.part={study}", f"dataset={name}", f"io.prepared={events_of(name)}", listed(paths)]
