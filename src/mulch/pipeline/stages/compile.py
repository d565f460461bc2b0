"""Stage: compile the numba kernels once, before the jobs fan out."""

import numpy as np

import mulch
from mulch.pipeline.stages.stage import Job
from mulch.pipeline.stages.warm_up import tiny_events, warm_up


def compile_kernels(job: Job) -> None:
    """The two parts share few kernels, so they can compile side by side."""
    from mulch.metrics.links import wins_over_sums

    events = tiny_events()
    if job.config.io.part == "mulch":
        model = mulch.MULCH(3, [10, 1]).fit(events)
        model.goodness_of_fit(events)
        mulch.MULCH(partner_choice="all").fit(events).simulate(1)
        mulch.link_auc(model, *events.split(0.5)[::-1], 5, 1)
        return
    for baseline in (mulch.CHIP(), mulch.BHM(), mulch.DLS(), mulch.REM(2)):
        warm_up(baseline).simulate(1e-3)
    mulch.count_motifs(events, 1)
    wins_over_sums(*np.ones((4, 1)))
