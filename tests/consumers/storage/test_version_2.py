"""What release 0.2.0 stored. The fixture is never rewritten."""

import json
import re
import shutil
from collections import Counter
from pathlib import Path

from tracker import Tracker
from tracker.settings import LEVELS

FIXTURE = Path(__file__).parents[2] / "fixtures/version-2"


def test_a_state_folder_gives_the_answers_that_it_gave(serve, tmp_path):
    """It was made by `replay events.jsonl --state-dir state-dir --window 600 --max-size 12`."""
    shutil.copytree(FIXTURE / "state-dir", tmp_path / "state")
    service = serve("replay", FIXTURE / "events.jsonl", "--state-dir", tmp_path / "state", "--serve")
    service.logged("The replay has ended")
    for route, expected in json.loads((FIXTURE / "answers.json").read_text()).items():
        answer = service.client.get(f"/api/v1/{route}").text
        assert re.sub(r',"state_id":"[^"]*"', "", answer) == re.sub(r',"state_id":"[^"]*"', "", expected), route


def test_a_saved_tracker_opens_with_its_levels_and_goes_on():
    tracker, answers = Tracker.load(FIXTURE / "tracker.state"), json.loads((FIXTURE / "answers.json").read_text())
    for level in ("circle", "community", "region"):
        expected = [json.loads(line) for line in answers[f"export?level={level}"].splitlines()]
        assert json.loads(json.dumps([vars(each) for each in tracker.communities(level=level)])) == expected
    tracker.add("x", "y", ts="2021-01-01")
    assert [each.members for each in tracker.communities(level="circle")] == [("x", "y")]


def test_fragments_open_as_they_were_and_join_up_as_they_are_released():
    """Four sparse groups of 300, whose ids are 0 to 1,199, under `max_size=8`."""
    tracker = Tracker.load(FIXTURE / "fragments.state")

    def homes(level):
        groups = tracker.communities(level=level)
        return {str(each.id): sorted(map(int, set(each.members) - set(each.shared))) for each in groups}

    assert {level: homes(level) for level in LEVELS} == json.loads((FIXTURE / "fragments.json").read_text())
    assert len(homes("community")) == 37
    tracker.apply([(src, dst, 3) for src, dst, _ in tracker.edges()])
    largest = sorted(homes("community").values(), key=len)[-4:]
    assert min(Counter(node // 300 for node in members).most_common(1)[0][1] for members in largest) > 250
    assert max(map(len, homes("circle").values())) == 8
