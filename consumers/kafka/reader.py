"""What both ways of consuming share: a consumer that never skips a record without saying so."""

import contextlib
import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import (
    CorruptRecordError,
    IllegalStateError,
    LogTruncationError,
    OffsetOutOfRangeError,
    UnsupportedCodecError,
)

from consumers.errors import ServiceError
from consumers.kafka.clients import CLIENT_ERRORS, connect, topic_fault
from consumers.kafka.formats.registry import RegistryDownError, SchemaRegistry
from consumers.kafka.formats.values import ValueDecoder
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.starting import EARLIEST, LATEST, Offsets, StartNote
from consumers.kafka.watch import TopicState, TopicWatch
from consumers.kafka.wire.records import NO_EPOCH, Records
from consumers.kafka.wire.seam import Fetching
from consumers.sources import ONLY_SHARD, Message, Position, Source
from tracker.events.fields import FieldMapping
from tracker.times import parse_time

log = logging.getLogger(__name__)

_ASK_REGISTRY_EVERY_SECONDS = 1.0
# A fetch costs milliseconds whatever it brings. So after a small one, the next records get a moment to gather.
_SMALL_FETCH_BYTES = 256 << 10
_GATHERING_SECONDS = 0.02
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
    """``wait`` bounds the wait for the broker and the topic at the start. ``start_from`` is from ``parse_start``."""

    settings: KafkaSettings
    topic: str
    accept_data_loss: bool = False
    wait: float | None = None
    start_from: str | None = None
    mapping: FieldMapping | None = None
    registry: SchemaRegistry | None = None
    is_at_once: bool = False


class TopicReader(Source):
    """After any error the consumer is made anew: kafka-python's can spin for ever once it has raised."""

    def __init__(self, subscription: Subscription, state_dir: Path | None, lag_group: str | None = None) -> None:
        self.subscription = subscription
        self.topic = subscription.topic
        self.watch = TopicWatch(subscription.settings, subscription.topic, lag_group)
        self.consumer: Any = None
        # By partition, the offset from which the broker's log differs from what was read, if it can tell.
        self.rewritten: dict[int, int | None] = {}
        self.decoder = ValueDecoder(subscription.mapping, subscription.registry, self.topic)
        self._awaited_schemas: set[int] = set()
        self._ask_registry_at = self._fetch_again_at = 0.0
        self._fetching = Fetching()
        self._start_note = StartNote(state_dir, self.topic)
        self._first_state: TopicState | None = None
        self._began = time.monotonic()
        self.error: str | None = None
        self._deferred: Exception | None = None
        self._has_fetched = False
        self._distrust_before = 0.0

    def read(self, state: TopicState, timeout: float) -> list[Message] | None:
        raise NotImplementedError

    def poll(self, timeout: float) -> list[Message] | None:
        state, wait = self.watch.state, self.subscription.wait
        if self.watch.failure:
            raise self.watch.failure
        is_shut_out = state is None or (self.error is not None and not self._has_fetched)
        if is_shut_out and wait is not None and time.monotonic() - self._began > wait:
            raise ServiceError(self.problem())
        if state is None or state.asked_at < self._distrust_before or not self._has_schemas():
            time.sleep(timeout / 5)
            return []
        self._first_state = self._first_state or state
        try:
            deferred, self._deferred = self._deferred, None
            if deferred:
                raise deferred
            return self.read(state, timeout)
        except (CorruptRecordError, UnsupportedCodecError) as error:
            raise ServiceError(f"the topic {self.topic} holds records that cannot be unpacked: {error}") from None
        except CLIENT_ERRORS as error:
            problem = topic_fault(self.topic, "read", type(error))
            if isinstance(error, LogTruncationError):
                self.rewritten |= {each.partition: at and at.offset for each, at in error.divergent_offsets.items()}
            elif problem != self.error and not isinstance(error, OffsetOutOfRangeError):
                log.warning("Waiting: %s.", problem)
            self.error = problem
            self.start_over()
            return []

    def problem(self) -> str | None:
        return self.fault() or (None if self._has_fetched else f"waiting for the first fetch from {self.topic}")

    def fault(self) -> str | None:
        return self.watch.problem() or self.error

    def held_back(self, shard: int) -> dict[int | str, int]:
        held = self.watch.state.held_back if self.watch.state else {}
        return {number: count for number, count in held.items() if shard in (ONLY_SHARD, number)}

    def close(self) -> None:
        self.watch.close()
        self._close_consumer()

    def new_consumer(self, **settings: Any) -> Any:
        consumer = connect(KafkaConsumer, self.subscription.settings, **_CONSUMER_DEFAULTS, **settings)
        self._fetching.adopt(consumer)
        return consumer

    def start_over(self) -> None:
        """Drop the consumer, and read on only after a new look at the topic."""
        self._close_consumer()
        self._distrust_before = time.monotonic()

    def seek(self, number: int, offset: int, epoch: int) -> None:
        self._fetching.seek(self.consumer, self.partition(number), offset, epoch)

    def fetch(self, identity: str | None, timeout: float) -> dict[int, list[Records]]:
        time.sleep(max(self._fetch_again_at - time.monotonic(), 0))
        began, polled = time.monotonic(), self._fetching.poll(self.consumer, timeout)
        if 0 < sum(len(part.text) for each in polled.values() for part in each) < _SMALL_FETCH_BYTES:
            self._fetch_again_at = began + _GATHERING_SECONDS
        # Between two looks the topic may have been replaced.
        if polled and identity and self._fetching.topic_id(self.consumer, self.topic) not in (None, identity):
            self.start_over()
            return {}
        self._awaited_schemas = {n for each in polled.values() for part in each for n in part.schemas(self.decoder)}
        if not self._has_schemas():
            self.start_over()  # the records come again once the registry answers
            return {}
        if self.error or not self._has_fetched:
            # Only the answer to a fetch tells the client of a partition's end. A rebalance may take one meanwhile.
            with contextlib.suppress(KeyError, IllegalStateError):
                if any(self.consumer.highwater(each) is not None for each in self.consumer.assignment()):
                    self.error, self._has_fetched = None, True
        return polled

    def position_past_markers(self, number: int) -> int:
        """The client's own parser passes transaction markers without a word. 0 if there is nothing to tell.

        This never raises, as what the same poll brought from other partitions has yet to be delivered.
        """
        try:
            return int(self.consumer.position(self.partition(number), timeout_ms=0) or 0)
        except LogTruncationError as error:  # the client tells of it only once
            self._deferred = error
        except (*CLIENT_ERRORS, KeyError):
            pass
        return 0

    def partition(self, number: int) -> Any:
        return TopicPartition(self.topic, number)

    def naming(self, state: TopicState) -> Position:
        """The part of a position that says which topic it is in."""
        return {"topic": self.topic, "topic_id": state.identity, "cluster_id": state.cluster}

    def is_in_topic(self, position: Position | None, state: TopicState | None) -> bool:
        if not position or state is None or position.get("topic") != self.topic:
            return False
        if position["topic_id"] and state.identity:
            return bool(position["topic_id"] == state.identity)
        return not _is_other_cluster(position, state)

    def first_offsets(self, position: Position | None, state: TopicState, numbers: Iterable[int]) -> Offsets:
        """Where these partitions begin, for a position that is not in this topic. Raises if that would hide a loss."""
        start = self.subscription.start_from
        if position and "topic" in position and not self._may_move(position, state):
            self._start_note.forget()
            start = None
        topic = [self.topic, state.identity or state.cluster]
        noted = self._start_note.offsets(topic, start, lambda: self._offsets_at(start, state), position is None)
        offsets = {number: noted.get(number, state.starts[number]) for number in numbers}
        places = ", ".join(f"offset {offset} of partition {number}" for number, offset in sorted(offsets.items()))
        log.info("Starting %s at %s.", self.topic, places)
        if start != LATEST and (cut := [n for n, offset in offsets.items() if 0 < offset == state.starts[n]]):
            log.warning(
                "The beginning of %s has been deleted: partition %d starts at offset %d. Earlier events are not read.",
                *(self.topic, min(cut), offsets[min(cut)]),
            )
        return offsets

    def ends_of_load(self, state: TopicState) -> Offsets:
        """Call after ``first_offsets``."""
        return self._start_note.ends_of_load([self.topic, state.identity or state.cluster], state.ends)

    def available(self, number: int, offset: int, epoch: int, state: TopicState) -> tuple[int, int]:
        """The offset and its epoch, or if the log has lost it and that has been accepted, the nearest place left."""
        start, end = state.starts[number], state.ends[number]
        if number in self.rewritten:
            differs_from = self.rewritten.pop(number)
            if differs_from is None or differs_from < offset:
                where = "" if differs_from is None else f" to offset {differs_from}"
                self.lose_data(
                    f"partition {number} of {self.topic} has been cut back{where} under a new leader, and the state "
                    f"has read up to {offset}: it holds events that the log has lost"
                )
                offset, epoch = offset if differs_from is None else differs_from, NO_EPOCH
        if offset < start:
            self.lose_data(
                f"offsets {offset} to {start - 1} of partition {number} of {self.topic} were deleted, by "
                "retention or by hand, before they were read"
            )
            return start, NO_EPOCH
        if offset > end:
            self.lose_data(
                f"partition {number} of {self.topic} ends at offset {end}, and the state has read up to "
                f"{offset}: the log has been cut back"
            )
        return min(offset, end), epoch

    def lose_data(self, what: str, advice: str = "Rebuild") -> None:
        if not self.subscription.accept_data_loss:
            raise ServiceError(
                f"{what}. {advice} with an empty --state-dir, or go on knowingly with --accept-data-loss"
            )
        log.error("DATA LOSS, accepted: %s.", what)

    def _has_schemas(self) -> bool:
        if not self._awaited_schemas:
            return True
        if time.monotonic() < self._ask_registry_at:
            return False
        try:
            self.decoder.look_up(self._awaited_schemas)
        except RegistryDownError as error:
            if str(error) != self.error:
                log.warning("Waiting: %s.", error)
            self.error, self._ask_registry_at = str(error), time.monotonic() + _ASK_REGISTRY_EVERY_SECONDS
            return False
        self._awaited_schemas = set()
        return True

    def _may_move(self, position: Position, state: TopicState) -> bool:
        """False only if the loss has been accepted. A --start-from that was left in place must not excuse one."""
        assert self._first_state is not None
        was_replaced_meanwhile = self._first_state.identity != state.identity
        # Positions of format 1 name no cluster. Their release had no --start-from, so this one is meant.
        may_be_elsewhere = "cluster_id" not in position and self.subscription.start_from
        if position["topic"] != self.topic:
            what = f"the state was built from the topic {position['topic']}, not {self.topic}"
        elif not was_replaced_meanwhile and (_is_other_cluster(position, state) or may_be_elsewhere):
            what = f"the state was built from the topic {self.topic} of another cluster"
        else:
            self.lose_data(f"the topic {self.topic} has been deleted and created again since the state was built")
            return False
        if self.subscription.start_from is None:
            self.lose_data(what, "Move it with --start-from, rebuild")
            return False
        log.warning("Moving, as %s. Reading goes on from %s.", what, self.subscription.start_from)
        return True

    def _offsets_at(self, start: str | None, state: TopicState) -> Offsets:
        if start in (None, EARLIEST):
            return {}
        if start == LATEST:
            return state.ends
        assert start is not None
        milliseconds = max(0, round(1000 * parse_time(start)))
        found = self.consumer.offsets_for_times({self.partition(number): milliseconds for number in state.ends})
        return {each.partition: at.offset if at else state.ends[each.partition] for each, at in found.items()}

    def _close_consumer(self) -> None:
        if self.consumer is not None:
            with contextlib.suppress(Exception):
                self.consumer.close(autocommit=False, timeout_ms=1000)
            self.consumer = None


def _is_other_cluster(position: Position, state: TopicState) -> bool:
    return bool(position.get("cluster_id") and state.cluster and position["cluster_id"] != state.cluster)
