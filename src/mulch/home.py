"""Where the workflow's files are."""

from pathlib import Path


def workflow_folder() -> Path:
    """The folder with the Snakefile: inside an installed wheel, or else the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def conf_folder() -> Path:
    """The current folder's conf/ if it has one, and else the workflow's own."""
    local = Path("conf").resolve()
    return local if (local / "reported.yaml").is_file() else workflow_folder() / "conf"
