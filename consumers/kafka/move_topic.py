"""The compacted topic of moves, which is the table of every node's home.

Each shard writes its own rows. In a group it does so in transactions under its partition's name, so that the broker
shuts a former owner out as soon as the new one begins.
"""

import json
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar

import msgspec
from kafka import KafkaAdminClient
from kafka.errors import AuthorizationError, KafkaError, UnknownTopicOrPartitionError

from consumers.errors import ServiceError, WriteError
from consumers.kafka.clients import CLIENT_ERRORS, connect, ensure_topic, key_hash
from consumers.kafka.move_rows import Homes, Rows, read_rows
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.sinks import Record, TopicSink
from consumers.kafka.wire.seam import begin_commit, close_producer
from consumers.sources import ONLY_SHARD
from consumers.storage.layout import TABLE_FILE
from consumers.storage.private import replace_text
from consumers.storage.state_id import StateId
from tracker.lifecycle.moves import HomeTable, Move, shown_time

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1
_LOOK_AFTER_FAILURE_SECONDS = 10
_GONE = "gone"
_MAX_UNCOMMITTED = 10_000
# Commits that only show readers what is there get one part in so many of the time.
_COMMIT_PARTS = 4
# Long enough for a slow quota. The next owner ends an open transaction at once.
_TRANSACTION_MS = 600_000
# A new cluster takes a few seconds to set its transactions up.
_FENCE_ATTEMPTS = 4
# Beside the partition's folder, where a former owner can still leave it.
_STALE_WRITE_FILE = "stale-write"


class MoveTopics:
    """What the shards of one process share. ``source`` is the topic of events."""

    def __init__(self, settings: KafkaSettings, topic: str, state_id: StateId, source: str) -> None:
        self.settings, self.topic, self.state_id, self.source = settings, topic, state_id, source
        self.can_fence = True
        self.writers = 0
        self.leftovers: Homes | None = None
        self._admin: Any = None
        self._identity: str | None = None
        self._look_at = 0.0

    def of_shard(self, number: int, folder: Path | None) -> "MoveTopic":
        self.writers += 1
        return MoveTopic(self, number, folder)

    def identity(self, *, at_once: bool = False) -> str | None:
        """It changes when the topic is deleted. None if the broker does not say."""
        if at_once or time.monotonic() > self._look_at:
            self._identity, pause = None, _LOOK_AFTER_FAILURE_SECONDS
            try:
                self._admin = self._admin or connect(KafkaAdminClient, self.settings, request_timeout_ms=4000)
                (topic,) = self._admin.describe_topics([self.topic])
                if topic["error_code"] in (0, UnknownTopicOrPartitionError.errno):
                    self._identity = _GONE if topic["error_code"] else str(topic.get("topic_id"))
                pause = _LOOK_SECONDS
            except CLIENT_ERRORS:
                self.close()
            self._look_at = time.monotonic() + pause
        return self._identity

    def close(self) -> None:
        if admin := self._admin:
            self._admin = None
            with suppress(Exception):
                admin.close()


class MoveTopic(TopicSink[Move]):
    wishes: ClassVar[dict[str, str]] = {"cleanup.policy": "compact"}
    # Once a batch is full, the client wakes its sender for every record.
    batch_bytes = 256 << 10

    def __init__(self, shared: MoveTopics, number: int, folder: Path | None) -> None:
        super().__init__(shared.settings, shared.topic)
        self._shared, self._folder, self._is_in_group = shared, folder, number != ONLY_SHARD
        self._source = (f"{shared.source}/{number}" if self._is_in_group else shared.source).encode()
        self._uncommitted: list[Record] = []
        self._is_fenced = self._is_in_transaction = self._has_written = False
        self._commit_at = 0.0
        note: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError):
            note = dict(json.loads((folder / TABLE_FILE).read_bytes())) if folder else {}
        self._is_in_doubt = note.get("topic") != self._topic
        # A key keeps to its partition, so those that are added later stay unused.
        self._spread: int | None = None if self._is_in_doubt else note.get("partitions")
        self._identity: str | None = None if self._is_in_doubt else note.get("topic_id")

    def record(self, item: Move) -> Record:
        state_id = self._shared.state_id.text.encode()
        return {
            "key": msgspec.json.encode([item["graph"], item["node"]]),
            "value": None if item["to"] is None else msgspec.json.encode(item),
            "headers": [("state_id", state_id), ("seq", b"%d" % item["seq"]), ("source", self._source)],
        }

    def write(self, items: Sequence[Move]) -> None:
        if self._is_in_group and items and items[0]["seq"] == 1 and items is not self._last_items:
            graph = items[0]["graph"]
            self._restate(graph, 0, None, {}, [self._leftovers().pop(graph, {})])
        super().write(items)
        if len(self._uncommitted) > _MAX_UNCOMMITTED:
            self.sync()

    def sync(self) -> None:
        super().sync()
        if self._is_in_transaction:
            began = time.monotonic()
            with self._as_write():
                self._confirming.wait(begin_commit(self._producer), self._producer)
            self._is_in_transaction, self._uncommitted = False, []
            self._commit_at = began + (time.monotonic() - began) * _COMMIT_PARTS * self._shared.writers

    def check(self, *, at_once: bool = False) -> None:
        if self._is_in_group and self._producer is None:
            with self._as_write():
                self._connect()
        if self._is_in_transaction and time.monotonic() > self._commit_at:
            self.sync()
        if self._is_replaced(at_once=at_once):
            self._disconnect()
        if self._folder and self._is_in_group and (mark := self._folder.with_name(_STALE_WRITE_FILE)).exists():
            self._doubt()
            mark.unlink()

    def take_doubt(self) -> bool:
        is_in_doubt, self._is_in_doubt = self._is_in_doubt, False
        return is_in_doubt

    def reconcile(self, tables: Sequence[HomeTable]) -> None:
        self.sync()
        graphs = {table.graph for table in tables}

        def is_ours(graph: str, headers: dict[str, bytes]) -> bool:
            return graph in graphs or (self._is_in_group and headers.get("source") == self._source)

        self._forget_note()
        with self._as_write():
            self._connect()
            # A reader may or may not see what a former owner left uncommitted.
            isolations = ("read_uncommitted", "read_committed")[: 1 + self._is_in_group]
            found = [self._read(is_ours, isolation) for isolation in isolations]
        self._place(found[0])
        views = [rows.homes for rows in found]
        for table in tables:
            homes = dict(zip(table.names, table.ids.tolist(), strict=True))
            former = [view.pop(table.graph, {}) for view in views]
            self._restate(table.graph, table.seq, shown_time(table.clock), homes, former)
        for graph in {graph for view in views for graph in view}:
            self._restate(graph, 0, None, {}, [view.get(graph, {}) for view in views])
        self.sync()
        if self._folder:
            note = {"topic": self._topic, "topic_id": self._identity, "partitions": self._spread}
            replace_text(self._folder / TABLE_FILE, json.dumps(note))

    def close(self) -> None:
        super().close()
        self._shared.writers -= 1
        self._shared.close()
        if self._has_written and not self._is_fenced and self._folder and not self._folder.exists():
            with suppress(OSError):
                self._folder.with_name(_STALE_WRITE_FILE).touch(0o600)

    def _restate(
        self, graph: str, seq: int, ts: float | None, homes: dict[str, int], views: list[dict[str, int | None]]
    ) -> None:
        for node in dict.fromkeys([*homes, *(node for view in views for node in view)]):
            home = homes.get(node)
            for was in [view.get(node) for view in views if view.get(node) != home][:1]:
                record = self.record({"seq": seq, "ts": ts, "graph": graph, "node": node, "from": was, "to": home})
                record["headers"].append(("restated", b"true"))
                self._unsent.append(record)

    def _leftovers(self) -> Homes:
        """The rows of former states that do not say which of our partitions they came from."""
        if self._shared.leftovers is None:
            ours, state_id = f"{self._shared.source}/".encode(), self._shared.state_id.text.encode()

            def is_foreign(_: str, headers: dict[str, bytes]) -> bool:
                return headers.get("state_id") != state_id and not headers.get("source", b"").startswith(ours)

            with self._as_write():
                self._shared.leftovers = self._read(is_foreign).homes
        return self._shared.leftovers

    def _read(self, is_wanted: Callable[[str, dict[str, bytes]], bool], isolation: str = "read_uncommitted") -> Rows:
        count = ensure_topic(self._settings, self._topic, 1, self.wishes)[0]
        try:
            return read_rows(self._settings, self._topic, count, is_wanted, isolation)
        except AuthorizationError:
            log.warning("This user may not read %s, so nodes that left unseen get no tombstone there.", self.name)
            return Rows({}, {self._spread or count})

    def _place(self, rows: Rows) -> None:
        if not rows.spreads:
            raise ServiceError(
                f"{self.name} has rows of one graph that were spread over different numbers of partitions, so a "
                "reader may end on an old one. Delete the topic, and it is written anew"
            )
        self._spread = self._spread if self._spread in rows.spreads else max(rows.spreads)

    def _is_replaced(self, *, at_once: bool = False) -> bool:
        identity = self._shared.identity(at_once=at_once)
        if None in (identity, self._identity) or identity == self._identity:
            return False
        log.warning("The table in %s is restated, as the topic has been deleted.", self.name)
        self._identity = self._spread = None
        self._doubt()
        return True

    def _doubt(self) -> None:
        self._forget_note()
        self._is_in_doubt = True

    def _forget_note(self) -> None:
        if self._folder:
            (self._folder / TABLE_FILE).unlink(missing_ok=True)

    def _look(self) -> None:
        if self._folder and not self._folder.exists():
            raise KafkaError("the partition has another owner")
        if self._is_replaced():
            raise UnknownTopicOrPartitionError

    def _new_producer(self, configured: dict[str, str], **more: Any) -> Any:
        if (policy := configured.get("cleanup.policy", "compact")) != "compact":
            log.warning("With cleanup.policy=%s, %s loses nodes that stay put. Set it to compact.", policy, self.name)
        self._is_replaced(at_once=True)
        self._identity = self._shared.identity() or self._identity
        if self._spread is None:
            everything = self._read(lambda *_: True) if self._partitions > 1 else Rows({}, {1})
            self._spread = max(everything.spreads, default=self._partitions)
        if self._spread < self._partitions:
            log.warning("Only %d partition(s) of %s are used, so that each key keeps its own.", self._spread, self.name)
        self._is_fenced = False
        if self._is_in_group and self._shared.can_fence and (producer := self._fenced_producer(configured)):
            self._is_fenced = True
            return producer
        return super()._new_producer(configured)

    def _fenced_producer(self, configured: dict[str, str]) -> Any:
        name = f"community-tracker/{self._topic}/{self._source.decode()}"
        for attempt in range(1, _FENCE_ATTEMPTS + 1):
            self._look()
            producer = super()._new_producer(configured, transactional_id=name, transaction_timeout_ms=_TRANSACTION_MS)
            try:
                producer.init_transactions()
                return producer
            except CLIENT_ERRORS as error:
                close_producer(producer)
                if attempt < _FENCE_ATTEMPTS and "Timeout" in type(error).__name__:
                    continue
                ensure_topic(self._settings, self._topic, 1, self.wishes)  # raises if the broker is just away
                log.warning(
                    "Kafka gives no transactions under the id %s (%s), so a former owner can write to %s. The table "
                    "is mended when it says that it has.",
                    *(name, type(error).__name__, self.name),
                )
                break
        self._shared.can_fence = False
        return None

    def _start(self, record: Record) -> Any:
        if self._is_in_group and not self._is_in_transaction:
            if self._folder and not self._folder.exists():  # only now is it sure that no later owner was shut out
                raise KafkaError("the partition has another owner")
            if self._is_fenced:
                self._producer.begin_transaction()
                self._is_in_transaction = True
        self._has_written = True
        partition = key_hash(record["key"]) % self._spread if self._spread and self._spread > 1 else 0
        return self._producer.send(self._topic, partition=partition, **record)

    def _confirmed(self, record: Record) -> None:
        if self._is_fenced:
            self._uncommitted.append(record)

    def _disconnect(self) -> None:
        """An open transaction is lost with its producer."""
        super()._disconnect()
        self._unsent.extendleft(reversed(self._uncommitted))
        self._is_in_transaction, self._uncommitted = False, []

    @contextmanager
    def _as_write(self) -> Iterator[None]:
        try:
            yield
        except CLIENT_ERRORS as error:
            self._disconnect()
            raise WriteError(self._cause(error)) from None
