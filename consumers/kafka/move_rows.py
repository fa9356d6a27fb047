"""What a topic of moves holds, as its readers would find it."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import msgspec
from kafka import KafkaConsumer, TopicPartition
from kafka.errors import KafkaTimeoutError

from consumers.kafka.clients import connect, key_hash
from consumers.kafka.settings import KafkaSettings

_SILENCE_SECONDS = 30

# By graph and node. A node that left has None.
Homes = dict[str, dict[str, int | None]]


class _Home(msgspec.Struct):
    to: int


class Rows(NamedTuple):
    """``spreads`` are the numbers of partitions under which each of their keys would be where it is."""

    homes: Homes
    spreads: set[int]


def read_rows(
    settings: KafkaSettings,
    topic: str,
    partitions: int,
    is_wanted: Callable[[str, dict[str, bytes]], bool],
    isolation: str = "read_uncommitted",
) -> Rows:
    """``is_wanted`` gets a record's graph and headers."""
    rows = Rows({}, set(range(1, partitions + 1)))
    for record in _records(settings, topic, partitions, isolation):
        try:
            graph, node = msgspec.json.decode(record.key or b"", type=tuple[str, str])
            home = record.value and msgspec.json.decode(record.value, type=_Home).to
        except (ValueError, msgspec.DecodeError):
            continue  # no move
        if is_wanted(graph, dict(record.headers)) or node in rows.homes.get(graph, ()):
            rows.homes.setdefault(graph, {})[node] = home or None
            if partitions > 1:
                hashed = key_hash(record.key)
                rows.spreads.difference_update([each for each in rows.spreads if hashed % each != record.partition])
    return rows


def _records(settings: KafkaSettings, topic: str, count: int, isolation: str) -> Iterator[Any]:
    with closing(connect(KafkaConsumer, settings, enable_auto_commit=False, isolation_level=isolation)) as consumer:
        partitions = [TopicPartition(topic, number) for number in range(count)]
        consumer.assign(partitions)
        consumer.seek_to_beginning()
        ends, heard_at = consumer.end_offsets(partitions), time.monotonic()
        while any(consumer.position(partition) < end for partition, end in ends.items()):
            for records in consumer.poll(200).values():
                heard_at = time.monotonic()
                yield from records
            if time.monotonic() - heard_at > _SILENCE_SECONDS:
                raise KafkaTimeoutError
