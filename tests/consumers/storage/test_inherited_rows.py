"""Rows of a database that an earlier release has counted. The fixtures are never rewritten.

Releases 0.2.0 and 0.3.0 each replayed 100 changes of one table, with a row dated a year ahead, under `--window 1h`.
`repeats.jsonl` has their last ones again, and `later.jsonl` more changes, repeats and a snapshot. Then the table is
`table.json`.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.connectors import Table, decoded
from tests.support.service import cli
from tests.support.streams import edges
from tracker import Tracker
from tracker.live import LiveGraph
from tracker.storage.state_file import read_state

FIXTURES = Path(__file__).parents[2] / "fixtures"
ROWS = FIXTURES / "version-3/rows"


@pytest.mark.parametrize(("version", "files"), [(2, ["later"]), (3, ["later"]), (3, ["repeats", "later", "later"])])
def test_updates_deletes_repeats_and_a_snapshot_find_them(version, files, tmp_path):
    state, table = shutil.copytree(FIXTURES / f"version-{version}/rows/state", tmp_path / "state"), Table("mysql", 0)
    for name in files:
        cli("replay", ROWS / f"{name}.jsonl", "--state-dir", state, "--count-again")
    table.rows = dict(enumerate(json.loads((ROWS / "table.json").read_text())))
    tracker = Tracker.load(max(state.glob("checkpoint-*")))
    assert edges(tracker) == table.edges() and "at 2023" in repr(tracker)


def test_a_state_of_the_first_release_goes_on_with_a_table():
    graph, table = LiveGraph.from_state(read_state(FIXTURES / "version-1/no-window.state")), Table("mongodb", 0)
    before = edges(graph)
    graph.apply(decoded(table.records(300)).batch)
    assert before and edges(graph) == table.edges() + type(table.edges())(before)
