"""Every partition of one topic, as the stream of one graph."""

import logging
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from consumers.kafka.merging import Backlog, Cut, safe_cuts, take_merged
from consumers.kafka.reader import Subscription, TopicReader
from consumers.kafka.watch import TopicState
from consumers.kafka.wire.records import NO_EPOCH
from consumers.sources import Delivery, Message, Position
from tracker.lifecycle.changes import DEFAULT_GRAPH

log = logging.getLogger(__name__)

# A partition that is this far ahead of the others is not fetched until they catch up.
_MAX_HELD_EVENTS = 50_000
_MAX_HELD_REJECTED_BYTES = 8 << 20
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
        state_dir: Path | None = None,
        lag_group: str | None = None,
        stop_at_end: bool = False,
    ) -> None:
        super().__init__(subscription, state_dir, lag_group)
        self._position = position
        self._earlier = deque(earlier_cuts)
        self._step = (position or {}).get("step", 0)
        self._stop_at_end = stop_at_end
        self._backlogs: dict[int, Backlog] = {}
        self._naming: Position = {}
        self._fetched_at: dict[int, float] = {}

    def read(self, state: TopicState, timeout: float) -> list[Message] | None:
        if self.consumer is not None and (self.naming(state), set(state.ends)) != (self._naming, set(self._backlogs)):
            self.start_over()
            return []
        if self.consumer is None:
            self._assign(state)
        cuts = self._next_cuts(state)
        if cuts is None:
            if self._stop_at_end and not self._behind(state):
                if held := sum(state.held_back.values()):
                    log.warning(
                        "An open transaction holds back %d record(s) of %s, which are not read.", held, self.topic
                    )
                return None
            self._fetch(state, timeout)
            cuts = self._next_cuts(state) if self.consumer else None
        return [] if cuts is None else [self._deliver(cuts)]

    def lag(self, shard: int, position: Position | None) -> dict[int, int] | None:
        state, backlogs = self.watch.state, self._backlogs
        if state is None:
            return None
        is_placed = self.is_in_topic(position, state)
        cuts = _cuts(position) if is_placed else {number: backlog.cut for number, backlog in backlogs.items()}
        read_to = state.starts | {partition: cut.offset for partition, cut in cuts.items()}
        ends = {partition: backlog.fetched_to for partition, backlog in backlogs.items()}
        return {each: max(end, ends.get(each, 0), read_to[each]) - read_to[each] for each, end in state.ends.items()}

    def commit(self, position: Position) -> None:
        if self.is_in_topic(position, self.watch.state):
            self.watch.commit({partition: cut.offset for partition, cut in _cuts(position).items()})

    def _assign(self, state: TopicState) -> None:
        self.consumer = self.new_consumer()
        if self._position and self.is_in_topic(self._position, state):
            saved, epochs = _cuts(self._position), self._position.get("epochs", {})
        else:
            first = self.first_offsets(self._position, state, state.starts)
            saved, epochs = {number: Cut(offset) for number, offset in first.items()}, {}
        is_intact = not self.rewritten
        backlogs = {}
        for number in state.starts:
            cut = saved.get(number, Cut(0))
            offset, epoch = self.available(number, cut.offset, epochs.get(str(number), NO_EPOCH), state)
            backlogs[number] = Backlog(cut if offset == cut.offset else Cut(offset), epoch)
        while self._earlier and not (is_intact and self.is_in_topic(self._earlier[0], state)):
            self._step = self._earlier.popleft()["step"]
        self._backlogs, self._naming = backlogs, self.naming(state)
        self.consumer.assign([self.partition(number) for number in backlogs])
        for number, backlog in backlogs.items():
            self.seek(number, backlog.cut.offset, backlog.epoch)

    def _fetch(self, state: TopicState, timeout: float) -> None:
        needed = _cuts(self._earlier[0]) if self._earlier else {}
        for number, backlog in self._backlogs.items():
            is_full = len(backlog.batch) > _MAX_HELD_EVENTS or backlog.rejected_bytes() > _MAX_HELD_REJECTED_BYTES
            has_enough = is_full and backlog.reaches(needed.get(number, Cut(0)))
            (self.consumer.pause if has_enough else self.consumer.resume)(self.partition(number))
        fetched = self.fetch(state.identity, timeout)
        for number, backlog in self._backlogs.items() if self.consumer else ():
            if number in fetched:
                for records in fetched[number]:
                    backlog.add(records, self.decoder)
                self._fetched_at[number] = time.monotonic()
            elif backlog.fetched_to < state.ends[number]:
                backlog.advance(self.position_past_markers(number))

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
            # Those records are gone. Their steps stay taken, as the journal has them.
            self._step = self._earlier[-1]["step"]
            self._earlier.clear()
        cuts = safe_cuts(self._backlogs, self._behind(state))
        is_news = cuts != _cuts(self._position) or not self._naming.items() <= (self._position or {}).items()
        return cuts if is_news else None

    def _deliver(self, cuts: dict[int, Cut]) -> Delivery:
        batch, rejected, tombstones = take_merged(self._backlogs, cuts)
        self._step += 1
        self._position = {
            **(self._position or {}),  # such as the files that a state has been seeded from
            **self._naming,
            "step": self._step,
            "epochs": {str(number): backlog.epoch for number, backlog in self._backlogs.items()},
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
    return {int(number): Cut(*cut) for number, cut in (position or {}).get("offsets", {}).items()}
