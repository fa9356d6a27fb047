"""A state folder through replay and the state commands, without a broker."""

import gzip
import json
import shutil
import signal
import subprocess
import sys
import zipfile
from itertools import combinations
from pathlib import Path

import pytest

from consumers.storage.checkpoints import newest_checkpoint
from tests.support.service import COMMAND, cli, environment, eventually, read_lines, summary
from tests.support.topics import WINDOW, edge, eventful_lines, once_each, replayed
from tracker import Tracker

TESTS = Path(__file__).parents[2]
LINES = eventful_lines(windows=4)
HALF, END = len(LINES) // 2, json.loads(LINES[-1])["ts"]


def written(path, lines):
    path.write_bytes(b"\n".join(lines))
    return path


def saved(folder):
    return newest_checkpoint(folder)[1]


def events_in(folder):
    return saved(folder).graphs[0].live.stats().events


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("whole"), LINES, *WINDOW)


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    written(folder / "2.jsonl", LINES[HALF:])
    cli("replay", written(folder / "1.jsonl", LINES[:HALF]), *WINDOW, *SAVING, cwd=folder)
    return folder


SAVING = ("--state-dir", "state", "--changes", "changes")


@pytest.fixture
def state(first_night, tmp_path, monkeypatch):
    """The working folder has ``1.jsonl``, which the state has had, and ``2.jsonl``."""
    shutil.copytree(first_night, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "state"


def test_ids_carry_over_to_the_next_file(tmp_path):
    red, blue = ([f"{name}{a},{name}{b}" for a, b in combinations(range(5), 2)] for name in ("red", "blue"))
    ids = []
    for rows in (["old1,old2", *red, *blue], [*red, *blue]):
        done = cli("replay", "-", "--state-dir", tmp_path, "--output", "-", stdin="\n".join(["from,to", *rows]))
        ids.append({each["members"][0]: each["id"] for each in map(json.loads, done.stdout.splitlines())})
    assert ids[0] == ids[1] and len(ids[0]) == 3


def test_known_events_are_skipped_under_any_name_and_in_a_file_that_has_grown(state, whole):
    Path("again.gz").write_bytes(gzip.compress(b"\r\n".join(LINES[:HALF])))
    again = summary("replay", "again.gz", *SAVING)
    assert (again["events"], again["replayed_before"]) == (HALF, HALF)
    cli("replay", written(Path("grown.jsonl"), LINES), *SAVING, "--output", "found")
    assert (Path("found").read_text(), read_lines("changes")) == whole[1:]
    assert "may count twice" in cli("replay", "1.jsonl", *SAVING, "--limit", 9, status=1).stderr
    assert summary("replay", "1.jsonl", *SAVING, "--count-again")["events"] == len(LINES) + HALF


@pytest.mark.slow
def test_a_file_that_failed_or_was_interrupted_is_given_again(state, whole):
    said = cli("replay", "2.jsonl", *SAVING, "--max-edges", 5, status=1).stderr
    assert "events in the window" in said and "shorter --window with --reconfigure" in said
    before = Path("changes").stat().st_size
    command = [*COMMAND, "replay", "2.jsonl", *SAVING, "--speed", f"{HALF // 4}/s"]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as process:
        eventually(lambda: Path("changes").stat().st_size > before)
        process.send_signal(signal.SIGINT)
        assert "give it again" in process.communicate()[1]
    assert (process.returncode, events_in(state)) == (1, HALF)
    assert "did not end in good order" in cli("state", "forget", "1", "--state-dir", state, status=1).stderr
    cli("replay", "2.jsonl", *SAVING, "--output", "found")
    assert (Path("found").read_text(), once_each(read_lines("changes"))) == whole[1:]


def test_a_saved_tracker_seeds_a_state_whose_history_begins_whole(state, whole, serve):
    tracker = Tracker(window=600)
    tracker.apply(map(json.loads, LINES[:HALF]))
    tracker.save("saved")
    assert "--force" in cli("state", "restore", "saved", "--state-dir", state, status=1).stderr
    (state / "served-counters.json").write_text("[]")
    former_id = (state / "state-id").read_text()
    cli("state", "restore", "saved", "--state-dir", state, "--force")
    assert not (state / "served-counters.json").exists() and (state / "state-id").read_text() != former_id
    service = serve("replay", "2.jsonl", *SAVING, "--serve")
    service.logged("The replay has ended")
    assert (service.export(), read_lines("changes")) == whole[1:]
    alive = set()
    for change in whole[2]:
        alive |= {change["community"], *change["others"]}
        alive -= {"merge": {*change["others"]}, "death": {change["community"]}}.get(change["type"], set())
    assert {each["id"] for each in service.get("communities", at=END)["communities"] if each["seq"]} == alive
    service.get("communities", 410, at=whole[2][0]["ts"])


def test_a_tracker_saved_by_the_first_release_seeds_a_state(tmp_path):
    fixtures = TESTS / "fixtures" / "version-1"
    cli("state", "restore", fixtures / "tracker.state", "--state-dir", tmp_path)
    expected, shown = (
        json.loads((fixtures / "expected.json").read_text()),
        summary("state", "show", "--state-dir", tmp_path),
    )
    assert (shown["graphs"][0]["edges"], shown["checkpoints"][0]["settings"]["cohesion"]) == (
        len(expected["edges"]),
        0.6,
    )


def test_other_settings_need_the_flag_and_what_cannot_be_done_is_refused(state):
    assert "Add --reconfigure" in cli("replay", "2.jsonl", *SAVING, "--cohesion", 2, status=1).stderr
    assert "are gone" in cli("replay", "2.jsonl", *SAVING, "--window", "1d", "--reconfigure", status=1).stderr
    assert saved(state).settings.window == 600


@pytest.mark.parametrize(("point", "call"), [("mid-checkpoint", 1), ("before the checkpoint", 2)])
@pytest.mark.slow
def test_a_crash_while_reconfiguring_repeats_the_same_changes(point, call, state):
    flags = ("replay", "2.jsonl", *SAVING, "--window", "40", "--cohesion", "3", "--reconfigure")
    live = saved(state).graphs[0].live
    expected = read_lines("changes")
    made = live.reconfigure(type(live.settings)(window=40, cohesion=3))
    crashing = [sys.executable, TESTS / "support" / "crashing.py", point, str(call), *flags]
    assert made and subprocess.run(crashing, env=environment(), capture_output=True).returncode == -9
    cli(*flags)
    changes = once_each(read_lines("changes"))
    assert changes[: len(expected) + len(made)] == expected + [listed.change for listed in made]
    assert [change["seq"] for change in changes] == list(range(1, len(changes) + 1))
    max(state.glob("checkpoint-*")).write_bytes(b"")
    assert "Falling back" in cli(*flags[:-1]).stderr
    assert once_each(read_lines("changes")) == changes


def test_a_forgotten_node_is_in_no_byte_and_the_changes_come_with_the_next_run(state, serve):
    names = [f"secret-{number}" for number in range(7)]
    group = [edge(*pair, ts=END + 1) for pair in combinations(names, 2)]
    filler = [edge("a", number, ts=END + 2 + number) for number in range(300)]
    deleted = edge(names[0], names[0], op="delete_node", ts=END + 302)
    leap = [edge("a", "kept", ts=END + 9000), edge("a", names[1], ts=END + 9000)]
    cli("replay", written(Path("3.jsonl"), [*LINES[HALF:], *group, *filler, deleted, *leap]), *SAVING)
    shutil.copy(max(state.glob("checkpoint-*")), state / "checkpoint-000000000000.damaged")
    before = saved(state).graphs[0].live.stats()
    found = summary("state", "forget", *names, "--state-dir", state)["nodes"]
    assert [(each["graphs"], each["held_events"]) for each in found[:3]] == [(0, 0), (1, 0), (1, 0)]
    assert all(each["history_rows"] for each in found)
    assert [path.name for path in state.iterdir() if b"secret-" in path.read_bytes()] == []
    checkpoint = saved(state)
    assert checkpoint.graphs[0].live.stats().nodes == before.nodes - 6
    assert checkpoint.graphs[0].live.communities_of("kept")
    assert "death" in [change["type"] for change in checkpoint.unpublished.changes]
    service = serve(
        "replay", "1.jsonl", "--state-dir", state, "--changes", "next", "--min-size", 4, "--reconfigure", "--serve"
    )
    service.logged("The replay has ended")
    assert read_lines("next")[: len(checkpoint.unpublished.changes)] == checkpoint.unpublished.changes
    assert not saved(state).unpublished and saved(state).graphs[0].live.communities_of("kept")
    service.get(f"nodes/{names[2]}", 404, history=True)


def test_delete_node_ends_the_stay(serve, tmp_path):
    lines = [edge(*pair, ts=ts) for ts, pair in enumerate(combinations(range(12), 2))]
    lines += [edge(3, 3, op="delete_node", ts=100), edge(1, 2, ts=101)]
    service = serve("replay", written(tmp_path / "events.jsonl", lines), "--serve")
    service.logged("The replay has ended")
    gone, staying = (service.get(f"nodes/{node}", history=True)["history"][-1] for node in (3, 4))
    assert (gone["until_ts"], gone["until_seq"], staying["until_seq"]) == (100, service.status()["last_seq"], None)


def test_what_is_no_sound_backup_is_refused_and_the_state_stays(state):
    cli("state", "backup", "copy.zip", "--state-dir", state)
    assert "no backup" in cli("state", "backup", "1.jsonl", "--state-dir", state, status=1).stderr
    sound, before = Path("copy.zip").read_bytes(), {path: path.read_bytes() for path in state.iterdir()}
    Path("flipped.zip").write_bytes(sound[:5000] + bytes([sound[5000] ^ 1]) + sound[5001:])
    with zipfile.ZipFile(shutil.copy("copy.zip", "other.zip"), "a") as archive:
        archive.writestr("notes.txt", "")
    for name, words in {"flipped.zip": "damaged", "other.zip": "no part of", "1.jsonl": "not a saved"}.items():
        assert words in cli("state", "restore", name, "--state-dir", state, "--force", status=1).stderr
    assert {path: path.read_bytes() for path in state.iterdir()} == before
    (state / "restoring").touch()
    assert "has not finished" in cli("replay", "2.jsonl", *SAVING, status=1).stderr
    cli("state", "restore", "copy.zip", "--state-dir", state)
    shown = cli("state", "show", "--state-dir", state).stdout
    assert before[state / "state-id"].decode() not in shown and f"1.jsonl ({HALF:,} events)" in shown
