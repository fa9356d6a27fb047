"""Real parts and data that a machine may lack: a test without them skips, or fails in CI."""

import os
import shutil
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("COMMUNITY_TRACKER_TEST_DATA", REPOSITORY.parent / "shared" / "data"))


def missing(what, how):
    message = f"{what} is missing: {how}"
    if os.environ.get("CI") == "true":
        pytest.fail(message, pytrace=False)
    pytest.skip(message)


def data_path(relative):
    path = DATA / relative
    if not path.exists():
        missing(f"the test data {relative}", "see docs/test-data.md and set COMMUNITY_TRACKER_TEST_DATA")
    return path


def program(name, how):
    return shutil.which(name) or missing(name, how)
