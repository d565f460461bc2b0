"""Stage: compile the numba kernels once, before the jobs fan out."""

import warnings
from typing import Any

import numpy as np

import mulch
from mulch.events.container import Events
from mulch.pipeline.stage import Job

_QUICK = {"n_blocks": 2, "timescales": [1.0], "max_iter": 2, "max_refine": 1, "max_moves": 1}


def tiny_events() -> Events:
    rng = np.random.default_rng(0)
    src = rng.integers(8, size=60)
    return Events(src, (src + rng.integers(1, 8, 60)) % 8, rng.uniform(0, 100, 60), time_unit="d")


def warm_up(model: Any) -> Any:
    """Fit a model like this one to a few events, so that a timed fit loads nothing."""
    quick = {name: value for name, value in _QUICK.items() if name in model.get_params()}
    if "n_blocks" in quick:
        quick["n_blocks"] = min(model.n_blocks, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.clone().set_params(**quick).fit(tiny_events())


def compile_kernels(job: Job) -> None:
    """The two parts share few kernels, so they can compile side by side."""
    from mulch.metrics.links import _wins_over_sums

    events = tiny_events()
    if job.config.io.part == "mulch":
        warm_up(mulch.MULCH(2)).goodness_of_fit(events)
        return
    for model in (mulch.CHIP(), mulch.BHM(), mulch.DLS(), mulch.REM(2)):
        warm_up(model).simulate(1e-3)
    mulch.count_motifs(events, 1)
    _wins_over_sums(*np.ones((4, 1)))
