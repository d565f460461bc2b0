"""Which data can be had. That is decided while planning, since the jobs depend on the answer.

So a missing file is downloaded here, on the machine that submits; a dry run only asks.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from mulch.errors import InputError
from mulch.pipeline.planning import sources
from mulch.pipeline.planning.benchmarks import benchmarks
from mulch.pipeline.planning.config import Source
from mulch.pipeline.planning.grid import Catalogue


class Supply:
    """`decided` has the reasons of a run that has already looked; then nothing is tried again."""

    def __init__(
        self,
        catalogue: Catalogue,
        required: bool,
        dry_run: bool,
        warn: Callable[[str], None],
        decided: dict[str, str] | None,
    ) -> None:
        self._catalogue = catalogue
        self._required = required
        self._dry_run = dry_run
        self._warn = warn
        self._is_decided = decided is not None
        self.unavailable = decided or {}
        self.damaged: dict[str, str] = {}  # the data sets with a wrong file, and what is wrong
        self.own_in_use: list[str] = []  # data sets with a `path` that the targets need
        self.has_dataset = cache(self._has_dataset)

    def _has_dataset(self, name: str) -> bool:
        if self._is_decided:
            return name not in self.unavailable
        dataset = self._catalogue.dataset(name)
        if dataset.path and not Path(dataset.path).expanduser().is_file():
            raise InputError(f"conf/dataset/{name}.yaml: there is no file {dataset.path}")
        if dataset.path:
            self.own_in_use.append(name)
        try:
            return self._obtains(name, dataset.sources)
        except sources.DigestError as error:
            if self._required or self._dry_run:
                raise
            # Its job `fetch` is then run, and fails like any other, while the rest goes on.
            self.damaged[name] = str(error)
            return True

    def has_network(self, name: str) -> bool:
        """The same for a network of conf/benchmarks.yaml."""
        if self._is_decided or name in self.unavailable:
            return name not in self.unavailable
        network = benchmarks().network(name)
        if network.by_hand and not network.paths()[0].is_file():
            advice = (
                f"get it from its authors ({network.credit}) and put it at {network.paths()[0]}"
            )
            self._give_up(name, f"it cannot be downloaded; {advice}")
            return False
        for source in network.files:
            if not self._dry_run and sources.locate(source):  # out of the mirror
                sources.obtain(source, self._catalogue.base.download)
        return self._obtains(name, network.files)

    def warning(self, name: str) -> str:
        return f"WARNING: the data set {name} is not run: {self.unavailable[name]}"

    def _obtains(self, name: str, wanted: list[Source]) -> bool:
        download = self._catalogue.base.download
        try:
            for source in wanted:
                if self._dry_run or sources.locate(source):
                    sources.probe(source, download)
                else:
                    sources.obtain(source, download)
        except sources.UnavailableError as error:
            self._give_up(name, str(error))
        return name not in self.unavailable

    def _give_up(self, name: str, reason: str) -> None:
        if self._required:
            raise InputError(f"require_data: {name} is not available: {reason}") from None
        self.unavailable[name] = reason
        self._warn(self.warning(name))
