"""Running a function as a Hydra entry point."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from mulch._files import replacing, write_text
from mulch.errors import InputError
from mulch.home import conf_folder
from mulch.pipeline.planning.config import Config, typed


class Job(NamedTuple):
    config: Config
    choices: dict[str, str]  # the option of each group
    overrides: list[str]
    folder: Path

    def write_json(self, name: str, document: Any) -> None:
        write_text(self.folder / name, json.dumps(document, indent=1) + "\n")

    def write_csv(self, name: str, table: Any) -> None:
        with replacing(self.folder / name) as temporary:
            table.to_csv(temporary, index=False)


def run(stage: Callable[[Job], None], keep_config: bool = True) -> None:
    """Compose the config from the command line, and call `stage` once per job."""

    @hydra.main(version_base="1.3", config_path=str(conf_folder()), config_name="config")
    def main(node: DictConfig) -> None:
        runtime = HydraConfig.get()
        try:
            config = typed(Config, node, "config")
            choices = dict(runtime.runtime.choices)
            config.dataset.name = choices["dataset"]
            job = Job(
                config, choices, list(runtime.overrides.task), Path(runtime.runtime.output_dir)
            )
            if keep_config:
                write_text(job.folder / "config.yaml", OmegaConf.to_yaml(node, resolve=True))
            stage(job)
        except (InputError, OSError) as error:
            sys.exit(f"error: {error}")

    main()
