# The plan of jobs, which every rule consults, and what happens before and after a run

import json
import shlex
import sys
from functools import partial

from mulch.home import conf_folder
from mulch.pipeline.planning import files
from mulch.pipeline.planning.code import code
from mulch.pipeline.planning.config import reported
from mulch.pipeline.planning.plan import Plan
from mulch.pipeline.planning.session import lock_folder, plainly
from mulch.pipeline.planning.sources import digest_of
from mulch.report.catalogue import FIGURES, TABLES

# Jobs use this Python, whether or not its environment is active. Snakemake gives BLAS the job's
# threads, and numba follows suit.
shell.prefix(
    "set -euo pipefail; export NUMBA_NUM_THREADS=$OMP_NUM_THREADS; "
    + 'python() {{ %s "$@"; }}; ' % shlex.quote(sys.executable)
)

plan = plainly(Plan)(config, workflow.dryrun, logger.warning, workflow.remote_exec)

# These find out which data can be had, and that may end the run with a message.
available = plainly(plan.available)
summaries = plainly(partial(files.summaries, plan))
scores = plainly(partial(files.scores, plan))

# A rule reruns when its `params` change. So each lists the settings and the code that it uses.
SEED = plan.catalogue.base.seed
STUDIES = plan.catalogue.base.studies
REPORTED = json.dumps(reported())


def input_list(wildcards, input):
    """A job's input files, as a list in Hydra's grammar."""
    return f"[{','.join(input)}]"


wildcard_constraints:
    dataset="[^/]+",
    model="[^/]+",
    run="paper|check|recorded|seeds|sweeps/[^/]+",


onstart:
    lock_folder(logger.warning)
    plan.share_decisions()


onsuccess:
    for message in plan.last_words():
        logger.warning(message)


onerror:
    for message in plan.last_words():
        logger.warning(message)
