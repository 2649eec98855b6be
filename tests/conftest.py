"""Fixtures that tests of every area share."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent

# Property tests draw the same examples on every run, and no test depends on the speed of the machine.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    """The project's root folder."""
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `dsmts/` and `biomodels/`, which are not distributed with the project."""
    folder = Path(os.environ.get("FFS_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent: set FFS_SHARED to the folder that holds dsmts/ and biomodels/")
    return folder
