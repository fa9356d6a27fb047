"""Watches a topic from a thread of its own: a consumer cannot tell a dead broker from a quiet one."""

import contextlib
import logging
import threading
import time
from dataclasses import dataclass
from typing import Any

from kafka import KafkaAdminClient, OffsetAndMetadata, TopicPartition
from kafka.admin import OffsetSpec
from kafka.errors import UnknownTopicOrPartitionError, for_code

from consumers.errors import ServiceError
from consumers.kafka.clients import CLIENT_ERRORS, connect, unreachable
from consumers.kafka.settings import KafkaSettings

log = logging.getLogger(__name__)

_PROBE_SECONDS = 0.5
_ANSWER_SECONDS = 4
_REMIND_SECONDS = 60
_READ_COMMITTED = 1


@dataclass(frozen=True)
class TopicState:
    """By partition: the first offset still kept, and the end of what has been committed."""

    identity: str | None
    starts: dict[int, int]
    ends: dict[int, int]
    asked_at: float


class TopicWatch:
    """``state`` is the last one seen. Offsets given to ``commit`` go to ``lag_group``, if there is one."""

    def __init__(self, settings: KafkaSettings, topic: str, lag_group: str | None = None) -> None:
        self.state: TopicState | None = None
        self.failure: ServiceError | None = None
        self._settings, self._topic, self._lag_group = settings, topic, lag_group
        self._problem: str | None = f"connecting to Kafka at {settings.bootstrap_servers}"
        self._told_at = self._answered_at = time.monotonic()
        self._offsets: dict[int, int] = {}
        self._committed: dict[int, int] = {}
        self._commit_has_failed = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="topic-watch", daemon=True)
        self._thread.start()

    def problem(self) -> str | None:
        if self._problem is None and time.monotonic() - self._answered_at > _ANSWER_SECONDS:
            return f"the Kafka broker at {self._settings.bootstrap_servers} does not answer"
        return self._problem

    def commit(self, offsets: dict[int, int]) -> None:
        self._offsets = offsets

    def close(self) -> None:
        self._closing.set()
        self._thread.join(0 if self.problem() else 2)

    def _run(self) -> None:
        admin = None
        while True:
            closing = self._closing.is_set()
            try:
                admin = admin or connect(KafkaAdminClient, self._settings, request_timeout_ms=1000 * _ANSWER_SECONDS)
                self._note(self._probe(admin))
                self._send_offsets(admin)
            except ServiceError as error:
                self.failure, closing = error, True
            except Exception as error:  # whatever the client raises, the next round starts with a new one
                self._note(unreachable(self._settings, error))
                _close(admin)
                admin = None
            if closing:
                _close(admin)
                return
            self._closing.wait(_PROBE_SECONDS)

    def _probe(self, admin: Any) -> str | None:
        asked_at = time.monotonic()
        (topic,) = admin.describe_topics([self._topic])
        if topic["error_code"] == UnknownTopicOrPartitionError.errno:
            return f"the topic {self._topic} does not exist at {self._settings.bootstrap_servers}"
        if topic["error_code"]:
            return f"the topic {self._topic} cannot be read ({for_code(topic['error_code']).__name__})"
        if leaderless := [each["partition_index"] for each in topic["partitions"] if each["leader_id"] < 0]:
            return f"partition {leaderless[0]} of {self._topic} has no leader"
        partitions = [TopicPartition(self._topic, each["partition_index"]) for each in topic["partitions"]]
        starts, ends = (
            admin.list_partition_offsets(dict.fromkeys(partitions, spec), _READ_COMMITTED, 1000 * _ANSWER_SECONDS)
            for spec in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
        )
        self.state = TopicState(
            str(topic["topic_id"]) if topic.get("topic_id") else None,
            {each.partition: starts[each].offset for each in partitions},
            {each.partition: ends[each].offset for each in partitions},
            asked_at,
        )
        return None

    def _note(self, problem: str | None) -> None:
        now = self._answered_at = time.monotonic()
        is_news = (problem or "").partition("(")[0] != (self._problem or "").partition("(")[0]
        if problem and (is_news or now - self._told_at > _REMIND_SECONDS):
            log.warning("Waiting: %s.", problem)
            self._told_at = now
        elif is_news:
            log.info("Reading %s from %s.", self._topic, self._settings.bootstrap_servers)
        self._problem = problem

    def _send_offsets(self, admin: Any) -> None:
        offsets = self._offsets
        if not self._lag_group or self._problem or offsets == self._committed:
            return
        try:
            results = admin.alter_group_offsets(self._lag_group, as_commit(self._topic, offsets))
            errors = [error.__name__ for error in results.values() if error.errno]
        except CLIENT_ERRORS as error:
            errors = [type(error).__name__]
        if not errors:
            self._committed = offsets
        elif not self._commit_has_failed and "Coordinator" not in errors[0]:
            self._commit_has_failed = True
            log.warning(
                "Offsets cannot be committed to %r (%s). Only lag monitors miss them.",
                self._lag_group,
                errors[0],
            )


def as_commit(topic: str, offsets: dict[int, int]) -> dict[Any, Any]:
    return {TopicPartition(topic, partition): OffsetAndMetadata(at, "", -1) for partition, at in offsets.items()}


def _close(admin: Any) -> None:
    if admin is not None:
        with contextlib.suppress(Exception):
            admin.close()
