"""Take the simulated network through Facebook's rules: python -m benchmarks.rehearsal FOLDER"""

import shutil
import subprocess
import sys
from pathlib import Path

from omegaconf import OmegaConf

from benchmarks.networks import write_as_facebook
from mulch.home import workflow_folder
from mulch.pipeline.planning.sources import RAW, digest_of


def prepare(folder: Path, scale: float = 1) -> None:
    """The folder is a new one, so that no simulated result ends up among the real ones."""
    shutil.copytree(workflow_folder() / "conf", folder / "conf")
    path = folder / "conf/dataset/facebook.yaml"
    dataset = OmegaConf.load(path)
    file = folder / RAW / dataset.files[0].path
    write_as_facebook(file, scale)
    if scale != 1:
        dataset.expect = {name: round(scale * dataset.expect[name]) for name in ("nodes", "events")}
    dataset.files[0].digest = digest_of(file, "git")
    dataset.title, dataset.credit = "Facebook size (simulated)", "Simulated; not Facebook"
    OmegaConf.save(dataset, path)


def main(folder: Path) -> int:
    prepare(folder)
    command = ["reproduce", "--cores", "all", "--config", "datasets=facebook", "offline=true"]
    return subprocess.call([sys.executable, "-P", "-m", "mulch", *command], cwd=folder)


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("usage: python -m benchmarks.rehearsal NEW_FOLDER")
    sys.exit(main(Path(sys.argv[1])))
