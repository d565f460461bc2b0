"""What is known of a job that failed."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

_LONGEST_REASON = 400  # characters


class Failure(NamedTuple):
    """Of a series of fits, of a study, or if both are None of the data set itself."""

    dataset: str
    reason: str
    series: str | None = None
    study: str | None = None

    def __str__(self) -> str:
        if self.series:
            return f"fitting or scoring {self.series} failed: {self.reason}"
        if self.study:
            return f"the study '{self.study}' of {self.dataset} failed: {self.reason}"
        return f"preparing {self.dataset} failed: {self.reason}"


def reason_in(log: Path) -> str:
    """A stage ends with a line that begins "error: ", unless something ends it from outside."""
    text = log.read_text("utf-8", "replace") if log.exists() else ""
    _, *messages = re.split(r"(?m)^error: ", text)
    if not messages:
        return f"it ended without a message, as when memory or time runs out; see {log}"
    return textwrap.shorten(messages[-1], _LONGEST_REASON)
