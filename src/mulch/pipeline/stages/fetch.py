"""Stage: bring a data set's files into data/raw, verified, and record their digests."""

from pathlib import Path

from mulch.pipeline.planning.sources import digest_of, obtain
from mulch.pipeline.stages.stage import Job


def fetch(job: Job) -> None:
    dataset = job.config.dataset
    paths = [obtain(source, job.config.download) for source in dataset.sources]
    if dataset.path:
        paths.append(Path(dataset.path).expanduser())
    job.write_json("sources.json", {path.name: digest_of(path) for path in paths})
