"""Stage: read a data set, bring it into the paper's form, and check its counts."""

from mulch.pipeline.planning.config import read_json
from mulch.pipeline.stages import datasets
from mulch.pipeline.stages.stage import Job


def prepare(job: Job) -> None:
    dataset = job.config.dataset
    prepared = datasets.build(job.config)
    prepared.save(job.folder / "events.npz")
    unit = prepared.events.time_unit
    summary = {
        "dataset": dataset.name,
        **prepared.counts(),
        "days": unit and prepared.events.duration * unit / 86_400,
        "digests": {k: v for path in job.config.io.inputs for k, v in read_json(path).items()},
    }
    job.write_json("summary.json", summary)
