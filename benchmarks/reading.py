"""Reading a clean CSV, beside pandas."""

from pathlib import Path

import numpy as np
import pandas as pd

import mulch
from benchmarks.measuring import Values, peak_gb, timed

_ROWS, _NODES = 850_000, 44_000


def _path(scale: str, times: str) -> Path:
    return Path(f"results/benchmarks/events-{scale}-{times}.csv")


def write(scale: str, times: str) -> Values:
    if not (path := _path(scale, times)).exists():
        rng, rows, nodes = np.random.default_rng(0), _ROWS * int(scale), _NODES * int(scale)
        src, seconds = rng.integers(nodes, size=rows), np.sort(rng.integers(1.1e9, 1.24e9, rows))
        dst = (src + rng.integers(1, nodes, rows)) % nodes
        stamps = seconds.astype("datetime64[s]").astype(str) if times == "iso" else seconds
        path.parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame({"sender": src, "receiver": dst, "time": stamps}).to_csv(path, index=False)
    return {}


def ours(scale: str, times: str) -> Values:
    return {"seconds": timed(lambda: mulch.read_events(_path(scale, times))), "gb": peak_gb()}


def pandas(scale: str, times: str) -> Values:
    def read() -> None:
        table = pd.read_csv(_path(scale, times), parse_dates=["time"] if times == "iso" else None)
        pd.to_datetime(table.time, unit=None if times == "iso" else "s")

    return {"seconds": timed(read), "gb": peak_gb()}
