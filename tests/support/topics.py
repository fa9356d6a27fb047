"""A topic on a test broker, and the events that tests put there."""

import json
import subprocess
import uuid
from contextlib import closing
from functools import cached_property

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import CoordinatorLoadInProgressError, CoordinatorNotAvailableError

from consumers.kafka.reader import Subscription
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.source import KafkaSource
from replay_data.synthetic.planted import PlantedStream, Society, Step
from tests.support.broker import java_command
from tests.support.service import cli, eventually, read_lines, summary
from tracker.events.encoding import encode_lines
from tracker.events.model import EventBatch

WINDOW = ("--window", "600")
QUICK_TO_NOTICE = ("--kafka-option", "session_timeout_ms=4000", "--kafka-option", "heartbeat_interval_ms=300")


def edge(src, dst, **fields):
    return json.dumps({"src": src, "dst": dst, **fields}).encode()


def chain(start, stop):
    return [edge(node, node + 1) for node in range(start, stop)]


def eventful_lines(seed=0, windows=6, groups=8):
    """JSON Lines with every kind of change, and some deletes and reweights."""
    kinds = ("merge", "birth", "split", "death")
    script = [Step(kinds[number % 4], 600 * (1 + 0.8 * number)) for number in range(windows - 1)]
    stream = PlantedStream(script, Society(groups=groups, corrections=0.03), seed=seed)
    return encode_lines(EventBatch.concatenate(list(stream.batches(600 * windows))))[0].splitlines()


def replayed(folder, lines, *flags):
    """The summary, the communities as text, and the changes of an undisturbed replay."""
    events, output, changes = (folder / f"{name}-{uuid.uuid4().hex}.jsonl" for name in ("events", "found", "changes"))
    events.write_bytes(b"\n".join(lines))
    return (
        summary("replay", events, "--output", output, "--changes", changes, *flags),
        output.read_text(),
        read_lines(changes),
    )


def once_each(changes):
    """The changes without their repeats, which must be exact."""
    first = {}
    for change in changes:
        assert first.setdefault((change["graph"], change["seq"]), change) == change
    return [first[key] for key in sorted(first)]


def read_to_end(topic, position=None, settings=None, **options):
    """The numbers in ``src`` of the events that a source delivers from this position on, and its last position."""
    subscription = Subscription(settings or KafkaSettings.parse(topic.address), topic.name, **options)
    found = []
    with closing(KafkaSource([subscription], position, stop_at_end=True)) as source:
        while (deliveries := source.poll(0.1)) is not None:
            for delivery in deliveries:
                found += [int(event.src) for event in delivery.batches["default"]]
                position = delivery.position
    return found, position


class Topic:
    def __init__(self, address, name=None):
        self.address, self.name = address, name or f"test-{uuid.uuid4().hex[:12]}"
        self.flags = ("--bootstrap-servers", address, "--topic", self.name)

    @cached_property
    def admin(self):
        return KafkaAdminClient(bootstrap_servers=self.address)

    def close(self):
        if "admin" in vars(self):
            vars(self).pop("admin").close()

    def create(self, partitions=1, **configs):
        self.admin.create_topics(
            {self.name: {"num_partitions": partitions, "replication_factor": 1, "configs": configs}}
        )
        self.admin.wait_for_topics([self.name])
        return self

    def delete(self):
        self.admin.delete_topics([self.name])
        eventually(lambda: self.name not in self.admin.list_topics())

    def producer(self, **settings):
        return closing(KafkaProducer(bootstrap_servers=self.address, **{"linger_ms": 5} | settings))

    def send(self, values, partition=0, key=None, per_record=1, **settings):
        if per_record > 1:
            values = [b"\n".join(values[at : at + per_record]) for at in range(0, len(values), per_record)]
        with self.producer(**settings) as producer:
            for sent in [producer.send(self.name, value, key, partition=partition) for value in values]:
                sent.get()

    def send_from_java(self, lines, *transactions):
        """The lines ``KEY=VALUE``, once for each transaction, which is ``CODEC:commit`` or ``CODEC:abort``."""
        command = [*java_command(), "Send", self.address, self.name, *transactions]
        done = subprocess.run(command, input=lines, capture_output=True)
        assert done.returncode == 0, done.stderr[-4000:]

    def produce(self, source, *flags):
        return json.loads(cli("produce", source, *self.flags, "--json", *flags).stdout)

    def records(self, name=None):
        with KafkaConsumer(bootstrap_servers=self.address, auto_offset_reset="earliest") as consumer:
            partitions = [
                TopicPartition(name or self.name, n) for n in consumer.partitions_for_topic(name or self.name)
            ]
            consumer.assign(partitions)
            found, total = [], sum(consumer.end_offsets(partitions).values()) if partitions else 0
            while len(found) < total:
                found += [record for records in consumer.poll(1000).values() for record in records]
        return found

    def committed(self, group):
        try:
            offsets = self.admin.list_group_offsets([group])[group]
        except (CoordinatorNotAvailableError, CoordinatorLoadInProgressError):  # on a new broker
            return {}
        return {each.partition: at.offset for each, at in offsets.items() if each.topic == self.name}
