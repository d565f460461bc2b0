"""The tidy CSV files that tables and figures are drawn from."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

_TEXT = (
    "dataset",
    "model",
    "title",
    "timescales",
    "settings",
    "candidate",
    "node",
    "weights",
    "setting",
)


class Tidy:
    """Tables by name; files of the same name are stacked."""

    def __init__(self, paths: list[str]) -> None:
        parts = defaultdict(list)
        for path in map(Path, paths):
            text = dict.fromkeys(_TEXT, object)
            parts[path.stem].append(
                pd.read_csv(path, dtype=text, keep_default_na=False, na_values="")
            )
        self._tables = {
            name: pd.concat([t for t in tables if len(t)] or tables, ignore_index=True)
            for name, tables in parts.items()
        }

    def __getitem__(self, name: str) -> pd.DataFrame:
        """Empty if the study behind it could not run."""
        return self._tables.get(name, pd.DataFrame())

    @property
    def datasets(self) -> dict[str, str]:
        """Titles by name."""
        return dict(zip(self["datasets"].dataset, self["datasets"].title, strict=True))

    @property
    def models(self) -> dict[str, str]:
        return dict(zip(self["models"].model, self["models"].title, strict=True))
