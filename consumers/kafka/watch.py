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
from consumers.kafka.clients import CLIENT_ERRORS, connect, explain, topic_fault, topic_settings
from consumers.kafka.settings import KafkaSettings

log = logging.getLogger(__name__)

_PROBE_SECONDS = 0.5
_ANSWER_SECONDS = 4
_REMIND_SECONDS = 60
_READ_UNCOMMITTED, _READ_COMMITTED = 0, 1


@dataclass(frozen=True)
class TopicState:
    """By partition: the first offset still kept, the end of what has been committed, and the records beyond it."""

    identity: str | None
    cluster: str | None
    starts: dict[int, int]
    ends: dict[int, int]
    held_back: dict[int, int]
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
        self._commit_has_failed = self._is_group_shared = False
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
                self._note(explain(self._settings, error))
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
            return topic_fault(self._topic, "read", for_code(topic["error_code"]))
        if leaderless := [each["partition_index"] for each in topic["partitions"] if each["leader_id"] < 0]:
            return f"partition {leaderless[0]} of {self._topic} has no leader"
        partitions = [TopicPartition(self._topic, each["partition_index"]) for each in topic["partitions"]]

        def offsets(spec: Any, isolation: int) -> dict[int, int]:
            found = admin.list_partition_offsets(dict.fromkeys(partitions, spec), isolation, 1000 * _ANSWER_SECONDS)
            return {each.partition: found[each].offset for each in partitions}

        starts = offsets(OffsetSpec.EARLIEST, _READ_COMMITTED)
        # In this order, records that arrive between the two requests do not count as held back.
        written, ends = offsets(OffsetSpec.LATEST, _READ_UNCOMMITTED), offsets(OffsetSpec.LATEST, _READ_COMMITTED)
        held_back = {number: max(0, written[number] - end) for number, end in ends.items()}
        identity = str(topic["topic_id"]) if str(topic.get("topic_id") or "").strip("0-") else None
        known = self.state if self.state and self.state.identity == identity else None
        if known is None:
            self._warn_of_risks(admin, identity)
        cluster = (known and known.cluster) or _cluster_id(admin)
        self.state = TopicState(identity, cluster, starts, ends, held_back, asked_at)
        return None

    def _warn_of_risks(self, admin: Any, identity: str | None) -> None:
        if identity is None:
            log.warning(
                "The broker gives %s no id, as Kafka does from 2.8 on. "
                "If the topic is deleted and created again, events may be skipped unnoticed.",
                self._topic,
            )
        if "compact" in topic_settings(admin, self._topic).get("cleanup.policy", ""):
            log.warning(
                "The topic %s is compacted, so events may be removed before they are read. "
                "That is safe only if each is a reweight or a delete, keyed by its edge.",
                self._topic,
            )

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
            self._check_lag_group(admin)
            results = admin.alter_group_offsets(self._lag_group, as_commit(self._topic, offsets))
            errors = [error.__name__ for error in results.values() if error.errno]
        except CLIENT_ERRORS as error:
            errors = [type(error).__name__]
        # A commit that failed may have been stored all the same.
        self._committed = {} if errors else offsets
        if errors and not self._commit_has_failed and "Coordinator" not in errors[0]:
            self._commit_has_failed = True
            log.warning(
                "Offsets cannot be committed to %r (%s). Only lag monitors miss them.",
                self._lag_group,
                errors[0],
            )

    def _check_lag_group(self, admin: Any) -> None:
        if self._committed and not self._is_group_shared:
            stored = admin.list_group_offsets([self._lag_group])[self._lag_group]
            ours = as_commit(self._topic, self._committed)
            if any(each in stored and stored[each].offset != at.offset for each, at in ours.items()):
                self._is_group_shared = True
                log.warning(
                    "Another process commits offsets of %s to %r, so lag monitors see a mix. "
                    "Give each deployment a --lag-group of its own.",
                    *(self._topic, self._lag_group),
                )


def _cluster_id(admin: Any) -> str | None:
    with contextlib.suppress(*CLIENT_ERRORS):
        return str(admin.describe_cluster()["cluster_id"] or "") or None
    return None


def as_commit(topic: str, offsets: dict[int, int]) -> dict[Any, Any]:
    return {TopicPartition(topic, partition): OffsetAndMetadata(at, "", -1) for partition, at in offsets.items()}


def _close(admin: Any) -> None:
    if admin is not None:
        with contextlib.suppress(Exception):
            admin.close()
