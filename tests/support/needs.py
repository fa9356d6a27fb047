"""Real parts and data that a machine may lack: a test without them skips, or fails in CI."""

import os
import shutil
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("COMMUNITY_TRACKER_TEST_DATA", REPOSITORY.parent / "shared" / "data"))


def missing(what, how, *, is_required=True):
    message = f"{what} is missing: {how}"
    if is_required and os.environ.get("CI") == "true":
        pytest.fail(message, pytrace=False)
    pytest.skip(message)


def data_path(relative):
    path = DATA / relative
    if not path.exists():
        is_expected = "COMMUNITY_TRACKER_TEST_DATA" in os.environ or DATA.parent.exists()
        missing(
            f"the test data {relative}",
            "see tests/DATA.md and set COMMUNITY_TRACKER_TEST_DATA",
            is_required=is_expected,
        )
    return path


def program(name, how):
    return shutil.which(name) or missing(name, how)
