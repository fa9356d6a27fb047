"""The contract with kafka-python's internals, against a real broker. A new version that breaks it fails here."""

import json
import subprocess
import sys
import threading

import pytest
from kafka import KafkaConsumer, TopicPartition
from kafka.record.legacy_records import LegacyRecordBatchBuilder
from kafka.record.memory_records import MemoryRecords

from consumers.kafka.producer import TimelineProducer
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.wire import seam
from consumers.kafka.wire.records import Records
from tests.support.batches import CODECS, listed
from tests.support.needs import program
from tests.support.service import environment, eventually, read_lines
from tests.support.topics import WINDOW, chain, eventful_lines, replayed
from tracker.events.decoding import decode_records

# As a later version might: with other parameters, which shows at once, and another attribute, which shows in a poll.
MISFITS = {
    "parameters": "own = (parser := Fetcher.PartitionRecords).__init__; parser.__init__ = lambda *a, **k: own(*a, **k)",
    "attribute": "import consumers.kafka.wire.seam as seam; seam.Fetch = lambda: None",
}


def launcher(change):
    return [
        sys.executable,
        "-c",
        f"from kafka.consumer.fetcher import Fetcher\n{change}\nimport consumers.cli as c; c.main()",
    ]


def consumer_of(topic):
    consumer = KafkaConsumer(bootstrap_servers=topic.address, isolation_level="read_committed")
    consumer.assign([TopicPartition(topic.name, 0)])
    consumer.seek(TopicPartition(topic.name, 0), 0)
    return consumer


@pytest.mark.parametrize("stamp", ["CreateTime", "LogAppendTime"])
def test_records_of_three_producers_are_those_of_the_clients_parser(stamp, topic, monkeypatch):
    topic.create(**{"message.timestamp.type": stamp})
    values, kcat = chain(0, 700), program("kcat", "install it (Debian: apt install kcat)")
    keyed = b"".join(b"k%d=%s\n" % (number % 3, value) for number, value in enumerate([*values, b""]))
    codecs = CODECS if stamp == "CreateTime" else ["lz4"]
    topic.send_from_java(keyed, *(f"{codec}:commit" for codec in codecs), "zstd:abort", "none:commit")
    for codec in codecs:
        topic.send([*values, None], key=b"k", compression_type=None if codec == "none" else codec)
        flags = ["-P", "-b", topic.address, "-t", topic.name, "-z", codec, "-K", "=", "-Z", "-H", "from=kcat"]
        subprocess.run([kcat, *flags], input=keyed, check=True)
    total, expected, found = 701 * (3 * len(codecs) + 1), [], []
    with consumer_of(topic) as consumer:
        eventually(lambda: [expected.extend(each) for each in consumer.poll(200).values()] and len(expected) >= total)
    monkeypatch.setattr(Records, "of", None)  # so that nothing comes through the client's parser
    with consumer_of(topic) as consumer:
        (fetching := seam.Fetching()).adopt(consumer)
        eventually(lambda: found.extend(fetching.poll(consumer, 0.2).get(0, [])) or sum(map(len, found)) >= total)
        assert fetching.is_compiled
        assert fetching.topic_id(consumer, topic.name) == str(topic.admin.describe_topics([topic.name])[0]["topic_id"])
    assert listed(found) == [(each.offset, each.timestamp, each.key, each.value) for each in expected]


def test_batches_of_an_older_format_go_to_the_clients_parser(topic):
    """Today's brokers do not write them, but serve what earlier ones wrote."""
    builder = LegacyRecordBatchBuilder(1, 0, 1000)
    builder.append(0, 5000, b"key", b"value")
    with consumer_of(topic.create()) as consumer:
        seam.Fetching().adopt(consumer)
        parsed = consumer._fetcher.PartitionRecords(0, TopicPartition("t", 0), MemoryRecords(bytes(builder.build())))
    assert listed([Records.of(parsed.take(10))]) == [(0, 5000, b"key", b"value")]


@pytest.mark.parametrize("misfit", MISFITS)
def test_a_client_that_does_not_fit_is_polled_with_the_same_results(misfit, topic, follow, tmp_path):
    lines = eventful_lines(windows=2)
    topic.create().send([*lines[:100], b"bad", None, *lines[100:]], key=b"k", compression_type="lz4")
    output, changes, letters = (tmp_path / f"{name}.jsonl" for name in ("output", "changes", "letters"))
    results = ("--output", output, "--changes", changes, "--dead-letter-file", letters)
    service = follow(*WINDOW, *results, "--exit-at-end", launcher=launcher(MISFITS[misfit]))
    service.ends(0)
    assert service.log.count("does not fit the compiled path") == 1
    assert (output.read_text(), read_lines(changes)) == replayed(tmp_path, lines, *WINDOW)[1:]
    assert [(each["offset"], each["text"]) for each in read_lines(letters)] == [(100, "bad")]


@pytest.mark.parametrize(
    "options", [[], ["compression.type=zstd"], ["batch.size=500000"]], ids=["plain", "zstd", "split by the client"]
)
def test_finished_batches_arrive_whole_and_in_order(options, topic, caplog):
    topic.create(3, **{"max.message.bytes": "30000"})
    events = decode_records(chain(0, 3000)).batch
    producer = TimelineProducer(KafkaSettings.parse(topic.address, options), topic.name, None, "acme")
    sent = producer.send([events[:1000], events[1000:]], 1, threading.Event())
    assert (
        sent.events,
        sent.records,
    ) == (3000, 3000) and "does not fit" not in caplog.text
    records = topic.records()
    assert [json.loads(each.value)["src"] for each in records] == list(map(str, range(3000)))
    with topic.producer() as clients_own:
        home = clients_own.send(topic.name, b"", b"acme").get().partition
    assert {(each.key, each.partition) for each in records} == {(b"acme", home)}


def test_a_producer_that_does_not_fit_sends_record_by_record(topic):
    change = "import kafka.producer.future as future; import kafka; del future.FutureRecordMetadata"
    command = [*launcher(change), "produce", "-", *topic.flags, "--events-per-record", "2"]
    done = subprocess.run(command, input="a b\nb c\nc d\n", text=True, capture_output=True, env=environment())
    assert done.returncode == 0 and done.stderr.count("does not fit the compiled path") == 1, done.stderr
    assert [each.value.count(b"src") for each in topic.records()] == [2, 1]
