"""The whole of `mulch fit`, as a user waits for it."""

import os
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import mulch
from benchmarks.measuring import Values, peak_gb, timed
from mulch.pipeline.planning import config
from mulch.pipeline.planning.sources import RAW


def _path(name: str) -> Path:
    if name == "CollegeMsg":
        return Path(os.environ.get("MULCH_USER_FILES", "")) / "CollegeMsg.txt"
    return Path(RAW) / config.composed(dataset=name.lower()).dataset.files[0].path


def fit(name: str) -> Values:
    if not (path := _path(name)).exists():
        print(f"{name} is left out: there is no {path}", file=sys.stderr)
        return {}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mulch", "fit", str(path), "--out", folder, "--force"]
        runs = 3 if name == "CollegeMsg" else 1  # the first also compiles the kernels
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True), runs)
    with warnings.catch_warnings(action="ignore", category=mulch.DataWarning):
        count = len(mulch.read_events(path))
    return {"seconds": seconds, "gb": peak_gb(resource.RUSAGE_CHILDREN), "events": count}
