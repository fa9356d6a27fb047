"""The partitions that a consumer group gives this worker, with a graph for each record key."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from kafka import ConsumerRebalanceListener

from consumers.errors import ServiceError
from consumers.kafka.clients import CLIENT_ERRORS
from consumers.kafka.reader import Subscription, TopicReader
from consumers.kafka.watch import TopicState, as_commit
from consumers.kafka.wire.records import NO_EPOCH, Records
from consumers.sources import Delivery, Gained, Lost, Message, Origins, Position, RejectedEvent
from consumers.storage.ownership import home_partition
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.quoting import quoted

MAX_GRAPH_NAME_BYTES = 256
# A worker that has woken from a freeze needs a heartbeat or two to learn that it is out of the group.
_RECLAIM_AFTER_SECONDS = 5
_COMMIT_SECONDS = 2
_GROUP_DEFAULTS = {"session_timeout_ms": 15_000, "heartbeat_interval_ms": 1000}


@dataclass
class _Share:
    """One partition. It is not read until the pipeline has restored it."""

    gained: Gained
    restored_at: float | None = None
    offset: int | None = None
    epoch: int = NO_EPOCH
    position: Position | None = None  # the last one delivered
    saved: Position | None = None  # the last one in a checkpoint
    naming: Position = field(default_factory=dict)
    graphs: set[str] = field(default_factory=set)
    is_placed: bool = False
    loads_to: int | None = None  # while it is being loaded at once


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
        super().__init__(subscription, state_dir)
        self._group, self._state_dir, self._max_graphs = group, state_dir, max_graphs
        self._shares: dict[int, _Share] = {}
        self._rebalances: _Rebalances | None = None
        self._rebalances_seen = 0
        self._commit_at = 0.0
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
            self.consumer.partitions_for_topic(self.topic)  # or the first assignment may be empty
            self.consumer.subscribe([self.topic], listener=self._rebalances)
        assert self._rebalances is not None
        if self._rebalances.assigned is not None:
            if messages := self._follow_assignment(self._rebalances):
                return messages
            try:
                self._place(state)
            except (ValueError, KeyError):  # a rebalance has just taken a partition away
                return []
            if time.monotonic() > self._commit_at:
                self._send_commits()
            if not self._shares:
                self.error = None  # an idle worker has nothing to fetch
        fetched = self.fetch(state.identity, timeout)
        return [each for number in self._shares for each in self._deliveries(number, fetched.get(number, []), state)]

    def problem(self) -> str | None:
        shares = dict(self._shares)
        if self._rebalances is None or self._rebalances.assigned != shares.keys():
            return self.fault() or f"joining the consumer group {quoted(self._group)}"
        waiting = [number for number, share in shares.items() if share.offset is None]
        if waiting:
            return self.fault() or f"restoring partition {waiting[0]}"
        return super().problem() if shares else self.fault()

    def lag(self, shard: int, position: Position | None) -> dict[int | str, int] | None:
        state, share = self.watch.state, self._shares.get(shard)
        if state is None or shard not in state.ends:
            return None
        is_placed = position and self.is_in_topic(position, state)
        read_to = position["offset"] if position and is_placed else (share and share.offset) or state.starts[shard]
        return {shard: max(state.ends[shard], (share and share.offset) or 0, read_to) - read_to}

    def commit(self, position: Position) -> None:
        if self.is_in_topic(position, self.watch.state) and (share := self._shares.get(position["partition"])):
            share.saved = position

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
        self.rewritten = {number: at for number, at in self.rewritten.items() if number in kept}
        return [*map(Lost, sorted(gone)), *(share.gained for share in new.values())]

    def _place(self, state: TopicState) -> None:
        for number, share in self._shares.items():
            partition = self.partition(number)
            if share.offset is None and share.gained.resumption.done():
                # The former owner may have read further than the last look at the topic reaches.
                share.restored_at = share.restored_at or time.monotonic()
                if state.asked_at > share.restored_at and number in state.starts:
                    position, graphs = share.gained.resumption.result()
                    self._resume(number, share, position, state)
                    share.position, share.saved, share.graphs = position, position, set(graphs)
            if share.offset is not None and not self.is_in_topic(share.naming, state):
                self._resume(number, share, share.naming, state)
            if share.offset is not None and not share.is_placed:
                if share.offset < state.starts[number] or self._rebalances_seen == 1 or number in self.rewritten:
                    share.offset, share.epoch = self.available(number, share.offset, share.epoch, state)
                self.seek(number, share.offset, share.epoch)
                share.is_placed = True
            is_wanted = share.is_placed and not self._is_resting and number not in self._to_reclaim
            (self.consumer.resume if is_wanted else self.consumer.pause)(partition)

    def _resume(self, number: int, share: _Share, position: Position | None, state: TopicState) -> None:
        if position and self.is_in_topic(position, state):
            offset, epoch = position["offset"], position.get("epoch", NO_EPOCH)
        else:
            had = (position or {}).get("partitions", len(state.ends))
            if had != len(state.ends) and self.subscription.start_from and not self.subscription.accept_data_loss:
                raise ServiceError(
                    f"the state was built from a topic with {had} partition(s), and {self.topic} has "
                    f"{len(state.ends)}. A graph keeps to its partition, so the numbers must be equal"
                )
            offset, epoch = self.first_offsets(position, state, [number])[number], NO_EPOCH
            if self.subscription.is_at_once and (position is None or share.loads_to is not None):
                share.loads_to = self.ends_of_load(state)[number]
        share.offset, share.epoch = self.available(number, offset, epoch, state)
        share.naming, share.is_placed = self.naming(state), False

    def _send_commits(self, *, wait: bool = False) -> None:
        """All of them each time, as a commit that meets a rebalance is lost."""
        self._commit_at = time.monotonic() + _COMMIT_SECONDS
        offsets = {
            number: saved["offset"]
            for number, share in self._shares.items()
            if (saved := share.saved) and self.is_in_topic(saved, self.watch.state)
        }
        if commit := as_commit(self.topic, offsets):
            with contextlib.suppress(*CLIENT_ERRORS):
                self.consumer.commit(commit, timeout_ms=1000) if wait else self.consumer.commit_async(commit)

    def _deliveries(self, number: int, fetched: list[Records], state: TopicState) -> Iterator[Delivery]:
        share, rebalances = self._shares[number], self._rebalances
        assert rebalances is not None
        if self.consumer is None or share.offset is None or not share.is_placed:
            return
        if rebalances.count != self._rebalances_seen:
            return  # the partition is placed anew, and these records come again
        for whole in fetched:
            share.loads_to = share.loads_to if share.offset < (share.loads_to or 0) else None
            for records in whole.cut_at(share.loads_to) if share.loads_to else [whole]:
                share.offset, share.epoch = records.next_offset, records.epoch
                yield _marked(self._deliver(records, share, state), share)
        if not fetched and share.offset < state.ends[number] and self.partition(number) in self.consumer.assignment():
            passed = self.position_past_markers(number)
            if passed > share.offset and rebalances.count == self._rebalances_seen:
                share.offset, share.epoch = passed, NO_EPOCH
        if (position := self._position(number, share, state)) != share.position:
            share.position = position
            yield _marked(Delivery(position=position, shard=number), share)

    def _position(self, number: int, share: _Share, state: TopicState) -> Position:
        place = {"partition": number, "partitions": len(state.ends), "offset": share.offset, "epoch": share.epoch}
        return (share.position or {}) | share.naming | place

    def _deliver(self, records: Records, share: _Share, state: TopicState) -> Delivery:
        number = records.partition
        batches, tombstones, origins = {}, {}, {}
        refused: list[RejectedEvent] = []
        for key, own in records.by_key(DEFAULT_GRAPH.encode()):
            if refusal := self._refusal(key, number, share):
                refused += [own.rejected(row, *refusal, None) for row in range(len(own))]
                continue
            name = key.decode()
            decoded, bad = own.decode(name, self.decoder, has_row_keys=False)
            batches[name], tombstones[name] = decoded.batch, decoded.tombstones
            offsets = np.repeat(own.offsets, np.diff(decoded.ends, prepend=0))
            origins[name] = Origins([(self.topic, number)], np.zeros(len(offsets), np.intp), offsets, key)
            refused += bad
        share.position = self._position(number, share, state)
        return Delivery(batches, refused, tombstones, share.position, number, origins=origins)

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


def _marked(delivery: Delivery, share: _Share) -> Delivery:
    if share.loads_to is None:
        return delivery
    if (share.offset or 0) >= share.loads_to:
        share.loads_to = None
    return replace(delivery, is_at_once=True, ends_batch=share.loads_to is None)
