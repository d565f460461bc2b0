"""Steps that several fits to the same events have in common, done once."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

Result = TypeVar("Result")


@dataclass
class _Memory:
    results: dict[Hashable, tuple[Any, float]] = field(default_factory=dict)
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
        start = time.perf_counter()
        memory.results[key] = step(), time.perf_counter() - start
    result: Result = memory.results[key][0]
    return result


def seconds_spared() -> float:
    memory = _memory.get()
    return memory.seconds_spared if memory else 0.0
