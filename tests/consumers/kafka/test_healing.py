"""After a fault, the readers of moves end with the tracker's homes, or are told to load afresh."""

import json
import signal
import sys
from contextlib import closing

import pytest

from tests.support.moves import compacted, exported, fed
from tests.support.service import cli, eventually, read_lines
from tests.support.topics import QUICK_TO_NOTICE, WINDOW, Topic, chain, eventful_lines, once_each

LINES = eventful_lines(windows=4)
THIRDS = [LINES[n * len(LINES) // 3 : (n + 1) * len(LINES) // 3] for n in range(3)]
# It stops itself just before it sends a certain move, when it is too late to look who the owner is.
FREEZING = """
import os, signal, kafka, consumers.cli, consumers.kafka.move_topic as topic
send = kafka.KafkaProducer.send
def freezing(self, *given, **named):
    if dict(named["headers"]).get("seq") == b"20":
        os.kill(os.getpid(), signal.SIGSTOP)
    return send(self, *given, **named)
kafka.KafkaProducer.send = freezing
if os.environ["FENCES"] == "no":
    topic.MoveTopic._fenced_producer = lambda *_: None
consumers.cli.main()
"""


@pytest.fixture
def moves(topic):
    with closing(Topic(topic.address, f"{topic.name}-moves")) as new:
        yield new


@pytest.fixture
def start(follow, moves, tmp_path):
    flags = (*WINDOW, "--moves-topic", moves.name, "--state-dir", tmp_path / "state", *QUICK_TO_NOTICE)
    return lambda *more, **options: follow(*flags, *more, **options)


def becomes_the_table(topic, service, graph="default"):
    table = exported(service.export(graph=graph))
    for isolation in ("read_committed", "read_uncommitted"):
        service.until(lambda isolation=isolation: compacted(topic, graph, isolation) == table, "the table")


@pytest.mark.parametrize("fences", ["yes", "no"])
def test_a_worker_that_wakes_from_a_pause_spoils_nothing(fences, topic, start):
    topic.create().send(THIRDS[0], per_record=100)
    frozen = start("--group", topic.name, launcher=[sys.executable, "-c", FREEZING], FENCES=fences)
    frozen.logged("Took over")
    topic.send(THIRDS[1] + THIRDS[2], per_record=100)
    steady = start("--group", topic.name)
    steady.reaches(len(LINES), graph="default")
    becomes_the_table(topic, steady)
    frozen.process.send_signal(signal.SIGCONT)
    frozen.logged("Gave up")
    frozen.stop()
    steady.reaches(len(LINES), graph="default")
    becomes_the_table(topic, steady)


def test_a_deleted_topic_is_restated_between_runs_and_during_one(topic, moves, start):
    topic.create().send(THIRDS[0], per_record=100)
    start("--exit-at-end").ends(0)
    moves.delete()
    service = start()
    service.reaches(len(THIRDS[0]))
    becomes_the_table(topic, service)
    moves.admin.delete_topics([moves.name])
    topic.send(THIRDS[1], per_record=100)
    service.reaches(len(THIRDS[0] + THIRDS[1]))
    becomes_the_table(topic, service)
    service.stop()


def test_a_run_without_the_topic_leaves_it_in_doubt_even_if_it_is_killed(topic, start, follow, tmp_path):
    topic.create().send(THIRDS[0], per_record=100)
    start("--exit-at-end").ends(0)
    ring = [json.dumps({"src": f"new{a}", "dst": f"new{b}"}).encode() for a in range(6) for b in range(a)]
    topic.send(ring)
    service = start("--checkpoint-every", "off")
    service.until(lambda: "new1" in compacted(topic))
    service.kill()
    (tmp_path / "out.txt").write_text("new1")
    excluding = ("--exclude-nodes", tmp_path / "out.txt", "--checkpoint-every", "off")
    service = follow(*WINDOW, "--state-dir", tmp_path / "state", *excluding)
    service.logged("id is now")
    service.kill()
    start(*excluding, "--exit-at-end").ends(0)
    service = start(*excluding)
    assert compacted(topic) == exported(service.export()) != {}


def test_a_key_keeps_its_partition_when_more_are_added(topic, moves, start, tmp_path):
    moves.create(2, **{"cleanup.policy": "compact"})
    topic.create()
    for number, lines in enumerate(THIRDS):
        topic.send(lines, per_record=100)
        start("--exit-at-end", "--output", tmp_path / "found.jsonl").ends(0)
        moves.admin.create_partitions({moves.name: 3 + number})
        if number:
            (tmp_path / "state/moves-topic.json").unlink()  # as after a restore
    places = {(record.key, record.partition) for record in moves.records()}
    assert len(places) == len(dict(places)) and set(dict(places).values()) == {0, 1}
    assert compacted(topic) == exported((tmp_path / "found.jsonl").read_text())
    key, partition = min(places)
    moves.send([None], 1 - partition, key)
    service = start("--exit-at-end")
    service.ends(1)
    assert "Delete the topic" in service.log


@pytest.mark.parametrize("is_group", [False, True])
def test_after_a_restore_readers_load_afresh(is_group, topic, start, tmp_path):
    state, file = ("--state-dir", tmp_path / "state"), tmp_path / "moves.jsonl"
    flags = ("--moves", file, *("--group", topic.name) * is_group)
    topic.create().send(THIRDS[0], per_record=100)
    service = start(*flags)
    service.reaches(len(THIRDS[0]), graph="default")
    forgotten = min(exported(service.export()))
    service.stop()
    cli("state", "backup", tmp_path / "backup.zip", *state)
    cli("state", "forget", *sorted(compacted(topic))[:20], *state)
    service = start(*flags)
    service.until(lambda: forgotten not in compacted(topic))
    before = service.status()
    service.stop()
    cli("state", "restore", tmp_path / "backup.zip", *state, "--force")
    service = start(*flags)
    service.reaches(len(THIRDS[0]), graph="default")
    assert service.get("moves")["state_id"] == service.get("changes")["state_id"] != before["state_id"]
    assert "start again from an export" in service.get("moves", 410, after=before["last_move"])["detail"]
    becomes_the_table(topic, service)
    topic.send(THIRDS[1], per_record=100)
    service.reaches(len(THIRDS[0] + THIRDS[1]))
    table = exported(service.export())
    service.stop()
    assert fed(once_each(read_lines(file))) == table and (tmp_path / "moves.jsonl.before-1").exists()


def test_a_rebuild_under_a_group_leaves_no_row_behind(topic, moves, start, tmp_path):
    moves.create(**{"cleanup.policy": "compact"})
    for graph in ("old", "foreign"):  # as release 0.2.0 wrote them
        moves.send([b'{"to": 1}'], key=json.dumps([graph, "left"], separators=(",", ":")).encode())
    topic.create()
    for graph in (b"again", b"never again"):
        topic.send(THIRDS[0], key=graph, per_record=100)
    service = start("--group", topic.name)
    service.reaches(len(THIRDS[0]), graph="never again")
    service.stop()
    service = start("--group", topic.name, "--state-dir", tmp_path / "rebuilt", "--start-from", "latest")
    service.until(service.is_ready)
    for graph in ("again", "old"):
        topic.send(chain(0, 5), key=graph.encode())
        service.reaches(5, graph=graph)
        becomes_the_table(topic, service, graph)
    assert (compacted(topic, "never again"), compacted(topic, "foreign")) == ({}, {"left": 1})


@pytest.mark.slow
def test_another_file_than_the_one_that_was_cut_short_gives_the_state_a_new_id(serve, tmp_path):
    state, moves = tmp_path / "state", tmp_path / "moves.jsonl"
    files = [tmp_path / f"{number}.jsonl" for number in range(3)]
    for file, lines in zip(files, THIRDS, strict=True):
        file.write_bytes(b"\n".join(lines))
    flags = (*WINDOW, "--state-dir", state, "--moves", moves)
    cli("replay", files[0], *flags)
    ids, size = [(state / "state-id").read_text()], moves.stat().st_size
    for _ in range(2):
        service = serve("replay", files[1], *flags, "--serve", "--speed", "300/s")
        eventually(lambda size=size: moves.stat().st_size > size)
        service.kill()
        size = moves.stat().st_size
    ids.append((state / "state-id").read_text())
    found = cli("replay", files[2], *flags, "--output", "-").stdout
    assert ids[0] == ids[1] != (state / "state-id").read_text()
    assert fed(read_lines(moves)) == exported(found)


def test_a_quota_is_waited_out_and_named(own_broker, topic, start):
    client = f"throttled-{topic.name}"
    own_broker.set_quota(client, "producer_byte_rate", 6000)
    topic.create().send(chain(0, 400), per_record=100)
    options = (f"client.id={client}", "delivery.timeout.ms=1500", "request.timeout.ms=1000", "batch.size=16000")
    service = start("--exit-at-end", *(part for each in options for part in ("--kafka-option", each)))
    service.ends(0)
    assert "throttled" in service.log and "cannot be written" not in service.log
    assert len(compacted(topic)) == 401
