"""Where the workflow's files are."""

import os
from pathlib import Path


def workflow_folder() -> Path:
    """The folder with the Snakefile: inside an installed wheel, or else the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def conf_folder() -> Path:
    """The folder that MULCH_CONF names, or else ./conf if it is whole, or else the workflow's."""
    local = Path(os.environ.get("MULCH_CONF") or "conf").resolve()
    return local if (local / "reported.yaml").is_file() else workflow_folder() / "conf"
