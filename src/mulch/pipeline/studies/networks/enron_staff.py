"""The emails among 156 employees of Enron, and their traits, as Perry and Wolfe (2013) have them.

The paths are those of the employees, the messages and the recipients, in that order.
"""

import csv
from pathlib import Path

import pandas as pd

from mulch.events.container import Events

_TRAITS = ["id", "name", "department", "long_department", "title", "gender", "seniority"]


def traits(paths: list[Path]) -> pd.DataFrame:
    return _table(paths[0], _TRAITS).set_index("id")


def events(paths: list[Path], most_recipients: int | None = None) -> Events:
    """One for each recipient of a message, but for the sender's own copy."""
    messages = _table(paths[1], ["message", "file", "time", "subject", "sender"])
    recipients = _table(paths[2], ["message", "number", "receiver"])
    if most_recipients is not None:
        sizes = recipients.groupby("message").receiver.transform("size")
        recipients = recipients[sizes <= most_recipients]
    rows = recipients.merge(messages, on="message").query("sender != receiver")
    return Events(rows.sender, rows.receiver, rows.time, time_unit="s")


def _table(path: Path, columns: list[str]) -> pd.DataFrame:
    """The files have no header and no quoting, and "NA" is a department."""
    return pd.read_csv(
        path, sep="\t", names=columns, quoting=csv.QUOTE_NONE, na_filter=False, encoding="latin-1"
    )
