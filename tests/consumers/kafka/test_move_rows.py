"""A topic of moves is read whatever compaction has left of its transactions."""

import time
from contextlib import closing

import pytest
from kafka.admin import ConfigResource
from kafka.record import MemoryRecords

from consumers.kafka.move_rows import read_rows
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.wire import seam
from tests.support.moves import compacted, exported
from tests.support.service import eventually
from tests.support.topics import Topic, chain, read_to_end

EAGER = {"cleanup.policy": "compact", "segment.ms": "50", "min.cleanable.dirty.ratio": "0", "delete.retention.ms": "0"}


def row(node, home):
    return b'["g","%s"]={"to":%d}' % (node.encode(), home)


def with_an_emptied_marker(broker, moves, end):
    moves.create(**EAGER).send_from_java(row("replaced", 1), f"none:{end}")

    def is_emptied():
        moves.send([b'{"to":2}'], key=b'["g","replaced"]')
        time.sleep(0.2)
        paths = (broker.folder / "data" / f"{moves.name}-0").glob("*.log")
        try:
            held = [batch for path in paths for batch in MemoryRecords(path.read_bytes())]
        except FileNotFoundError:  # the cleaner has just replaced it
            return False
        return any(batch.is_control_batch and not batch.records_count for batch in held)

    eventually(is_emptied)


@pytest.mark.parametrize("end", ["abort", "commit"])
def test_rows_and_headers_are_read_past_an_emptied_marker(end, own_broker):
    with closing(Topic(own_broker.address)) as moves:
        with_an_emptied_marker(own_broker, moves, end)
        moves.admin.alter_configs([ConfigResource("topic", moves.name, {"cleanup.policy": "delete"})])
        with moves.producer(transactional_id=f"{moves.name}-later") as producer:
            producer.init_transactions()
            for node, finish in [(b"aborted", producer.abort_transaction), (b"kept", producer.commit_transaction)]:
                producer.begin_transaction()
                producer.send(moves.name, b'{"to":3}', b'["g","%s"]' % node, [("source", b"here")]).get()
                finish()

    def homes(isolation, is_wanted=lambda *_: True):
        return read_rows(KafkaSettings.parse(moves.address), moves.name, 1, is_wanted, isolation).homes.get("g", {})

    assert homes("read_uncommitted") == {"replaced": 2, "aborted": 3, "kept": 3}
    eventually(lambda: "kept" in homes("read_committed"))  # the marker follows the answer to a commit
    assert homes("read_committed") == {"replaced": 2, "kept": 3}
    assert homes("read_committed", lambda _, headers: headers == {"source": b"here"}) == {"kept": 3}


def test_events_are_read_past_an_emptied_marker_without_the_compiled_reader(own_broker, monkeypatch, caplog):
    monkeypatch.setattr(seam, "_replace_parser", None)
    with closing(Topic(own_broker.address)) as topic:
        with_an_emptied_marker(own_broker, topic, "abort")
        topic.send(chain(7, 8), key=b"last")
    assert read_to_end(topic)[0] == [7] and "does not fit the compiled path" in caplog.text


def test_a_group_rebuilds_over_an_emptied_marker(own_broker, serve, tmp_path):
    with closing(Topic(own_broker.address)) as topic, closing(Topic(topic.address, f"{topic.name}-moves")) as moves:
        with_an_emptied_marker(own_broker, moves, "abort")
        topic.create().send(chain(0, 5), key=b"g")
    flags = ("--group", topic.name, "--state-dir", tmp_path / "state", "--moves-topic", moves.name)
    service = serve("run", *topic.flags, *flags, "--compare-every", "off")
    service.reaches(5, graph="g")
    table = exported(service.export(graph="g"))
    for isolation in ("read_committed", "read_uncommitted"):
        service.until(lambda isolation=isolation: compacted(topic, "g", isolation) == table, "the table")
    service.stop()
