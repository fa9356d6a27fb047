"""Who may read a state folder, and what its start and its writes cost the disk."""

import os
import shutil
from pathlib import Path

import pytest

from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.shard import Shard, ShardOptions
from consumers.storage import checkpoints
from consumers.storage.journal import Journal
from tests.support.service import cli
from tests.support.topics import chain

VERSION_2 = Path(__file__).parents[2] / "fixtures/version-2/state-dir"


def open_to_others(folder):
    return [path.name for path in folder.rglob("*") if path.stat().st_mode & 0o077]


@pytest.mark.parametrize("is_group", [False, True])
def test_all_of_a_state_is_private(is_group, topic, follow, tmp_path):
    state = tmp_path / "state"
    topic.create(partitions=2).send(chain(0, 9))
    flags = ("--state-dir", state, "--start-from", "earliest", "--moves-topic", f"{topic.name}-moves")
    service = follow(*flags, *("--group", topic.name) * is_group)
    service.reaches(9)
    assert service.metric("events_total") == 9 and open_to_others(state) == []
    service.stop()
    cli("state", "backup", tmp_path / "backup.zip", "--state-dir", state)
    cli("state", "restore", tmp_path / "backup.zip", "--state-dir", tmp_path / "restored")
    assert open_to_others(state) == open_to_others(tmp_path / "restored") == []


def test_an_older_state_becomes_private(tmp_path):
    state = shutil.copytree(VERSION_2, tmp_path / "state")
    assert open_to_others(state)
    cli("replay", VERSION_2.with_name("events.jsonl"), "--state-dir", state)
    assert open_to_others(state) == []


def test_a_start_reads_the_checkpoint_once(tmp_path, monkeypatch):
    state, reads, read = shutil.copytree(VERSION_2, tmp_path / "state"), [], checkpoints.read_state
    monkeypatch.setattr(checkpoints, "read_state", lambda path: reads.append(path) or read(path))
    Shard(state, ShardOptions(checkpoints.saved_choices(state)[0]), FairLock()).close()
    assert len(reads) == 1


def test_a_shortened_journal_is_synced_with_its_folder(tmp_path, monkeypatch):
    journal, synced = Journal(tmp_path), []
    journal.append({"step": 1})
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    journal.forget_up_to(1)
    assert synced[-1] == tmp_path.stat().st_ino
