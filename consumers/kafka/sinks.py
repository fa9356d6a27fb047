"""Topics for changes and for rejected events."""

import logging
import zlib
from collections import deque
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

import msgspec
from kafka import KafkaProducer
from kafka.errors import (
    BrokerResponseError,
    CorruptRecordError,
    InvalidRecordError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
    SaslAuthenticationFailedError,
)

from consumers.errors import WriteError
from consumers.kafka.clients import CLIENT_ERRORS, connect, ensure_topic, explain
from consumers.kafka.confirming import DELIVERY, Confirming
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.wire.seam import close_producer
from consumers.outputs.sinks import dead_letter_details
from consumers.sources import RejectedEvent
from consumers.storage.state_id import StateId
from tracker.events.decoding import MAX_RECORD_BYTES
from tracker.lifecycle.changes import Change
from tracker.profiles.rules import Alert

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Record = dict[str, Any]

_MAX_UNCONFIRMED = 10_000
# More than the client puts into one batch by default.
_MAX_BATCH_RECORDS = 200
# Where a topic does not tell its limit. Event Hubs drops the connection at a request of about a megabyte.
_SAFE_REQUEST_BYTES = 1_000_000
# Event Hubs needs a request timeout of over 20 s.
_TIMEOUTS = {"max_block_ms": 5000, "request_timeout_ms": 25_000} | DELIVERY
_PATIENCE_SECONDS = 30
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)
# A compacted topic's answer to a record without a key, from Kafka 2.4 on and before.
_INVALID = (InvalidRecordError, CorruptRecordError)
_SHORTENED_BYTES = 256


class TopicSink(Generic[Item]):
    """Creates the topic if it is missing. It holds each record until the broker has confirmed it."""

    wishes: ClassVar[dict[str, str]] = {}
    batch_bytes: ClassVar[int] = 16 << 10

    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        self.name = f"the topic {topic}"
        self._settings, self._topic = settings, topic
        self._producer: Any = None
        self._partitions = 1
        self._confirming = Confirming(settings, topic, _PATIENCE_SECONDS, self._look)
        self._unsent: deque[Record] = deque()
        self._unconfirmed: deque[tuple[Any, Record]] = deque()
        self._last_items: Sequence[Item] | None = None

    def record(self, item: Item) -> Record:
        raise NotImplementedError

    def amend(self, records: deque[Record], refusal: Exception) -> bool:
        """Changes the first record, which the topic will never take as it is. False if there is no other way."""
        return False

    def write(self, items: Sequence[Item]) -> None:
        if items is not self._last_items:
            self._last_items = items
            self._unsent.extend(map(self.record, items))
        self._push(_MAX_UNCONFIRMED)

    def sync(self) -> None:
        self._push(0)

    def close(self) -> None:
        self._disconnect()

    def _connect(self) -> None:
        if self._producer is None:
            self._partitions, _, configured = ensure_topic(self._settings, self._topic, 1, self.wishes)
            self._producer = self._new_producer(configured)

    def _new_producer(self, configured: dict[str, str], **more: Any) -> Any:
        limit = int(configured.get("max.message.bytes", _SAFE_REQUEST_BYTES))
        sizes = {"max_request_size": limit, "batch_size": min(self.batch_bytes, limit // 2)}
        return connect(KafkaProducer, self._settings, linger_ms=5, metrics_enabled=False, **sizes, **_TIMEOUTS, **more)

    def _start(self, record: Record) -> Any:
        return self._producer.send(self._topic, **record)

    def _confirmed(self, record: Record) -> None:
        """The broker has it."""

    def _look(self) -> None:
        """Raises if there is no use in waiting on."""

    def _disconnect(self) -> None:
        """All from the first unconfirmed record on go again, so that the last copies stand in order."""
        self._unsent.extendleft(record for _, record in reversed(self._unconfirmed))
        self._unconfirmed.clear()
        if self._producer is not None:
            close_producer(self._producer)
            self._producer = None

    def _push(self, allowed_unconfirmed: int) -> None:
        to_send_alone = 0
        while self._unsent or self._unconfirmed:
            try:
                if not to_send_alone:
                    self._send(len(self._unsent), allowed_unconfirmed)
                    return
                self._send(1, 0)
                to_send_alone -= 1
            except CLIENT_ERRORS as error:
                # A batch fails as a whole, so a refusal is a record's own only if that went alone.
                is_own = len(self._unconfirmed) <= 1
                to_send_alone = 1 if is_own else min(len(self._unconfirmed), _MAX_BATCH_RECORDS)
                futures = [future for future, _ in self._unconfirmed]
                if futures or not isinstance(error, _TOO_LARGE):
                    self._disconnect()
                # The other records of a refused batch get an error of no kind.
                failures = [error, *(future.exception for future in futures)]
                is_lasting = any(isinstance(each, _TOO_LARGE + _INVALID) for each in failures)
                if not is_lasting or (is_own and not self.amend(self._unsent, error)):
                    raise WriteError(self._cause(error)) from None

    def _send(self, count: int, allowed_unconfirmed: int) -> None:
        if count:
            self._connect()
        for _ in range(count):
            try:
                future = self._start(self._unsent[0])
            except _TOO_LARGE:
                self._confirm(0)
                raise
            self._unconfirmed.append((future, self._unsent.popleft()))
        self._confirm(allowed_unconfirmed)

    def _confirm(self, allowed_unconfirmed: int) -> None:
        while self._unconfirmed and (len(self._unconfirmed) > allowed_unconfirmed or self._unconfirmed[0][0].is_done):
            self._confirming.wait(self._unconfirmed[0][0], self._producer)
            self._confirmed(self._unconfirmed.popleft()[1])

    def _cause(self, error: Exception) -> str:
        if isinstance(error, BrokerResponseError) and not isinstance(error, SaslAuthenticationFailedError):
            return f"Kafka refuses the records for {self._topic} ({type(error).__name__})"
        return f"for {self.name}, {explain(self._settings, error)}"


class ChangeTopic(TopicSink[Change | Alert]):
    """Of changes, or of alerts."""

    def __init__(self, settings: KafkaSettings, topic: str, state_id: StateId | None = None) -> None:
        super().__init__(settings, topic)
        self._state_id = state_id

    def record(self, item: Change | Alert) -> Record:
        headers = [("state_id", self._state_id.text.encode())] if self._state_id else []
        return {"key": item["graph"].encode(), "value": msgspec.json.encode(item), "headers": headers}


class DeadLetterTopic(TopicSink[RejectedEvent]):
    """No letter holds up the others: one that the topic refuses is given a key, or shortened, or at last left out."""

    # The largest value that is kept whole, with room for its key and headers.
    wishes: ClassVar[dict[str, str]] = {"max.message.bytes": str(MAX_RECORD_BYTES + (1 << 20))}

    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        super().__init__(settings, topic)
        self.shortened = 0
        self._needs_keys = False

    def record(self, item: RejectedEvent) -> Record:
        headers = [(name, str(value).encode()) for name, value in dead_letter_details(item).items()]
        record = {"key": item.key, "value": item.raw, "headers": headers}
        return _with_key(record) if self._needs_keys else record

    def amend(self, records: deque[Record], refusal: Exception) -> bool:
        record, headers = records[0], dict(records[0]["headers"])
        origin, cause = headers["origin"].decode(), type(refusal).__name__
        if isinstance(refusal, _INVALID) and not self._needs_keys:
            log.warning("Dead letters without a key get their place as one, as %s needs keys (%s).", self.name, cause)
            self._needs_keys = True
            for _ in range(len(records)):
                records.append(_with_key(records.popleft()))
        elif "shortened_from" not in headers:
            if not self.shortened:
                log.warning("The dead letter from %s is shortened, as %s refuses it (%s).", origin, self.name, cause)
            self.shortened += 1
            records[0] = {
                "key": record["key"] and record["key"][:_SHORTENED_BYTES],
                "value": record["value"][:_SHORTENED_BYTES],
                "headers": [*record["headers"], ("shortened_from", b"%d" % len(record["value"]))],
            }
        else:
            log.error(
                "The dead letter from %s is left out, as %s refuses even a short one (%s).", origin, self.name, cause
            )
            records.popleft()
        return True


def _with_key(record: Record) -> Record:
    if record["key"] is not None:
        return record
    headers = dict(record["headers"])
    # Events that are rejected after decoding have no offset, and compaction keeps only one letter for a key.
    return record | {"key": b"%s, %08x" % (headers["origin"], zlib.crc32(record["value"]))}
