"""Every partition of one topic, as the stream of one graph."""

import time
from collections import deque
from collections.abc import Iterable

from consumers.kafka.merging import Backlog, Cut, safe_cuts, take_merged
from consumers.kafka.reader import Subscription, TopicReader
from consumers.kafka.watch import TopicState
from consumers.sources import Delivery, Message, Position
from tracker.lifecycle.changes import DEFAULT_GRAPH

# A partition that is this far ahead of the others is not fetched until they catch up.
_MAX_HELD_EVENTS = 50_000
# Records of an open transaction look like a backlog. They hold the others up for no longer than this.
_PATIENCE_SECONDS = 1.0


class KafkaSource(TopicReader):
    """``earlier_cuts`` are the positions of deliveries made before a crash, which are made again."""

    def __init__(
        self,
        subscription: Subscription,
        position: Position | None = None,
        earlier_cuts: Iterable[Position] = (),
        *,
        lag_group: str | None = None,
        stop_at_end: bool = False,
    ) -> None:
        super().__init__(subscription, lag_group)
        self._position = position
        self._earlier = deque(earlier_cuts)
        self._stop_at_end = stop_at_end
        self._backlogs: dict[int, Backlog] = {}
        self._identity: str | None = None
        self._fetched_at: dict[int, float] = {}

    def read(self, state: TopicState, timeout: float) -> list[Message] | None:
        if self.consumer is not None and (state.identity, set(state.ends)) != (
            self._identity,
            set(self._backlogs),
        ):
            self.start_over()
            return []
        if self.consumer is None:
            self._assign(state)
        cuts = self._next_cuts(state)
        if cuts is None:
            if self._stop_at_end and not self._behind(state):
                return None
            self._fetch(state, timeout)
            cuts = self._next_cuts(state) if self.consumer else None
        return [] if cuts is None else [self._deliver(cuts)]

    def lag(self, shard: int, position: Position | None) -> dict[int, int] | None:
        state, backlogs = self.watch.state, self._backlogs
        if state is None:
            return None
        read_to = state.starts | {partition: cut.offset for partition, cut in _cuts(position).items()}
        ends = {partition: backlog.fetched_to for partition, backlog in backlogs.items()}
        return {each: max(end, ends.get(each, 0), read_to[each]) - read_to[each] for each, end in state.ends.items()}

    def commit(self, position: Position) -> None:
        self.watch.commit({partition: cut.offset for partition, cut in _cuts(position).items()})

    def _assign(self, state: TopicState) -> None:
        is_resumed = self._position is not None and self.is_same_topic(self._position, state)
        saved = _cuts(self._position) if is_resumed else {}
        if self._earlier and self._earlier[0]["topic_id"] != state.identity:
            self._earlier.clear()
        backlogs = {}
        for partition, start in state.starts.items():
            cut = saved.get(partition, Cut(0 if is_resumed else start))
            offset = self.available(partition, cut.offset, state)
            backlogs[partition] = Backlog(cut if offset == cut.offset else Cut(offset))
        self.consumer = self.new_consumer()
        self._backlogs, self._identity = backlogs, state.identity
        self.consumer.assign([self.partition(number) for number in backlogs])
        for number, backlog in backlogs.items():
            self.consumer.seek(self.partition(number), backlog.cut.offset)

    def _fetch(self, state: TopicState, timeout: float) -> None:
        needed = _cuts(self._earlier[0]) if self._earlier else {}
        for number, backlog in self._backlogs.items():
            has_enough = len(backlog.batch) > _MAX_HELD_EVENTS and backlog.reaches(needed.get(number, Cut(0)))
            (self.consumer.pause if has_enough else self.consumer.resume)(self.partition(number))
        fetched = self.fetch(self._identity, timeout)
        for number, backlog in self._backlogs.items() if self.consumer else ():
            if number in fetched:
                backlog.add(fetched[number])
                self._fetched_at[number] = time.monotonic()
            elif backlog.fetched_to < state.ends[number]:  # it may have passed transaction markers, unseen
                passed = self.consumer.position(self.partition(number), timeout_ms=0)
                backlog.fetched_to = max(backlog.fetched_to, passed or 0)

    def _behind(self, state: TopicState) -> list[int]:
        def end(number: int) -> int:
            is_flowing = time.monotonic() - self._fetched_at.get(number, 0) < _PATIENCE_SECONDS
            newest = self.consumer.highwater(self.partition(number)) if is_flowing else None
            return max(state.ends[number], newest or 0)

        return [number for number, backlog in self._backlogs.items() if backlog.fetched_to < end(number)]

    def _next_cuts(self, state: TopicState) -> dict[int, Cut] | None:
        if self._earlier:
            cuts = _cuts(self._earlier[0])
            if all(cut.offset <= state.ends.get(number, -1) for number, cut in cuts.items()):
                is_held = all(self._backlogs[number].reaches(cut) for number, cut in cuts.items())
                return _cuts(self._earlier.popleft()) if is_held else None
            self._earlier.clear()  # those records are gone
        cuts = safe_cuts(self._backlogs, self._behind(state))
        is_news = cuts != _cuts(self._position) or self._identity != (self._position or {}).get("topic_id")
        return cuts if is_news else None

    def _deliver(self, cuts: dict[int, Cut]) -> Delivery:
        batch, rejected, tombstones = take_merged(self._backlogs, cuts)
        self._position = {
            "topic": self.topic,
            "topic_id": self._identity,
            "step": (self._position or {}).get("step", 0) + 1,
            "offsets": {str(number): list(backlog.cut) for number, backlog in self._backlogs.items()},
        }
        return Delivery(
            {DEFAULT_GRAPH: batch},
            rejected,
            {DEFAULT_GRAPH: tombstones},
            self._position,
            interleaved=len(cuts) > 1,
        )


def _cuts(position: Position | None) -> dict[int, Cut]:
    return {int(number): Cut(*cut) for number, cut in position["offsets"].items()} if position else {}
