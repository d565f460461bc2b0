"""What was taken from a file, and what was left out."""

from typing import Any, NamedTuple

from mulch.reading.times.parsing import TimeForm


class _Fields(NamedTuple):
    format: str
    sender: str
    receiver: str
    time: str
    times: str  # how the times were understood
    period: str
    rows: int
    self_loops: int  # left out
    incomplete: int  # left out: no sender or no receiver
    tied: int  # events at the time of the event before
    duplicates: int  # events identical to the event before; kept


class Reading(_Fields):
    # These are no fields, so that a reading unpacks into the eleven values above.
    unselected = 0  # rows left out by `where`
    mirrored = 0  # rows left out by `drop_mirrored`
    unused: tuple[str, ...] = ()  # columns that look like weights
    time_form = TimeForm()

    def as_dict(self) -> dict[str, Any]:
        further = {"unselected": self.unselected, "mirrored": self.mirrored, "unused": self.unused}
        return self._asdict() | further

    def __str__(self) -> str:
        left_out = [f"{self.self_loops:,} self loops", f"{self.incomplete:,} incomplete rows"]
        if self.unselected:
            left_out.insert(0, f"{self.unselected:,} rows with other values than those asked for")
        if self.mirrored:
            left_out.append(f"{self.mirrored:,} mirror images")
        unused = f"Not used: {', '.join(self.unused)}. Each row counts as one event.\n"
        return (
            f"Read {self.rows:,} rows ({self.format}).\n"
            f"Sender: {self.sender}. Receiver: {self.receiver}. Time: {self.time}.\n"
            f"{unused if self.unused else ''}"
            f"Times are {self.times}.\nThey run {self.period}.\n"
            f"Left out: {', '.join(left_out)}. "
            f"Kept: {self.tied:,} events tied with another, {self.duplicates:,} of them duplicates."
        )
