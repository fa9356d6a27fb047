"""The contract with kafka-python's internals, against a real broker. A new version that breaks it fails here."""

import ast
import json
import re
import shutil
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import kafka
import pytest
from kafka import KafkaConsumer, TopicPartition
from kafka.record.legacy_records import LegacyRecordBatchBuilder
from kafka.record.memory_records import MemoryRecords

from consumers.kafka.clients import connect
from consumers.kafka.producer import TimelineProducer
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.wire import seam
from consumers.kafka.wire.records import Records
from tests.support.batches import CODECS, listed
from tests.support.needs import REPOSITORY, program
from tests.support.service import cli, environment, eventually, read_lines
from tests.support.topics import WINDOW, chain, eventful_lines, replayed
from tracker.events.decoding import decode_records

# As a later version might: with other parameters, which shows at once, and another attribute, which shows in a poll.
MISFITS = {
    "parameters": "class Other(Fetcher.PartitionRecords):\n def __init__(self, *a, **k): super().__init__(*a, **k)\n"
    "Fetcher.PartitionRecords = Other",
    "attribute": "import consumers.kafka.wire.seam as seam; seam.Fetch = lambda: None",
}

# Without one of these, a guarantee would be lost.
NEEDED = [
    *("_client", "_closed", "_sender", "force_close", "_manager", "_conns", "throttle_delay", "_transaction_manager"),
    *("begin_commit", "wakeup", "_fetcher", "PartitionRecords", "_contains_abort_marker", "records_count"),
    *("_subscription", "_cluster", "topic_id", "_coordinator", "rejoining", "request_rejoin", "topic_partition"),
]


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


@pytest.mark.parametrize("is_compiled", [True, False])
def test_an_empty_fetch_keeps_the_epoch_by_which_a_rewritten_log_is_noticed(is_compiled, topic):
    topic.create().send(chain(0, 3))
    partition, fetching = TopicPartition(topic.name, 0), seam.Fetching()
    fetching.is_compiled = is_compiled
    with connect(KafkaConsumer, KafkaSettings.parse(topic.address)) as consumer:
        fetching.adopt(consumer)
        consumer.assign([partition])
        fetching.seek(consumer, partition, 3, 0)
        eventually(lambda: fetching.poll(consumer, 0.2) == {} and consumer.highwater(partition))
        assert consumer._subscription.assignment[partition].position.leader_epoch == 0


def test_only_the_version_that_is_tested_can_be_installed():
    required = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["dependencies"]
    assert [each.partition("]")[2] for each in required if "kafka-python" in each] == [f"=={kafka.__version__}"]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(pytest.param("run", name, marks=[pytest.mark.soak] * bool(at % 4)) for at, name in enumerate(NEEDED)),
        ("produce", "_sender"),
    ],
)
@pytest.mark.slow
def test_a_client_that_lacks_what_a_guarantee_needs_is_refused_at_the_start(command, name, tmp_path):
    """In a copy of the client the name is changed throughout, as a later version might."""
    shutil.copytree(Path(kafka.__file__).parent, tmp_path / "kafka")
    for path in list((tmp_path / "kafka").rglob("*.py")):
        if (changed := re.sub(rf"\b{name}\b", f"{name}_anew", text := path.read_text())) != text:
            path.write_text(changed)
        if path.stem == name:
            path.rename(path.with_stem(f"{name}_anew"))
    rest = ["-"] if command == "produce" else ["--port", "0", "--wait", "1s", "--state-dir", tmp_path / "state"]
    flags = ("--bootstrap-servers", "127.0.0.1:1", "--topic", "t", *rest)
    said = cli(command, *flags, stdin="a b\n", status=1, PYTHONPATH=str(tmp_path)).stderr
    assert re.fullmatch(rf"Error: kafka-python \S+ lacks .*\.{name}\b.*pip install 'kafka-python==3\.0\.13'\n", said)
    assert not (tmp_path / "state").exists()


def test_each_private_name_in_the_seam_is_checked_at_the_start_or_has_a_fall_back():
    with_fall_back = {"_replace_parser", "send_batch"}
    parts = [each for each in ast.parse(Path(seam.__file__).read_text()).body if hasattr(each, "name")]
    used = {
        node.attr
        for part in parts
        for node in ast.walk(part)
        if part.name not in with_fall_back and isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
        if ast.unparse(node.value) != "self"
    }
    assert used and used <= set(NEEDED) <= {name for names in seam._NEEDED.values() for name in names}
