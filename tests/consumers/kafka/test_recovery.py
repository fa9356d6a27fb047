"""Crashes, damaged checkpoints and full disks."""

import base64
import json
import random
import resource
import shutil
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.seeds import mostly_soak
from tests.support.service import cli, eventually, read_lines
from tests.support.topics import WINDOW, chain, edge, eventful_lines, once_each, replayed
from tracker import Tracker
from tracker.storage import state_file

CRASHING = [sys.executable, str(Path(__file__).parents[2] / "support" / "crashing.py")]
CRASH_POINTS = ("applying", "publishing", "before the checkpoint", "mid-checkpoint", "after the checkpoint")


def checkpoints(folder):
    return sorted(folder.glob("checkpoint-*.state"))


def edge_weights(tracker):
    return {frozenset(ends): weight for *ends, weight in tracker.edges()}


@pytest.mark.timeout(600)
@pytest.mark.parametrize("partitions", mostly_soak([1, 3], 1))
def test_sigkill_at_20_seeded_points_loses_and_doubles_nothing(partitions, topic, follow, tmp_path):
    lines, rng, folder = eventful_lines(windows=45), random.Random(partitions), tmp_path / "state"
    _, communities, changes = replayed(tmp_path, lines, *WINDOW)
    small_batches = ("--events-per-record", 40, "--kafka-option", "batch.size=8192")
    topic.produce(*tmp_path.glob("events-*"), "--partitions", partitions, *small_batches)
    flags = [
        *WINDOW,
        "--state-dir",
        folder,
        "--checkpoint-every",
        "600",
        "--changes",
        tmp_path / "changes.jsonl",
    ]
    flags += ["--changes-topic", f"{topic.name}-changes"] * (partitions == 1)
    for point in rng.sample(CRASH_POINTS * 4, 20):
        # A different size of poll each time, so that partitions would interleave differently.
        polls = ("--kafka-option", f"max_poll_records={rng.randint(2, 9)}")
        polls += ("--kafka-option", "max_partition_fetch_bytes=16384")
        call = rng.randint(1, 6 if point in ("applying", "publishing") else 2)
        follow(*flags, *polls, launcher=[*CRASHING, point, str(call)]).ends(-9)
    assert 0 < len(checkpoints(folder)) <= 3
    service = follow(*flags)
    service.reaches(len(lines))
    exported, served = service.export(), service.get("changes", limit=10_000)["changes"]
    service.stop()
    undisturbed = Tracker(window=600)
    undisturbed.apply(map(json.loads, lines))
    assert edge_weights(Tracker.load(checkpoints(folder)[-1])) == edge_weights(undisturbed)
    written = read_lines(tmp_path / "changes.jsonl")
    assert once_each(written) == served
    assert [change["seq"] for change in served] == list(range(1, len(served) + 1))
    assert len(written) > len(served)
    assert not list(folder.glob(".*.partial"))
    if partitions == 1:
        assert (exported, served) == (communities, changes)
        assert once_each(json.loads(record.value) for record in topic.records(f"{topic.name}-changes")) == changes


@pytest.fixture
def saved(topic, follow, tmp_path):
    """A state folder with checkpoints after 10 and 20 events."""
    topic.create()
    for start in (0, 10):
        topic.send(chain(start, start + 10))
        follow("--state-dir", tmp_path / "state", "--exit-at-end").ends(0)
    return tmp_path / "state"


def test_a_damaged_checkpoint_falls_back_loudly_and_a_damaged_history_is_set_aside(saved, follow):
    newest = checkpoints(saved)[-1]
    newest.write_bytes(newest.read_bytes()[:-100])
    (saved / "history.sqlite").write_bytes(b"noise" * 1000)
    service = follow("--state-dir", saved)
    service.reaches(20)
    assert service.status()["total_weight"] == 20
    assert all(words in service.log for words in ("DAMAGED CHECKPOINT", "Falling back", "DAMAGED HISTORY"))
    assert newest.with_suffix(".damaged").exists()


def test_what_cannot_be_resumed_is_refused_and_nothing_is_overwritten(saved, follow, topic, monkeypatch):
    def refusal(*flags):
        before = {path: path.read_bytes() for path in saved.glob("checkpoint*")}
        said = cli("run", *topic.flags, "--port", "0", "--state-dir", saved, *flags, status=1).stderr
        assert {path: path.read_bytes() for path in saved.glob("checkpoint*")} == before
        return said

    assert "built with no --window, and this run has --window 60" in refusal("--window", "1m")
    assert "built without --group" in refusal("--group", "workers")
    first = follow("--state-dir", saved)
    assert "another process is using" in refusal()
    first.stop()
    monkeypatch.setattr(state_file, "FORMAT_VERSION", 99)
    Tracker().save(checkpoints(saved)[-1])
    assert "format version 99" in refusal()
    for path in checkpoints(saved):
        path.write_bytes(b"")
    assert "every checkpoint" in refusal()


@pytest.mark.skipif(sys.platform != "linux", reason="it sets a limit on another process")
@pytest.mark.parametrize(
    ("room", "failures", "what"),
    [(200_000, "write_failures_total", "history"), (1_000_000, "checkpoint_failures_total", "checkpoint")],
)
def test_a_full_disk_keeps_the_last_checkpoint_and_shows_in_metrics_and_readiness(
    saved, topic, follow, room, failures, what
):
    service = follow("--state-dir", saved, "--checkpoint-every", "0.3s")
    service.until(service.is_ready)
    good, process = [path.read_bytes() for path in checkpoints(saved)], psutil.Process(service.process.pid)
    process.rlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    topic.send([edge(f"a{n}", f"b{n}") for n in range(5000)], per_record=5000)
    service.until(lambda: service.metric(failures))
    assert what in service.get("/readyz", 503)["problems"][0]
    assert [path.read_bytes() for path in checkpoints(saved)] == good
    process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    service.until(service.is_ready)
    service.stop()
    assert len(Tracker.load(checkpoints(saved)[-1]).edges()) == 5020


def test_no_checkpoint_passes_a_dead_letter_that_cannot_be_written(saved, topic, follow):
    if not Path("/dev/full").exists():
        pytest.skip("there is no /dev/full")
    topic.send([b"bad", *chain(20, 25)])
    service, before = follow("--state-dir", saved, "--dead-letter-file", "/dev/full"), checkpoints(saved)
    service.reaches(25)
    service.until(lambda: service.metric("write_failures_total") and not service.is_ready())
    service.stop(status=1)
    assert checkpoints(saved) == before and "No space left" in service.log


def test_max_edges_stops_cleanly_with_a_checkpoint(topic, follow, tmp_path):
    topic.create().send(chain(0, 30))
    stopped = follow("--state-dir", tmp_path / "state", "--max-edges", "20")
    stopped.ends(1)
    assert "over --max-edges 20" in stopped.log and checkpoints(tmp_path / "state")
    follow("--state-dir", tmp_path / "state").reaches(30)


def test_bad_events_go_intact_to_dead_letters_and_spare_their_neighbours(topic, follow, tmp_path):
    bad = {
        b"\xff\xfe\x00 not json": "malformed",
        edge("a", "b", op="merge"): "bad_op",
        edge("a" * 2000, "b"): "bad_id",
        edge("a", "b", weight=-1): "bad_weight",
        edge("a", "b", ts="yesterday"): "bad_time",
        edge("a", "b", ts="2999-01-01"): "future_time",
        b'{"src": 1, "dst": 2, "x": ' + b"[" * 100 + b"]" * 100 + b"}": "too_large",
    }
    topic.create().send([b"\n".join([edge(0, 1), line, edge(1, 2)]) for line in bad] + [b"noise"] * 200, key=b"k")
    service = follow("--dead-letter-file", tmp_path / "dead.jsonl", "--dead-letter-topic", f"{topic.name}-dead")
    service.until(lambda: service.metric("events_rejected_total") == 207)
    assert (service.status()["events"], service.metric("events_rejected_total", reason="bad_op")) == (14, 1)
    service.stop()
    assert "partition 0, offset 3, line 2" in service.log
    assert service.log.count("Rejected (") < 20
    expected = [(line, reason, offset) for offset, (line, reason) in enumerate(bad.items())]
    in_file = read_lines(tmp_path / "dead.jsonl")
    assert [(base64.b64decode(each["raw_base64"]), each["reason"], each["offset"]) for each in in_file[:7]] == expected
    in_topic = [(record.value, dict(record.headers)) for record in topic.records(f"{topic.name}-dead")]
    assert [(value, headers["reason"].decode(), int(headers["offset"])) for value, headers in in_topic[:7]] == expected
    assert len(in_file) == len(in_topic) == 207


def test_a_version_1_state_folder_still_opens(serve, tmp_path):
    fixtures = Path(__file__).parents[2] / "fixtures" / "version-1"
    expected = json.loads((fixtures / "expected.json").read_text())
    shutil.copytree(fixtures / "state-dir", tmp_path / "state")
    settings = [f"--{name}={value}" for name, value in expected["flags"].items()]
    service = serve(
        "run",
        "--bootstrap-servers",
        "127.0.0.1:1",
        "--topic",
        "edges",
        "--state-dir",
        tmp_path / "state",
        *settings,
    )
    eventually(lambda: service.status().get("edges") == len(expected["edges"]))
    assert service.get("changes")["changes"] == expected["changes"]
    assert {node: service.get(f"nodes/{node}")["home"] for node in expected["homes"]} == expected["homes"]
