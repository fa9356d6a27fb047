"""What a topic's log can hold, and what can happen to it, on a real broker."""

import time
from contextlib import closing

import psutil
import pytest
import zstandard
from kafka import OffsetAndMetadata, TopicPartition
from kafka.record import MemoryRecords
from kafka.record.util import encode_varint

from consumers.kafka.reader import Subscription
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.source import KafkaSource
from tests.support.service import eventually
from tests.support.topics import Topic, chain, edge, read_to_end


def segments(broker, topic):
    return sorted((broker.folder / "data" / f"{topic.name}-0").glob("*.log"))


def test_a_compacted_topic_is_warned_of_and_its_empty_control_batch_is_skipped(own_broker, serve):
    eager = {"segment.ms": "50", "min.cleanable.dirty.ratio": "0", "delete.retention.ms": "0"}
    with closing(Topic(own_broker.address)) as topic:
        topic.create(**{"cleanup.policy": "compact"}, **eager).send_from_java(b"k=" + edge(1, 2), "none:commit")

        def has_empty_control_batch():
            topic.send([edge(1, 2, op="reweight")], key=b"k")
            time.sleep(0.2)
            try:
                held = [batch for path in segments(own_broker, topic) for batch in MemoryRecords(path.read_bytes())]
            except FileNotFoundError:  # the cleaner has just replaced it
                return False
            return any(batch.is_control_batch and not list(batch) for batch in held)

        eventually(has_empty_control_batch)
        topic.send([edge(2, 3)], key=b"last")
    service = serve("run", *topic.flags, "--compare-every", "off")
    service.until(lambda: service.status().get("edges") == 2)
    assert "is compacted" in service.log


def test_a_log_that_is_cut_and_written_anew_is_data_loss(stoppable_broker, serve, tmp_path):
    topic = Topic(stoppable_broker.address)
    with closing(topic):
        topic.create().send(chain(0, 15))
        (segment,) = segments(stoppable_broker, topic)
        kept_bytes = segment.stat().st_size
        topic.send(chain(15, 30))
    common = ("run", *topic.flags, "--compare-every", "off", "--state-dir")
    modes = [(*common, tmp_path / "single"), (*common, tmp_path / "group", "--group", topic.name)]
    running, *stopped = (serve(*flags) for flags in [(*common, tmp_path / "running"), *modes])
    for service in (running, *stopped):
        service.reaches(30)
    for service in stopped:
        service.stop()
    psutil.Process(running.process.pid).suspend()  # it meets the new log only once that is longer than the old
    stoppable_broker.stop()
    try:
        segment.write_bytes(segment.read_bytes()[:kept_bytes])
        for index in segment.parent.glob("*index"):
            index.unlink()
    finally:
        stoppable_broker.start()
    topic.send(chain(100, 145))
    psutil.Process(running.process.pid).resume()
    for service in (running, *(serve(*flags) for flags in modes)):
        service.ends(1)
        assert "cut back to offset 15 under a new leader, and the state has read up to 30" in service.log
    for service in [serve(*flags, "--accept-data-loss") for flags in modes]:
        service.reaches(75)
        service.stop()


def test_records_that_unpack_to_gigabytes_are_rejected_in_bounded_memory(topic, follow, monkeypatch):
    count, size = 40, 34 << 20
    packer, value, packed = zstandard.ZstdCompressor(1).compressobj(), b"x" * size, []
    for number in range(count):
        head, length = bytearray(2), bytearray()
        for field in (number, -1, size):
            encode_varint(field, head.append)
        encode_varint(len(head) + size + 1, length.append)
        packed += map(packer.compress, (length + head, value, b"\0"))
    packed.append(packer.flush())
    # The client would hold all of it unpacked, so it compresses small records and is handed these instead.
    monkeypatch.setattr("kafka.record.default_records.zstd_encode", lambda _: b"".join(packed))
    with topic.create().producer(compression_type="zstd", batch_size=1 << 20, linger_ms=20_000) as producer:
        sent = [producer.send(topic.name, bytes(10_000), partition=0) for _ in range(count)]
        producer.flush()
        sent[-1].get()
    topic.send(chain(0, 3))
    service = follow()
    process, most = psutil.Process(service.process.pid), [0]
    service.until(lambda: most.append(process.memory_info().rss) or service.status().get("events") == 3)
    assert service.metric("events_rejected_total", reason="too_large") == count
    assert max(most) < count * size / 4


def test_what_an_open_transaction_holds_back_is_shown(topic, follow):
    topic.create().send(chain(0, 30))
    with topic.producer(transactional_id=topic.name) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic.name, edge("open", "still"), partition=0).get()
        topic.send(chain(30, 130))
        service, leaving = follow(), follow("--exit-at-end")
        leaving.ends(0)
        assert "An open transaction holds back 101 record(s)" in leaving.log
        service.reaches(30)
        assert service.metric("records_held_back", partition="0") == 101
        producer.commit_transaction()
    service.reaches(131)
    service.until(lambda: service.metric("records_held_back") == 0)


def test_a_broker_without_topic_ids_is_warned_of(topic, caplog):
    topic.create().send(chain(0, 3))
    assert read_to_end(topic)[0] == [0, 1, 2] and "no id" not in caplog.text
    # Spoken to in the requests of Kafka 2.7, the broker answers as that did.
    assert read_to_end(topic, settings=KafkaSettings(topic.address, {"api_version": (2, 7)}))[0] == [0, 1, 2]
    assert "no id, as Kafka does from 2.8 on" in caplog.text


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_lag_group_that_another_deployment_writes_is_warned_of(is_shared, topic, caplog):
    topic.create().send(chain(0, 9))
    position = read_to_end(topic)[1]
    subscription = Subscription(KafkaSettings.parse(topic.address), topic.name)
    with closing(KafkaSource([subscription], lag_group=topic.name)) as source:
        eventually(lambda: source._topics[topic.name].watch.state)
        for offset in (3, 6):
            source.commit(position | {"offsets": {"0": [offset, 0]}})
            eventually(lambda offset=offset: topic.committed(topic.name) == {0: offset})
            if is_shared:
                topic.admin.alter_group_offsets(
                    topic.name, {TopicPartition(topic.name, 0): OffsetAndMetadata(1, "", -1)}
                )
    assert ("a --lag-group of its own" in caplog.text) == is_shared
