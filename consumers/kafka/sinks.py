"""Topics for changes and for rejected events."""

import contextlib
from collections import deque
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import msgspec
from kafka import KafkaProducer

from consumers.errors import WriteError
from consumers.kafka.clients import CLIENT_ERRORS, connect, ensure_topic
from consumers.kafka.settings import KafkaSettings
from consumers.outputs.sinks import dead_letter_details
from consumers.sources import RejectedEvent
from tracker.lifecycle.changes import Change

Item = TypeVar("Item")

# A dead letter may be a whole record that was refused for its size.
_MAX_MESSAGE_BYTES = 100 << 20
_MAX_UNCONFIRMED = 10_000
_TIMEOUTS = {"max_block_ms": 5000, "request_timeout_ms": 5000, "delivery_timeout_ms": 10_000}


class TopicSink(Generic[Item]):
    """Creates the topic if it is missing. It holds each item until the broker has confirmed it."""

    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        self.name = f"the topic {topic}"
        self._settings, self._topic = settings, topic
        self._producer: Any = None
        self._unsent: deque[Item] = deque()
        self._unconfirmed: deque[tuple[Any, Item]] = deque()
        self._last_items: Sequence[Item] | None = None

    def record(self, item: Item) -> dict[str, Any]:
        raise NotImplementedError

    def write(self, items: Sequence[Item]) -> None:
        if items is not self._last_items:
            self._last_items = items
            self._unsent.extend(items)
        self._push(_MAX_UNCONFIRMED)

    def sync(self) -> None:
        self._push(0)

    def close(self) -> None:
        if self._producer is not None:
            with contextlib.suppress(Exception):
                self._producer.close(timeout=1)
            self._producer = None

    def _push(self, allowed_unconfirmed: int) -> None:
        try:
            if self._unsent and self._producer is None:
                ensure_topic(self._settings, self._topic, 1, {"max.message.bytes": str(_MAX_MESSAGE_BYTES)})
                self._producer = connect(
                    KafkaProducer,
                    self._settings,
                    max_request_size=_MAX_MESSAGE_BYTES,
                    linger_ms=5,
                    **_TIMEOUTS,
                )
            while self._unsent:
                future = self._producer.send(self._topic, **self.record(self._unsent[0]))
                self._unconfirmed.append((future, self._unsent.popleft()))
            while self._unconfirmed and (
                len(self._unconfirmed) > allowed_unconfirmed or self._unconfirmed[0][0].is_done
            ):
                self._unconfirmed[0][0].get(timeout=15)
                self._unconfirmed.popleft()
        except CLIENT_ERRORS as error:
            # All from the failed one on go again, so that the last copies stand in order.
            self._unsent.extendleft(item for _, item in reversed(self._unconfirmed))
            self._unconfirmed.clear()
            self.close()
            raise WriteError(type(error).__name__) from None


class ChangeTopic(TopicSink[Change]):
    def record(self, item: Change) -> dict[str, Any]:
        return {"key": item["graph"].encode(), "value": msgspec.json.encode(item)}


class DeadLetterTopic(TopicSink[RejectedEvent]):
    def record(self, item: RejectedEvent) -> dict[str, Any]:
        headers = [(name, str(value).encode()) for name, value in dead_letter_details(item).items()]
        return {"key": item.key, "value": item.raw, "headers": headers}
