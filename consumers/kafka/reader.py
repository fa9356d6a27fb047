"""What both ways of consuming share: a consumer that never skips a record without saying so."""

import contextlib
import logging
import time
from dataclasses import dataclass
from typing import Any

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import CorruptRecordError, OffsetOutOfRangeError, UnsupportedCodecError

from consumers.errors import ServiceError
from consumers.kafka.clients import CLIENT_ERRORS, connect
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.watch import TopicState, TopicWatch
from consumers.sources import Message, Position, Source

log = logging.getLogger(__name__)

_CONSUMER_DEFAULTS = {
    "auto_offset_reset": "none",
    "enable_auto_commit": False,
    "isolation_level": "read_committed",
    "allow_auto_create_topics": False,
    "metrics_enabled": False,
    "max_poll_records": 2000,
    "fetch_max_bytes": 8 << 20,
    # A resumed partition is not fetched until the open request returns.
    "fetch_max_wait_ms": 100,
    "metadata_max_age_ms": 5000,
}


@dataclass(frozen=True)
class Subscription:
    """``wait`` bounds the wait for the broker and the topic at the start."""

    settings: KafkaSettings
    topic: str
    accept_data_loss: bool = False
    wait: float | None = None


class TopicReader(Source):
    """After any error the consumer is made anew: kafka-python's can spin for ever once it has raised."""

    def __init__(self, subscription: Subscription, lag_group: str | None = None) -> None:
        self.subscription = subscription
        self.topic = subscription.topic
        self.watch = TopicWatch(subscription.settings, subscription.topic, lag_group)
        self.consumer: Any = None
        self._began = time.monotonic()
        self._error: str | None = None
        self._distrust_before = 0.0

    def read(self, state: TopicState, timeout: float) -> list[Message] | None:
        raise NotImplementedError

    def poll(self, timeout: float) -> list[Message] | None:
        state, wait = self.watch.state, self.subscription.wait
        if self.watch.failure:
            raise self.watch.failure
        if state is None and wait is not None and time.monotonic() - self._began > wait:
            raise ServiceError(self.problem())
        if state is None or state.asked_at < self._distrust_before:
            time.sleep(timeout / 5)
            return []
        try:
            messages = self.read(state, timeout)
        except (CorruptRecordError, UnsupportedCodecError) as error:
            raise ServiceError(f"the topic {self.topic} holds records that cannot be unpacked: {error}") from None
        except CLIENT_ERRORS as error:
            problem = f"the topic {self.topic} cannot be read ({type(error).__name__})"
            if problem != self._error and not isinstance(error, OffsetOutOfRangeError):
                log.warning("Waiting: %s.", problem)
            self._error = problem
            self.start_over()
            return []
        self._error = None
        return messages

    def problem(self) -> str | None:
        return self.watch.problem() or self._error

    def close(self) -> None:
        self.watch.close()
        self._close_consumer()

    def new_consumer(self, **settings: Any) -> Any:
        return connect(KafkaConsumer, self.subscription.settings, **_CONSUMER_DEFAULTS, **settings)

    def start_over(self) -> None:
        """Drop the consumer, and read on only after a new look at the topic."""
        self._close_consumer()
        self._distrust_before = time.monotonic()

    def fetch(self, identity: str | None, timeout: float) -> dict[int, list[Any]]:
        polled = self.consumer.poll(timeout_ms=int(1000 * timeout))
        # Between two looks the topic may have been replaced. The client has no public word for this.
        fetched_from = self.consumer._cluster.topic_id(self.topic)
        if polled and identity and fetched_from and str(fetched_from) != identity:
            self.start_over()
            return {}
        return {each.partition: records for each, records in polled.items()}

    def partition(self, number: int) -> Any:
        return TopicPartition(self.topic, number)

    def is_same_topic(self, position: Position, state: TopicState) -> bool:
        """False only if the loss has been accepted."""
        if position["topic"] != self.topic:
            self.lose_data(f"the state was built from the topic {position['topic']}, not {self.topic}")
        elif position["topic_id"] and state.identity and position["topic_id"] != state.identity:
            self.lose_data(f"the topic {self.topic} has been deleted and created again since the state was built")
        else:
            return True
        return False

    def available(self, partition: int, offset: int, state: TopicState) -> int:
        """The offset, or if it is gone and that has been accepted, the first one that is left."""
        start, end = state.starts[partition], state.ends[partition]
        if offset < start:
            self.lose_data(
                f"offsets {offset} to {start - 1} of partition {partition} of {self.topic} were deleted, by "
                "retention or by hand, before they were read"
            )
        elif offset > end:
            self.lose_data(
                f"partition {partition} of {self.topic} ends at offset {end}, and the state has read up to "
                f"{offset}: the log has been cut back"
            )
        return min(max(offset, start), end)

    def lose_data(self, what: str) -> None:
        if not self.subscription.accept_data_loss:
            raise ServiceError(f"{what}. Rebuild with an empty --state-dir, or go on knowingly with --accept-data-loss")
        log.error("DATA LOSS, accepted: %s.", what)

    def _close_consumer(self) -> None:
        if self.consumer is not None:
            with contextlib.suppress(Exception):
                self.consumer.close(autocommit=False, timeout_ms=1000)
            self.consumer = None
