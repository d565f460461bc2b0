"""What the Snakefile does around its jobs: refusing bad input, and keeping the folder to itself."""

import fcntl
import functools
import sys
from collections.abc import Callable
from typing import IO, Any

from mulch.errors import InputError


def plainly(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, but ending the run with a message, and no traceback, on bad input."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except InputError as error:
            sys.exit(f"error: {error}")

    return call


@functools.cache  # which keeps the file open
def lock_folder(warn: Callable[[str], None]) -> IO[str]:
    """The system releases this lock when the process ends, however it ends."""
    lock = open(".snakemake/mulch.lock", "w")  # noqa: SIM115
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("error: another run is working in this folder")
    except OSError:
        warn("This file system has no locks: do not start a second run in this folder.")
    return lock
