"""Stage: fit one model to one data set, under each protocol, and score its likelihood.

python -m mulch.pipeline fit dataset=enron model=mulch model.n_blocks=4 timescales=paper
"""

import math
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mulch._ranking import SCORE_MARGIN, first_best
from mulch.errors import ConvergenceWarning, NotApplicableError
from mulch.events.container import Events
from mulch.models.base import Model
from mulch.pipeline.planning.candidates import (
    candidates,
    has_argument,
    protocols_of,
    timescales_for,
)
from mulch.pipeline.planning.config import job_seed
from mulch.pipeline.stages import datasets
from mulch.pipeline.stages.stage import Job
from mulch.pipeline.stages.warm_up import warm_up


def fit(job: Job) -> None:
    warnings.simplefilter("ignore", ConvergenceWarning)  # recorded beside each result instead
    config, identity = job.config, _identity(job)
    data, name = datasets.load(config), config.dataset.name
    timescales = identity["timescales"] and timescales_for(config.timescales, name)
    seed = job_seed(config.seed, name, config.model["class"])
    fitter, records = _Fitter(data.train), []
    for protocol, rules in config.protocol.items():
        if protocol not in protocols_of(config.model):
            continue
        models = candidates(config.model, protocol, timescales, seed)
        outcomes: dict[str, dict[str, Any]] = {label: {"validation": None} for label in models}
        if rules.validation is not None:
            outcomes = _validated(models, data.train, rules.validation)
        for number, (label, outcome) in enumerate(outcomes.items()):
            if "reason" not in outcome:
                path = job.folder / f"{protocol}-{number}.json"
                outcome |= _or_reason(_scored, models[label], fitter, data, protocol, path)
            blocks = getattr(models[label], "n_blocks", None)
            about = {"protocol": protocol, "n_blocks": blocks, "candidate": label}
            records.append({**identity, **about, **outcome})
            said = (
                outcome.get("reason") or f"test log-likelihood {outcome['test_log_likelihood']:.4f}"
            )
            print(f"{protocol} {label}: {said}")
    job.write_json("fit.json", records)
    print(f"Wrote {job.folder}")


def _identity(job: Job) -> dict[str, Any]:
    """The columns that tell this job's results from others."""
    config, timescales = job.config, None
    if has_argument(config.model, "timescales"):
        custom = config.timescales.get("custom")
        timescales = " ".join(map(str, custom)) if custom else job.choices["timescales"]
    changed = [override.lstrip("+") for override in job.overrides]
    settings = [o.removeprefix("model.") for o in changed if o.startswith("model.")]
    return {
        "dataset": config.dataset.name,
        "model": job.choices["model"],
        "timescales": timescales,
        "excitations": config.model.get("excitations"),
        "settings": " ".join(
            s for s in settings if not s.startswith(("n_blocks=", "excitations="))
        ),
        "seed": config.seed,
    }


def _or_reason(work: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    try:
        return work(*arguments)
    except NotApplicableError as error:
        return {"reason": str(error)}


def _validated(models: dict[str, Model], train: Events, share: float) -> dict[str, dict[str, Any]]:
    """The best candidate on the last `share` of the training events, and those that cannot run."""
    early, late = train.split(1 - share)

    def validate(model: Model) -> dict[str, Any]:
        return {"validation": model.clone().fit(early).score(late, early)}

    outcomes = {label: _or_reason(validate, model) for label, model in models.items()}
    scores = [outcome.get("validation", -math.inf) for outcome in outcomes.values()]
    best = list(outcomes)[first_best(scores, SCORE_MARGIN)]
    return {k: outcome for k, outcome in outcomes.items() if k == best or "reason" in outcome}


def _scored(
    model: Model, fitter: "_Fitter", data: datasets.Prepared, protocol: str, path: Path
) -> dict[str, Any]:
    model, seconds = fitter.fit(model)
    model.save(path)
    return {
        "test_log_likelihood": model.score(data.test, data.train, protocol),
        "train_log_likelihood": model.log_likelihood_,
        "fit_seconds": seconds,
        "converged": model.converged_,
        "stop_reason": getattr(model, "stop_reason_", None),
        "spectral_radius": getattr(model, "spectral_radius_", None),
        "file": path.name,
    }


class _Fitter:
    """Timed fits to the training events. One that both protocols ask for is done once."""

    def __init__(self, train: Events) -> None:
        self.train = train
        self.done: dict[str, tuple[Model, float]] = {}

    def fit(self, model: Model) -> tuple[Model, float]:
        if not self.done:
            warm_up(model)
        if repr(model) not in self.done:
            start = time.perf_counter()
            model.fit(self.train.replaced())  # without the indexes that an earlier fit left
            self.done[repr(model)] = model, time.perf_counter() - start
        return self.done[repr(model)]
