"""python -m mulch.pipeline STAGE [Hydra overrides]"""

import gc
import re
import sys
from importlib import import_module
from typing import NamedTuple


class Stage(NamedTuple):
    module: str
    function: str
    keeps_config: bool  # whether it has a folder of its own to write its config to


STAGES = {
    "fetch": Stage("fetch", "fetch", True),
    "prepare": Stage("prepare", "prepare", True),
    "compile": Stage("compile", "compile_kernels", False),
    "fit": Stage("fit", "fit", False),
    "evaluate": Stage("evaluate", "evaluate", True),
    "study": Stage("study", "study", True),
    "collect": Stage("collect", "collect", True),
    "check": Stage("check", "check", False),
    "compare": Stage("check", "compare_with_record", False),
    "record": Stage("check", "rewrite_record", False),
    "render": Stage("render", "render", False),
}


def as_text(argument: str) -> str:
    """Hydra would read the 2024 of dataset=2024 as a number, so names get quotes."""
    if match := re.fullmatch(
        r"(dataset|model|timescales|experiment)=(?!null$)([\w.,-]+)", argument
    ):
        return f"{match[1]}=" + ",".join(f"'{name}'" for name in match[2].split(","))
    return argument


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in STAGES:
        sys.exit(f"usage: python -m mulch.pipeline {{{','.join(STAGES)}}} [KEY=VALUE ...]")
    stage = STAGES[sys.argv.pop(1)]
    sys.argv[1:] = map(as_text, sys.argv[1:])
    # A third of a short job would go on scanning imported modules for garbage, then and at exit.
    gc.set_threshold(500_000)
    from mulch.pipeline.stages.stage import run

    module = import_module(f"mulch.pipeline.stages.{stage.module}")
    run(getattr(module, stage.function), stage.keeps_config)
    gc.freeze()


if __name__ == "__main__":
    main()
