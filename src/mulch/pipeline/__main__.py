"""python -m mulch.pipeline STAGE [Hydra overrides]"""

import gc
import sys
from importlib import import_module

# Each stage's module and function, and whether it has a folder of its own to keep its config in.
STAGES = {
    "fetch": ("fetch", "fetch", True),
    "prepare": ("prepare", "prepare", True),
    "compile": ("warm_up", "compile_kernels", False),
    "fit": ("fit", "fit", True),
    "evaluate": ("evaluate", "evaluate", True),
    "study": ("study", "study", True),
    "collect": ("collect", "collect", True),
    "check": ("check", "check", False),
    "compare": ("check", "compare_with_record", False),
    "record": ("check", "rewrite_record", False),
    "render": ("render", "render", False),
}


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in STAGES:
        sys.exit(f"usage: python -m mulch.pipeline {{{','.join(STAGES)}}} [KEY=VALUE ...]")
    module, function, keep_config = STAGES[sys.argv.pop(1)]
    # A third of a short job would go on scanning imported modules for garbage, then and at exit.
    gc.set_threshold(500_000)
    from mulch.pipeline.stage import run

    run(getattr(import_module(f"mulch.pipeline.{module}"), function), keep_config)
    gc.freeze()


if __name__ == "__main__":
    main()
