"""A state over months: files and then a topic, backups, new settings, and an upgrade."""

import json
import shutil
import threading
from pathlib import Path

import pytest

from consumers.storage.checkpoints import PATTERN, read_checkpoint
from tests.support.kills import records_by_partition
from tests.support.service import cli, read_lines, summary
from tests.support.streams import communities
from tests.support.topics import WINDOW, eventful_lines, once_each, read_to_end, replayed
from tracker import Tracker
from tracker.events.decoding import decode_records
from tracker.storage import state_file

RELEASED = Path(__file__).parents[2] / "fixtures" / "version-1" / "deployments"
LINES = eventful_lines(windows=4)


def changes_of(service, **query):
    return service.get("changes", limit=10_000, **query)["changes"]


def test_two_files_and_then_a_topic_equal_a_single_replay(topic, follow, tmp_path):
    _, found, changes = replayed(tmp_path, LINES, *WINDOW)
    third, flags = len(LINES) // 3, ("--state-dir", tmp_path / "state", "--changes", tmp_path / "changes")
    for number, settings in enumerate([WINDOW, ()]):
        (file := tmp_path / f"{number}.jsonl").write_bytes(b"\n".join(LINES[number * third : (number + 1) * third]))
        cli("replay", file, *flags, *settings)
    topic.create().send(LINES[2 * third :], per_record=100)
    service = follow(*flags, "--changes-topic", f"{topic.name}-changes")
    service.reaches(len(LINES))
    assert (service.export(), changes_of(service)) == (found, changes)
    state_id = service.status()["state_id"]
    service.stop()
    assert read_lines(tmp_path / "changes") == changes
    assert {dict(each.headers)["state_id"].decode() for each in topic.records(f"{topic.name}-changes")} == {state_id}
    assert summary("replay", file, *flags)["replayed_before"] == third
    assert (tmp_path / "state" / "state-id").read_text().strip() == state_id


def test_a_backup_under_load_from_3_partitions_repeats_each_change_and_the_past(topic, follow, tmp_path):
    lines, folder, done = eventful_lines(windows=60), tmp_path / "state", threading.Event()
    topic.create(partitions=3).send(lines[:100], per_record=100)
    follow(*WINDOW, "--state-dir", folder, "--exit-at-end").ends(0)
    service = follow("--state-dir", folder, "--checkpoint-every", "off")
    service.until(service.is_ready)

    def load():
        with topic.producer(linger_ms=0) as producer:
            for start in range(100, len(lines), 90):
                for partition, value in records_by_partition(lines[start : start + 90], 3):
                    producer.send(topic.name, value, partition=partition).get()
                if done.wait(0.01):
                    return

    sender = threading.Thread(target=load)
    sender.start()
    try:
        service.until(lambda: service.status()["last_seq"] > 40)  # 13 are before the checkpoint
        published, events = changes_of(service), service.status()["events"]
        cli("state", "backup", tmp_path / "copy.zip", "--state-dir", folder)
        assert service.status()["events"] > events
    finally:
        done.set()
        sender.join()
    times = sorted({change["ts"] for change in published})[:-1:3]
    past, state_id = [service.get("communities", at=ts) for ts in times], service.status()["state_id"]
    service.kill()
    cli("state", "restore", tmp_path / "copy.zip", "--state-dir", tmp_path / "restored")
    service = follow("--state-dir", tmp_path / "restored", "--changes", tmp_path / "repeated")
    service.until(lambda: service.status()["lag"] == 0)
    assert changes_of(service)[: len(published)] == published and service.status()["state_id"] != state_id
    assert [service.get("communities", at=ts) for ts in times] == past
    service.stop()
    repeated = [change for change in read_lines(tmp_path / "repeated") if change["seq"] <= len(published)]
    assert len(repeated) > 20 and repeated == published[-len(repeated) :]


def test_new_settings_wait_for_the_changes_that_a_killed_run_had_published(topic, follow, tmp_path):
    flags = ("--state-dir", tmp_path / "state", "--changes", tmp_path / "changes", "--checkpoint-every", "off")
    topic.create().send(LINES[:500], per_record=100)
    follow(*WINDOW, *flags, "--exit-at-end").ends(0)
    topic.send(LINES[500:], per_record=100)
    service = follow(*flags)
    service.reaches(len(LINES))
    published, edges = changes_of(service), service.status()["edges"]
    service.until(lambda: len(read_lines(tmp_path / "changes")) == len(published))
    service.kill()
    service = follow(*flags, "--window", "60", "--reconfigure")
    service.logged("Reconfigured")
    service.reaches(len(LINES))
    assert service.status()["edges"] < edges / 2
    served = changes_of(service)
    service.stop()
    assert once_each(read_lines(tmp_path / "changes")) == served and served[: len(published)] == published


def test_a_group_is_backed_up_restored_reconfigured_and_forgets(topic, follow, tmp_path):
    lines, folder = [line.replace(b'"7"', b'"secret"') for line in LINES], tmp_path / "restored"
    topic.create(partitions=2)
    for number, name in enumerate("ab"):
        topic.send(lines, number, name.encode(), per_record=100)
    service = follow(*WINDOW, "--group", topic.name, "--state-dir", tmp_path / "state", "--checkpoint-every", "0.2s")
    service.until(lambda: topic.committed(topic.name) == dict.fromkeys((0, 1), -(-len(lines) // 100)))
    cli("state", "backup", tmp_path / "copy.zip", "--state-dir", tmp_path / "state")
    assert "another process" in cli("state", "forget", "secret", "--state-dir", tmp_path / "state", status=1).stderr
    published = changes_of(service, graph="b")
    service.stop()
    cli("state", "restore", tmp_path / "copy.zip", "--state-dir", folder)
    assert summary("state", "forget", "secret", "--state-dir", folder)["nodes"][0]["history_rows"]
    assert not any(b"secret" in path.read_bytes() for path in folder.rglob("*") if path.is_file())
    service = follow("--group", topic.name, "--state-dir", folder, "--window", "60", "--reconfigure")
    service.until(service.is_ready)
    assert changes_of(service, graph="b")[: len(published)] == published
    service.stop()
    shown = summary("state", "show", "--state-dir", folder)
    assert [each["settings"]["window"] for each in shown["checkpoints"]] == [60, 60]
    assert [(each["graph"], each["events"]) for each in shown["graphs"]] == [("a", len(lines)), ("b", len(lines))]


@pytest.mark.parametrize("name", ["single", "single-window", "group", "group-window"])
def test_a_folder_of_the_first_release_runs_on_under_its_command_line(name, topic, follow, tmp_path, monkeypatch):
    """Release 0.1.0 wrote these from the first 500 events, in records of 100 with the key ``tenant``."""
    lines, is_group = (RELEASED / "events.jsonl").read_bytes().splitlines(), name.startswith("group")
    folder, window = shutil.copytree(RELEASED / name, tmp_path / "state"), 600 if name.endswith("window") else None
    topic.create().send(lines, key=b"tenant", per_record=100)
    (path,) = folder.rglob(PATTERN)
    state, here = state_file.read_state(path), read_to_end(topic)[1]
    assert state.version == 1
    state.sections["service"]["position"] |= {key: here[key] for key in ("topic", "topic_id")}
    monkeypatch.setattr(state_file, "FORMAT_VERSION", 1)
    state_file.write_state(path, state)
    monkeypatch.undo()
    live = read_checkpoint(path).graphs[0].live
    later = [listed.change for listed in live.apply(decode_records(lines[500:]).batch)]
    service = follow("--state-dir", folder, *(WINDOW if window else ()), *(("--group", topic.name) * is_group))
    service.reaches(len(lines))
    assert changes_of(service) == read_lines(RELEASED / f"{name}.jsonl") + later
    assert [json.loads(line)["id"] for line in service.export().splitlines()] == [c.id for c in communities(live)]
    unbroken, status = Tracker(window=window), service.status()
    unbroken.apply(map(json.loads, lines))
    assert status["total_weight"] == sum(weight for *_, weight in unbroken.edges())
    assert [status["settings"][key] for key in ("weights", "cohesion", "overlap")] == ["linear", 0.6, 0.35]
    service.stop()
