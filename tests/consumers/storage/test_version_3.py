"""What release 0.3.0 stored. The fixture is never rewritten.

Its folder was made by `replay events.csv --state-dir state-dir --window 600 --max-size 12 --fields id=key,until=end`,
with the flags of LOOKOUT.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.support.service import summary
from tracker import Tracker

FIXTURE = Path(__file__).parents[2] / "fixtures/version-3"
LOOKOUT = ("--alert", "ring: size >= 5 and tightness >= 1.5", "--watch", FIXTURE / "watched.txt")


def as_far_as(found, expected):
    """Without the keys that later releases have added."""
    if isinstance(expected, dict):
        return {key: as_far_as(found[key], value) for key, value in expected.items()}
    return [as_far_as(*pair) for pair in zip(found, expected, strict=True)] if isinstance(expected, list) else found


@pytest.fixture
def state(tmp_path):
    return "--state-dir", shutil.copytree(FIXTURE / "state-dir", tmp_path / "state"), *LOOKOUT


def test_a_state_folder_gives_the_answers_that_it_gave(serve, state):
    service = serve("replay", FIXTURE / "events.csv", *state, "--serve")
    service.logged("The replay has ended")
    for route, expected in json.loads((FIXTURE / "answers.json").read_text()).items():
        found = service.client.get(f"/api/v1/{route}").text
        assert found == expected or as_far_as(json.loads(found), json.loads(expected)) == json.loads(expected), route


def test_it_still_knows_its_repeats_its_ends_and_its_stray(state, tmp_path):
    *rows, stray = csv.DictReader((FIXTURE / "events.csv").read_text().splitlines())
    now = int(rows[-1]["time"]) + 140
    (tmp_path / "more.csv").write_text(f"key,from,to,time,end\ne699,p,q,{now},\n" + f",x,y,{now},\n" * 10)
    present = [row for row in (*rows, stray) if now - 600 < int(row["time"]) and int(row["end"] or now + 1) > now]
    found = summary("replay", tmp_path / "more.csv", *state)
    assert (found["ignored"]["repeated"], found["total_weight"]) == (1, len(present) + 10)


def test_a_saved_tracker_keeps_its_cursor_its_moves_and_its_profiles():
    tracker, expected = Tracker.load(FIXTURE / "tracker.state"), json.loads((FIXTURE / "tracker.json").read_text())
    cursor = expected["cursor"]
    assert {level: tracker.updated(cursor, level=level) for level in expected["updated"]} == expected["updated"]
    assert (tracker.moves(cursor), as_far_as(tracker.profiles(), expected["profiles"])) == (
        expected["moves"],
        expected["profiles"],
    )
    assert expected["moves"] and sum(expected["profiles"]["watched"]) == 1
