"""What release 0.4.0 stored. The fixture is never rewritten.

Its folder was made by `replay events.jsonl --config settings.toml --state-dir state-dir --serve --editable`, with an
Alertmanager that was down. The largest community was then given a name and a tag.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.consumers.storage.test_version_3 import as_far_as
from tests.support import fraud
from tests.support.service import read_lines, summary
from tracker import Tracker

FIXTURE = Path(__file__).parents[2] / "fixtures/version-4"


@pytest.fixture
def state(tmp_path):
    return "--state-dir", shutil.copytree(FIXTURE / "state-dir", tmp_path / "state")


def test_a_state_folder_gives_the_answers_that_it_gave_and_has_its_unsent_alerts(serve, state):
    flags = ("--config", FIXTURE / "settings.toml", "--alertmanager", "http://127.0.0.1:1")
    service = serve("replay", FIXTURE / "events.jsonl", *state, *flags, "--serve")
    service.logged("The replay has ended")
    for route, expected in json.loads((FIXTURE / "answers.json").read_text()).items():
        found = service.client.get(f"/api/v1/{route}").text
        assert found == expected or as_far_as(json.loads(found), json.loads(expected)) == json.loads(expected), route
    assert service.get("communities", where="tags == 'reviewed'")["total"] == 1
    assert service.metric("alerts_unsent") == len(service.get("alerts", after=0)["alerts"]) > 0


def test_it_still_knows_its_inputs_and_its_repeats(state, tmp_path):
    last = read_lines(FIXTURE / "events.jsonl")[-1]
    login = {"time": last["time"], "account": "new", "device": "new", "key": "new"}
    found = summary(
        "replay", fraud.write_lines(tmp_path / "more.jsonl", [last, login]), *state, "--output", tmp_path / "all.csv"
    )
    assert found["ignored"]["repeated"] == len(fraud.flattened([last]))
    assert "device:new" in (tmp_path / "all.csv").read_text()


def test_a_saved_tracker_keeps_its_kinds_names_and_tags():
    tracker, expected = Tracker.load(FIXTURE / "tracker.state"), json.loads((FIXTURE / "tracker.json").read_text())
    assert as_far_as({level: tracker.profiles(level=level) for level in expected}, expected) == expected
    assert "First" in expected["community"]["name"] and max(expected["circle"]["busiest.device"]) > 1
