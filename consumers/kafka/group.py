"""The partitions that a consumer group gives this worker, with a graph for each record key."""

import contextlib
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kafka import ConsumerRebalanceListener

from consumers.kafka.clients import CLIENT_ERRORS
from consumers.kafka.reader import Subscription, TopicReader
from consumers.kafka.records import decode, rejected
from consumers.kafka.watch import TopicState, as_commit
from consumers.sources import Delivery, Gained, Lost, Message, Position, RejectedEvent
from consumers.storage.ownership import home_partition
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.quoting import quoted

MAX_GRAPH_NAME_BYTES = 256
# A worker that has woken from a freeze needs a heartbeat or two to learn that it is out of the group.
_RECLAIM_AFTER_SECONDS = 5
_GROUP_DEFAULTS = {"session_timeout_ms": 15_000, "heartbeat_interval_ms": 1000}


@dataclass
class _Share:
    """One partition. It is not read until the pipeline has restored it."""

    gained: Gained
    restored_at: float | None = None
    offset: int | None = None
    identity: str | None = None
    graphs: set[str] = field(default_factory=set)
    is_placed: bool = False


class _Rebalances(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on the client's network thread, where it may not wait or call the consumer's blocking methods."""

    def __init__(self, consumer: Any) -> None:
        self.assigned: frozenset[int] | None = None
        self.count = 0
        self._consumer = consumer

    def on_partitions_revoked(self, revoked: Any) -> None:
        self.assigned = None

    def on_partitions_assigned(self, assigned: Any) -> None:
        # The group's own offsets only serve lag monitors. Each partition rests until it has been placed.
        for partition in assigned:
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)
        self.assigned = frozenset(partition.partition for partition in assigned)
        self.count += 1


class GroupSource(TopicReader):
    def __init__(self, subscription: Subscription, group: str, state_dir: Path, max_graphs: int) -> None:
        super().__init__(subscription)
        self._group, self._state_dir, self._max_graphs = group, state_dir, max_graphs
        self._shares: dict[int, _Share] = {}
        self._rebalances: _Rebalances | None = None
        self._rebalances_seen = 0
        self._to_commit: dict[int, int] = {}
        self._to_reclaim: dict[int, tuple[_Share | None, float]] = {}
        self._is_resting = False

    def stay_alive(self) -> list[Message]:
        """Polling with all partitions paused keeps the worker in its group, however long a restore takes."""
        self._is_resting = True
        try:
            return self.poll(0.05) or []
        finally:
            self._is_resting = False

    def read(self, state: TopicState, timeout: float) -> list[Message] | None:
        if self.consumer is None:
            self.consumer = self.new_consumer(group_id=self._group, **_GROUP_DEFAULTS)
            self._rebalances, self._rebalances_seen = _Rebalances(self.consumer), 0
            self.consumer.subscribe([self.topic], listener=self._rebalances)
        assert self._rebalances is not None
        if self._rebalances.assigned is not None:
            if messages := self._follow_assignment(self._rebalances):
                return messages
            try:
                self._place(state)
            except (ValueError, KeyError):  # a rebalance has just taken a partition away
                return []
            self._send_commits()
        fetched = self.fetch(state.identity, timeout)
        deliveries = [self._deliver(number, fetched.get(number, []), state) for number in self._shares]
        return [delivery for delivery in deliveries if delivery]

    def problem(self) -> str | None:
        if self._rebalances is None or self._rebalances.assigned is None:
            return super().problem() or f"joining the consumer group {quoted(self._group)}"
        waiting = [number for number, share in dict(self._shares).items() if share.offset is None]
        return super().problem() or (f"restoring partition {waiting[0]}" if waiting else None)

    def lag(self, shard: int, position: Position | None) -> dict[int, int] | None:
        state, share = self.watch.state, self._shares.get(shard)
        if state is None or shard not in state.ends:
            return None
        read_to = position["offset"] if position else state.starts[shard]
        return {shard: max(state.ends[shard], (share and share.offset) or 0, read_to) - read_to}

    def commit(self, position: Position) -> None:
        self._to_commit[position["partition"]] = position["offset"]

    def reclaim(self, shard: int) -> None:
        self._to_reclaim[shard] = self._shares.get(shard), time.monotonic() + _RECLAIM_AFTER_SECONDS

    def close(self) -> None:
        if self.consumer is not None and not self.problem():
            self._send_commits(wait=True)
        super().close()

    def _follow_assignment(self, rebalances: _Rebalances) -> list[Message]:
        count, assigned = rebalances.count, rebalances.assigned
        if assigned is None:
            return []
        if count != self._rebalances_seen:
            self._rebalances_seen = count
            for share in self._shares.values():
                share.is_placed = False
        gone = self._shares.keys() - assigned
        for number, (taken, due) in dict(self._to_reclaim).items():
            if time.monotonic() > due:
                del self._to_reclaim[number]
                gone |= {number} if taken and self._shares.get(number) is taken else set()
        kept = {number: share for number, share in self._shares.items() if number not in gone}
        new = {number: _Share(Gained(number)) for number in sorted(assigned - kept.keys())}
        self._shares = kept | new
        return [*map(Lost, sorted(gone)), *(share.gained for share in new.values())]

    def _place(self, state: TopicState) -> None:
        for number, share in self._shares.items():
            partition = self.partition(number)
            if share.offset is None and share.gained.resumption.done():
                # The former owner may have read further than the last look at the topic reaches.
                share.restored_at = share.restored_at or time.monotonic()
                if state.asked_at > share.restored_at and number in state.starts:
                    position, graphs = share.gained.resumption.result()
                    is_resumed = position is not None and self.is_same_topic(position, state)
                    offset = position["offset"] if position and is_resumed else state.starts[number]
                    share.offset = self.available(number, offset, state)
                    share.identity, share.graphs = state.identity, set(graphs)
            if share.offset is not None and not self.is_same_topic(self._position(number, share), state):
                share.offset, share.identity, share.is_placed = state.starts[number], state.identity, False
            if share.offset is not None and not share.is_placed:
                if share.offset < state.starts[number] or self._rebalances_seen == 1:
                    share.offset = self.available(number, share.offset, state)
                self.consumer.seek(partition, share.offset)
                share.is_placed = True
            is_wanted = share.is_placed and not self._is_resting and number not in self._to_reclaim
            (self.consumer.resume if is_wanted else self.consumer.pause)(partition)

    def _send_commits(self, *, wait: bool = False) -> None:
        offsets = {number: self._to_commit.pop(number) for number in list(self._to_commit)}
        if commit := as_commit(self.topic, {number: at for number, at in offsets.items() if number in self._shares}):
            with contextlib.suppress(*CLIENT_ERRORS):
                self.consumer.commit(commit, timeout_ms=1000) if wait else self.consumer.commit_async(commit)

    def _position(self, number: int, share: _Share) -> Position:
        return {"topic": self.topic, "topic_id": share.identity, "partition": number, "offset": share.offset}

    def _deliver(self, number: int, records: list[Any], state: TopicState) -> Delivery | None:
        share, rebalances = self._shares[number], self._rebalances
        assert rebalances is not None
        if self.consumer is None or share.offset is None or not share.is_placed:
            return None
        if rebalances.count != self._rebalances_seen:
            return None  # the partition is placed anew, and these records come again
        if records:
            share.offset = records[-1].offset + 1
        elif share.offset < state.ends[number] and self.partition(number) in self.consumer.assignment():
            passed = self.consumer.position(self.partition(number), timeout_ms=0) or 0  # transaction markers
            if passed <= share.offset or rebalances.count != self._rebalances_seen:
                return None
            share.offset = passed
        else:
            return None
        by_key: dict[bytes, list[Any]] = {}
        for record in records:
            by_key.setdefault(bytes(record.key) if record.key else DEFAULT_GRAPH.encode(), []).append(record)
        batches, tombstones = {}, {}
        refused: list[RejectedEvent] = []
        for key, own in by_key.items():
            if refusal := self._refusal(key, number, share):
                refused += [rejected(record, *refusal, None) for record in own]
                continue
            name = key.decode()
            decoded, bad = decode(own, name)
            batches[name], tombstones[name] = decoded.batch, decoded.tombstones
            refused += bad
        return Delivery(batches, refused, tombstones, self._position(number, share), number)

    def _refusal(self, key: bytes, number: int, share: _Share) -> tuple[str, str] | None:
        name = key.decode(errors="replace")
        if len(key) > MAX_GRAPH_NAME_BYTES or name.encode() != key:
            return (
                "bad_key",
                f"a key names a graph, in at most {MAX_GRAPH_NAME_BYTES} bytes of UTF-8: {quoted(name)}",
            )
        if name in share.graphs:
            return None
        if sum(len(each.graphs) for each in self._shares.values()) >= self._max_graphs:
            return "too_many_graphs", f"the graph {quoted(name)} would be over --max-graphs {self._max_graphs}"
        if (home := home_partition(self._state_dir, name, number)) != number:
            return (
                "wrong_partition",
                f"the graph {quoted(name)} lives in partition {home}; were partitions added?",
            )
        share.graphs.add(name)
        return None
