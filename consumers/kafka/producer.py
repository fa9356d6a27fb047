"""Timelines, sent to a topic."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
from kafka import KafkaProducer
from kafka.errors import KafkaTimeoutError
from numpy.typing import NDArray

from consumers.errors import ServiceError
from consumers.kafka.clients import CLIENT_ERRORS, connect, ensure_topic, unreachable
from consumers.kafka.settings import KafkaSettings
from tracker.events.encoding import encode_lines
from tracker.events.model import EventBatch, Op

# Under a broker's default limit of one megabyte.
_MAX_RECORD_BYTES = 900_000
# The client has no limit of its own on what it holds.
_MAX_UNCONFIRMED_BYTES = 8 << 20
_RECORD_OVERHEAD_BYTES = 500


@dataclass
class Sent:
    topic: str
    partitions: int
    created: bool
    events: int = 0
    records: int = 0


class TimelineProducer:
    """With a ``graph``, that is every record's key. Without, each edge always goes to the same partition."""

    def __init__(self, settings: KafkaSettings, topic: str, partitions: int | None, graph: str | None) -> None:
        try:
            self.sent = Sent(topic, *ensure_topic(settings, topic, partitions or 1))
            self._producer = connect(KafkaProducer, settings, linger_ms=5, batch_size=256 << 10, metrics_enabled=False)
        except CLIENT_ERRORS as error:
            is_refusal = getattr(error, "errno", None) and not isinstance(error, OSError | KafkaTimeoutError)
            cause = (
                f"{topic} cannot be created ({type(error).__name__})" if is_refusal else unreachable(settings, error)
            )
            raise ServiceError(cause) from None
        self._key = None if graph is None else graph.encode()
        self._unconfirmed: deque[tuple[Any, int, int]] = deque()
        self._unconfirmed_bytes = 0

    def send(self, batches: Iterable[EventBatch], events_per_record: int, stop: threading.Event) -> Sent:
        """Returns once the broker has confirmed all that was sent."""
        try:
            for batch in batches:
                for partition, own in self._by_partition(batch):
                    for value, events in _records(own, events_per_record):
                        self._send(value, events, partition)
                if stop.is_set():
                    break
            self._confirm(0)
        except CLIENT_ERRORS as error:
            raise ServiceError(
                f"sending to {self.sent.topic} failed ({type(error).__name__}) after {self.sent.events:,} events "
                "were confirmed; some of the next may have arrived too"
            ) from None
        finally:
            self._producer.close(timeout=1)
        return self.sent

    def _send(self, value: bytes, events: int, partition: int | None) -> None:
        # The record gets the present as its time, since retention would delete one stamped 2001.
        future = self._producer.send(self.sent.topic, value, self._key, partition=partition)
        self._unconfirmed.append((future, events, len(value) + _RECORD_OVERHEAD_BYTES))
        self._unconfirmed_bytes += len(value) + _RECORD_OVERHEAD_BYTES
        self._confirm(_MAX_UNCONFIRMED_BYTES)

    def _confirm(self, allowed_bytes: int) -> None:
        while self._unconfirmed and (self._unconfirmed_bytes > allowed_bytes or self._unconfirmed[0][0].is_done):
            future, events, size = self._unconfirmed.popleft()
            future.get()
            self._unconfirmed_bytes -= size
            self.sent.events += events
            self.sent.records += 1

    def _by_partition(self, batch: EventBatch) -> Iterator[tuple[int | None, EventBatch]]:
        if self._key is not None or self.sent.partitions == 1:
            yield None if self._key is not None else 0, batch
            return
        batch = batch.compacted()
        hashes = np.array([crc32(name.encode()) for name in batch.names], np.uint64)
        mixed = (hashes[batch.src] + hashes[batch.dst]) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
        partitions: NDArray[np.uint64] = mixed % np.uint64(self.sent.partitions)
        if np.any(batch.op == Op.DELETE_NODE):
            raise ServiceError(
                f"the source deletes nodes, which only one partition keeps in order with their edges, and "
                f"{self.sent.topic} has {self.sent.partitions}. Send it with --graph NAME, or to another topic"
            )
        for partition in np.unique(partitions).tolist():
            yield partition, batch[partitions == partition]


def _records(batch: EventBatch, events_per_record: int) -> Iterator[tuple[bytes, int]]:
    text, line_ends = encode_lines(batch)
    starts = [0, *line_ends.tolist()]
    first = 0
    while first < len(batch):
        stop = min(first + events_per_record, len(batch))
        if starts[stop] - starts[first] > _MAX_RECORD_BYTES:
            stop = int(np.searchsorted(line_ends, starts[first] + _MAX_RECORD_BYTES))
        yield text[starts[first] : starts[stop] - 1], stop - first
        first = stop
