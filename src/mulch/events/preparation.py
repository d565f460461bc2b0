"""How events came from their file. A model keeps this, so that later files are treated alike."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Preparation:
    """All values are plain, so that they can be saved as JSON."""

    options: dict[str, Any] = field(default_factory=dict)  # those that `read_events` was given
    columns: list[str] | None = None  # the file's column names; empty ones if it has no header
    span: list[float] | None = None  # the times of its first and its last event
    spread_within: float | None = None  # the interval of rounding, if times were spread
    spread_seed: int | None = None
