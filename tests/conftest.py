import json
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings
from omegaconf import OmegaConf
from support import ROOT

import mulch

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
os.environ["MULCH_OFFLINE"] = "1"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """tick has no wheel for some platforms; what needs ADM4 is skipped there."""
    try:
        return (yield)
    except mulch.InputError as error:
        if "ADM4 needs tick" in str(error) and find_spec("tick") is None:
            pytest.skip("tick is not installed")
        raise


def folder_from(variable):
    if not os.environ.get(variable) or not Path(os.environ[variable]).is_dir():
        pytest.skip(f"{variable} does not name a folder")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def mirror():
    return folder_from("MULCH_DATA_MIRROR")


@pytest.fixture(scope="session")
def user_files():
    return folder_from("MULCH_USER_FILES")


@pytest.fixture(scope="session")
def reference():
    folder = folder_from("MULCH_REFERENCE")
    return lambda name: json.loads((folder / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def paper_data(mirror):
    """name -> train, test, window starts and window length; read without our own reader."""

    @cache
    def load(name):
        config = OmegaConf.load(ROOT / "conf" / "dataset" / f"{name}.yaml")
        rows = pd.concat(pd.read_csv(mirror / file.path, header=None) for file in config.files)
        events = mulch.Events(rows[0], rows[1], rows[2], time_unit=config.days * 86.4)
        starts = pd.read_csv(mirror / config.window_starts.path, header=None)[1].to_numpy()
        return *events.split(config.get("train", 0.8)), starts, config.link_window

    return load


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no worker is left alone with one at the end."""
    slowest = ["test_workflow.py", "test_install.py", "test_commands.py", "test_docs.py"]
    places = {name: place for place, name in enumerate(slowest)}
    items.sort(key=lambda item: places.get(item.path.name, len(slowest)))
