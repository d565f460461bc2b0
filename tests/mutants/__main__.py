"""Break the code in many small ways, and count how often a test notices: `make mutants`."""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Queue

import yaml

from tests.mutants.changes import Change, sample
from tests.mutants.trial import Reach, all_pass, copy_project, is_caught

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "src/mulch"
LEAST_SHARE = 0.9


def missed_changes(changes: list[Change], n_workers: int, folder: Path) -> list[Change]:
    reach = Reach(ROOT, folder, n_workers)
    tests = {change: reach.tests_of(change) for change in changes}
    idle: Queue[Path] = Queue()
    for worker in range(n_workers):
        idle.put(copy_project(ROOT, folder / str(worker)))

    # A copy in which tests fail by themselves would catch everything.
    if not all_pass(max(tests.values(), key=len), folder / "0"):
        sys.exit((folder / "0/pytest.log").read_text() + "error: tests fail in the unchanged copy")

    def is_missed(change: Change) -> bool:
        project = idle.get()
        try:
            caught = is_caught(change, tests[change], project)
        finally:
            idle.put(project)
        print("." if caught else "M", end="", flush=True)
        return not caught

    with ThreadPoolExecutor(n_workers) as pool:
        missed = list(pool.map(is_missed, changes))
    print()
    return [change for change, own in zip(changes, missed, strict=True) if own]


def report(n_changes: int, missed: list[Change]) -> float:
    """Prints what was missed, and returns the share caught of the changes that alter an answer."""
    harmless = yaml.safe_load(Path(__file__).with_name("harmless.yaml").read_text("utf-8"))
    n_harmless = 0
    for change in missed:
        line = change.new_line((PACKAGE / change.file).read_text("utf-8"))
        if line in harmless.get(change.file, {}):
            n_harmless += 1
        else:
            print(f"missed  {change.file}:{change.line}  {line}")
    n_caught = n_changes - len(missed)
    share = n_caught / max(n_changes - n_harmless, 1)
    print(
        f"The tests caught {n_caught} of {n_changes} changes. Of the rest, {n_harmless} are listed "
        f"as harmless; without those, that is {share:.0%}."
    )
    return share


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=200, help="how many changes to try")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"  # the workers use the cores
    changes = sample(PACKAGE, arguments.size, arguments.seed)
    with tempfile.TemporaryDirectory() as folder:
        missed = missed_changes(changes, arguments.workers, Path(folder))
    if report(len(changes), missed) < LEAST_SHARE:
        sys.exit(f"error: the tests should catch {LEAST_SHARE:.0%}")


if __name__ == "__main__":
    main()
