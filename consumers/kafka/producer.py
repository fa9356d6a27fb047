"""Timelines, sent to a topic."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
from kafka import KafkaProducer, TopicPartition
from kafka.errors import AuthorizationError
from numpy.typing import NDArray

from consumers.errors import ServiceError
from consumers.kafka.clients import CLIENT_ERRORS, connect, ensure_topic, explain, key_hash, topic_fault
from consumers.kafka.confirming import DELIVERY, Confirming
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.wire.batches_core import write_records
from consumers.kafka.wire.seam import close_producer, send_batch
from tracker.engine.repeats import Repeats
from tracker.engine.rows import Rows
from tracker.events.encoding import encode_lines
from tracker.events.inputs_mapper import MAPPED_KEY
from tracker.events.model import EventBatch, Op

# Under a broker's default limit of one megabyte.
_MAX_RECORD_BYTES = 900_000
# The client has no limit of its own on what it holds.
_MAX_UNCONFIRMED_BYTES = 8 << 20
_FUTURE_BYTES = 500
_BATCH_BYTES = 256 << 10
# Event Hubs takes requests of under a megabyte.
_PRODUCER_DEFAULTS = {"max_request_size": 1_000_000, "metrics_enabled": False} | DELIVERY
_PATIENCE_SECONDS = 120
_MAPPED = f',"{MAPPED_KEY}":true'.encode()


@dataclass
class Sent:
    topic: str
    partitions: int
    created: bool
    events: int = 0
    records: int = 0


class TimelineProducer:
    """With a ``graph``, that is every record's key. Without, each edge always goes to the same partition."""

    def __init__(
        self, settings: KafkaSettings, topic: str, partitions: int | None, graph: str | None, *, is_mapped: bool = False
    ) -> None:
        try:
            count, created, configured = ensure_topic(settings, topic, partitions or 1)
            limit = int(configured.get("max.message.bytes", _MAX_RECORD_BYTES))
            limit = min(limit, settings.options.get("max_request_size", limit))
            self._batch_bytes = settings.options.get("batch_size", min(_BATCH_BYTES, limit * 9 // 10))
            self._producer = connect(
                KafkaProducer, settings, linger_ms=5, batch_size=self._batch_bytes, **_PRODUCER_DEFAULTS
            )
            self._producer.partitions_for(topic)
        except CLIENT_ERRORS as error:
            raise ServiceError(explain(settings, error)) from None
        self.sent = Sent(topic, count, created)
        self._is_compiled, self._is_mapped = True, is_mapped
        self._confirming = Confirming(settings, topic, _PATIENCE_SECONDS)
        self._repeats, self._rows = Repeats(), Rows()
        self._key = None if graph is None else graph.encode()
        self._unconfirmed: deque[tuple[Any, int, int, int]] = deque()
        self._unconfirmed_bytes = 0

    def send(self, batches: Iterable[EventBatch], events_per_record: int, stop: threading.Event) -> Sent:
        """Returns once the broker has confirmed all that was sent."""
        try:
            for batch in map(self._rows.as_plain_events, batches):
                if batch.ids is not None:  # they are not sent, so the repeats are dropped here
                    batch = batch[self._repeats.are_new(batch.ids)]
                for partition, own in self._by_partition(batch):
                    self._send(own, events_per_record, partition)
                if stop.is_set():
                    break
            self._confirm(0)
        except CLIENT_ERRORS as error:
            if isinstance(error, AuthorizationError) and not self.sent.events:
                raise ServiceError(topic_fault(self.sent.topic, "written", type(error))) from None
            raise ServiceError(
                f"sending to {self.sent.topic} failed ({type(error).__name__}) after {self.sent.events:,} events "
                "were confirmed; some of the next may have arrived too"
            ) from None
        finally:
            close_producer(self._producer)
        return self.sent

    def _send(self, batch: EventBatch, events_per_record: int, partition: int) -> None:
        """A record gets the present as its time, since retention would delete one stamped 2001."""
        text, line_ends = encode_lines(batch)
        if self._is_mapped:
            text = text.replace(b"}\n", _MAPPED + b"}\n")
            line_ends = line_ends + len(_MAPPED) * np.arange(1, len(line_ends) + 1)
        line_starts = np.append(0, line_ends)
        firsts = _first_events(line_starts, events_per_record)
        starts, stops = line_starts[firsts[:-1]], line_starts[firsts[1:]] - 1
        done = 0
        while done < len(starts):
            if self._is_compiled:
                data, count = write_records(text, starts[done:], stops[done:], self._key, self._batch_bytes)
                future = send_batch(self._producer, TopicPartition(self.sent.topic, partition), data, count)
                self._is_compiled = future is not None
            if not self._is_compiled:
                data, count = text[starts[done] : stops[done]], 1
                future = self._producer.send(self.sent.topic, data, self._key, partition=partition)
            size = len(data) + _FUTURE_BYTES
            self._unconfirmed.append((future, int(firsts[done + count] - firsts[done]), count, size))
            self._unconfirmed_bytes += size
            self._confirm(_MAX_UNCONFIRMED_BYTES)
            done += count

    def _confirm(self, allowed_bytes: int) -> None:
        while self._unconfirmed and (self._unconfirmed_bytes > allowed_bytes or self._unconfirmed[0][0].is_done):
            future, events, records, size = self._unconfirmed.popleft()
            self._confirming.wait(future, self._producer)
            self._unconfirmed_bytes -= size
            self.sent.events += events
            self.sent.records += records

    def _by_partition(self, batch: EventBatch) -> Iterator[tuple[int, EventBatch]]:
        if self._key is not None or self.sent.partitions == 1:
            yield key_hash(self._key or b"") % self.sent.partitions, batch
            return
        batch = batch.compacted()
        hashes = np.array([crc32(name.encode()) for name in batch.names], np.uint64)
        mixed = (hashes[batch.src] + hashes[batch.dst]) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
        partitions: NDArray[np.uint64] = mixed % np.uint64(self.sent.partitions)
        if np.isin(batch.op, (Op.DELETE_NODE, Op.MERGE_NODE)).any():
            raise ServiceError(
                f"the source deletes or merges nodes, which only one partition keeps in order with their edges, and "
                f"{self.sent.topic} has {self.sent.partitions}. Send it with --graph NAME, or to another topic"
            )
        for partition in np.unique(partitions).tolist():
            yield partition, batch[partitions == partition]


def _first_events(line_starts: NDArray[np.int64], events_per_record: int) -> NDArray[np.int64]:
    """The number of each record's first event, and last the number of events."""
    count = len(line_starts) - 1
    even = np.append(np.arange(0, count, min(events_per_record, count + 1)), count)
    if np.diff(line_starts[even]).max(initial=0) <= _MAX_RECORD_BYTES:
        return even
    firsts = [0]
    while (first := firsts[-1]) < count:
        fitting = int(np.searchsorted(line_starts, line_starts[first] + _MAX_RECORD_BYTES, "right")) - 1
        firsts.append(min(first + events_per_record, fitting))
    return np.array(firsts)
