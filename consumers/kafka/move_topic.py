"""The compacted topic of moves, which is the table of every node's home."""

import logging
import time
from collections.abc import Sequence
from contextlib import closing
from typing import ClassVar

import msgspec
from kafka import KafkaConsumer, TopicPartition
from kafka.errors import AuthorizationError, KafkaTimeoutError

from consumers.errors import WriteError
from consumers.kafka.clients import CLIENT_ERRORS, connect, ensure_topic
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.sinks import Record, TopicSink
from tracker.lifecycle.moves import HomeTable, Move, shown_time

log = logging.getLogger(__name__)

_SILENCE_SECONDS = 30


class _Home(msgspec.Struct):
    to: int


class MoveTopic(TopicSink[Move]):
    wishes: ClassVar[dict[str, str]] = {"cleanup.policy": "compact"}

    def __init__(self, settings: KafkaSettings, topic: str, state_id: str) -> None:
        super().__init__(settings, topic)
        self._state_id = state_id.encode()

    def record(self, item: Move) -> Record:
        return {
            "key": msgspec.json.encode([item["graph"], item["node"]]),
            "value": None if item["to"] is None else msgspec.json.encode(item),
            "headers": [("state_id", self._state_id), ("seq", b"%d" % item["seq"])],
        }

    def reconcile(self, tables: Sequence[HomeTable]) -> None:
        self.sync()
        try:
            found = self._read([table.graph for table in tables])
        except AuthorizationError:
            log.warning("This user may not read %s, so nodes that left unseen get no tombstone there.", self.name)
            found = {}
        except CLIENT_ERRORS as error:
            raise WriteError(self._cause(error)) from None
        for table in tables:
            former, ts = found.get(table.graph, {}), shown_time(table.clock)
            homes = dict(zip(table.names, table.ids.tolist(), strict=True))
            for node in homes | former:
                if (was := former.get(node)) != (home := homes.get(node)):
                    move: Move = {
                        "seq": table.seq,
                        "ts": ts,
                        "graph": table.graph,
                        "node": node,
                        "from": was,
                        "to": home,
                    }
                    self._unsent.append(record := self.record(move))
                    record["headers"].append(("restated", b"true"))
        self.sync()

    def _read(self, graphs: Sequence[str]) -> dict[str, dict[str, int]]:
        count, is_new, configured = ensure_topic(self._settings, self._topic, 1, self.wishes)
        if (policy := configured.get("cleanup.policy", "compact")) != "compact":
            log.warning("With cleanup.policy=%s, %s loses nodes that stay put. Set it to compact.", policy, self.name)
        found: dict[str, dict[str, int]] = {graph: {} for graph in graphs}
        if is_new:
            return found
        with closing(connect(KafkaConsumer, self._settings, enable_auto_commit=False)) as consumer:
            partitions = [TopicPartition(self._topic, number) for number in range(count)]
            consumer.assign(partitions)
            consumer.seek_to_beginning()
            ends, heard_at = consumer.end_offsets(partitions), time.monotonic()
            while any(consumer.position(partition) < end for partition, end in ends.items()):
                for records in consumer.poll(500).values():
                    heard_at = time.monotonic()
                    for record in records:
                        _note(record.key, record.value, found)
                if time.monotonic() - heard_at > _SILENCE_SECONDS:
                    raise KafkaTimeoutError
        return found


def _note(key: bytes | None, value: bytes | None, found: dict[str, dict[str, int]]) -> None:
    try:
        graph, node = msgspec.json.decode(key or b"", type=tuple[str, str])
        if value is None:
            found[graph].pop(node, None)
        else:
            found[graph][node] = msgspec.json.decode(value, type=_Home).to
    except (ValueError, msgspec.DecodeError, KeyError):
        pass  # another graph's, or no move
