"""A progress bar, which shows only on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from tqdm import tqdm

_FORMAT = "{bar:20} {desc} [{elapsed}]"


@contextmanager
def progress_bar(n_steps: int) -> Iterator[Callable[[str], None]]:
    """Yields the function to call as each step begins. `n_steps` may be a guess."""
    with tqdm(total=n_steps, disable=None, leave=False, bar_format=_FORMAT) as bar:
        n_begun = 0
        is_done = Event()

        def progress(step: str) -> None:
            nonlocal n_begun
            bar.n = n_begun
            n_begun += 1
            bar.total = max(n_steps, n_begun)
            bar.set_description_str(step)

        def keep_time() -> None:
            while not is_done.wait(1):
                bar.refresh()

        if not bar.disable:
            Thread(target=keep_time, daemon=True).start()
        try:
            yield progress
        finally:
            is_done.set()
