"""Steps that several fits to the same events have in common, done once."""

import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

Result = TypeVar("Result")
_LATEST = 2  # for a training period, and for the same with its test period


@dataclass
class _Memory:
    results: dict[Hashable, tuple[Any, float]] = field(default_factory=dict)
    latest: deque[tuple[Any, float]] = field(default_factory=lambda: deque(maxlen=_LATEST))
    seconds_spared: float = 0.0


_memory: ContextVar[_Memory | None] = ContextVar("memory", default=None)


@contextmanager
def shared_steps() -> Iterator[None]:
    """Inside this block, `once` remembers. Outside it, nothing is kept."""
    token = _memory.set(_memory.get() or _Memory())
    try:
        yield
    finally:
        _memory.reset(token)


def once(key: Hashable, step: Callable[[], Result]) -> Result:
    """The result of `step`, which `key` must describe in full, and which nobody may change."""
    if (memory := _memory.get()) is None:
        return step()
    if key in memory.results:
        memory.seconds_spared += memory.results[key][1]
    else:
        memory.results[key] = _timed(step)
    result: Result = memory.results[key][0]
    return result


def once_lately(serves: Callable[[Any], bool], step: Callable[[], Result]) -> Result:
    """As `once`, for results so large that only the latest are kept. Any that `serves` will do."""
    if (memory := _memory.get()) is None:
        return step()
    result: Result
    for result, seconds in memory.latest:
        if serves(result):
            memory.seconds_spared += seconds
            return result
    result, seconds = _timed(step)
    memory.latest.append((result, seconds))
    return result


def _timed(step: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return step(), time.perf_counter() - start


def seconds_spared() -> float:
    memory = _memory.get()
    return memory.seconds_spared if memory else 0.0
