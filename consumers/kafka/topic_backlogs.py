"""Every partition of one topic, fetched and waiting to be merged."""

import time
from collections.abc import Mapping
from pathlib import Path

from consumers.kafka.backlog import Backlog, Cut
from consumers.kafka.reader import Subscription, TopicReader
from consumers.kafka.watch import TopicState
from consumers.kafka.wire.records import NO_EPOCH
from consumers.sources import Message, Position
from tracker.timing.clock import Clock

# Records of an open transaction look like a backlog. They hold the others up for no longer than this.
_PATIENCE_SECONDS = 1.0


class TopicBacklogs(TopicReader):
    """``position`` is this topic's part of the last delivery's. A poll gives no messages, but fills the backlogs."""

    def __init__(
        self,
        subscription: Subscription,
        position: Position | None,
        state_dir: Path | None,
        lag_group: str | None,
        window: float | None,
    ) -> None:
        super().__init__(subscription, state_dir, lag_group)
        self.position, self._window = position, window
        self._is_new = position is None or position.get("is_new", False)  # no earlier release has read it
        self.decoder.know_rows_as_new(self._is_new)
        self.backlogs: dict[int, Backlog] = {}
        self.needed: Mapping[int, Cut] = {}  # to be fetched, however much is held
        self.state: TopicState | None = None  # that of the last poll, if the backlogs are sound
        self.was_rewritten = False
        self.is_loading = False
        self.loads_to: Mapping[int, int] = {}
        self._naming: Position = {}
        self._fetched_at: dict[int, float] = {}

    def poll(self, timeout: float) -> list[Message] | None:
        self.state = None
        return super().poll(timeout)

    def read(self, state: TopicState, timeout: float) -> list[Message] | None:
        if self.consumer is not None and (self.naming(state), set(state.ends)) != (self._naming, set(self.backlogs)):
            self.start_over()
            return []
        if self.consumer is None:
            self._assign(state)
        self._fetch(state, timeout)
        self.state = state if self.consumer else None
        return []

    def behind(self) -> list[int]:
        state = self.state
        assert state is not None

        def end(number: int) -> int:
            if self.is_loading:
                return self.loads_to[number]
            is_flowing = time.monotonic() - self._fetched_at.get(number, 0) < _PATIENCE_SECONDS
            newest = self.consumer.highwater(self.partition(number)) if is_flowing else None
            return max(state.ends[number], newest or 0)

        return [number for number, backlog in self.backlogs.items() if backlog.fetched_to < end(number)]

    def seen(self, number: int) -> Cut:
        """How far a partition may be delivered."""
        backlog = self.backlogs[number]
        fetched = backlog.cut_after(len(backlog.batch))
        return max(min(fetched, Cut(self.loads_to[number])), backlog.cut) if self.is_loading else fetched

    def is_loaded(self) -> bool:
        return all(backlog.cut >= Cut(self.loads_to[number]) for number, backlog in self.backlogs.items())

    def has_news(self, cuts: Mapping[int, Cut]) -> bool:
        return cuts != cuts_in(self.position) or not self._naming.items() <= (self.position or {}).items()

    def advance_position(self) -> Position:
        self.position = {
            **self._naming,
            "is_new": self._is_new,
            "clocks": {str(n): each.clock.as_json() for n, each in self.backlogs.items() if each.clock.has_time},
            "epochs": {str(number): backlog.epoch for number, backlog in self.backlogs.items()},
            "offsets": {str(number): list(backlog.cut) for number, backlog in self.backlogs.items()},
        }
        return self.position

    def lag(self, shard: int, position: Position | None) -> dict[int | str, int] | None:
        state, backlogs = self.watch.state, self.backlogs
        if state is None:
            return None
        is_placed = self.is_in_topic(position, state)
        cuts = cuts_in(position) if is_placed else {number: backlog.cut for number, backlog in backlogs.items()}
        read_to = state.starts | {partition: cut.offset for partition, cut in cuts.items()}
        ends = {partition: backlog.fetched_to for partition, backlog in backlogs.items()}
        return {each: max(end, ends.get(each, 0), read_to[each]) - read_to[each] for each, end in state.ends.items()}

    def commit(self, position: Position) -> None:
        if self.is_in_topic(position, self.watch.state):
            self.watch.commit({partition: cut.offset for partition, cut in cuts_in(position).items()})

    def _assign(self, state: TopicState) -> None:
        self.consumer = self.new_consumer()
        if self.position and self.is_in_topic(self.position, state):
            saved, epochs = cuts_in(self.position), self.position.get("epochs", {})
            clocks = self.position.get("clocks", {})
        else:
            first = self.first_offsets(self.position, state, state.starts)
            saved, epochs = {number: Cut(offset) for number, offset in first.items()}, {}
            clocks = {}
        if self.is_loading:
            self.loads_to = self.ends_of_load(state)
        self.was_rewritten |= bool(self.rewritten)
        backlogs = {}
        for number in state.starts:
            cut = saved.get(number, Cut(0))
            offset, epoch = self.available(number, cut.offset, epochs.get(str(number), NO_EPOCH), state)
            clock = Clock.from_json(clocks.get(str(number)), self._window)
            backlogs[number] = Backlog(cut if offset == cut.offset else Cut(offset), epoch, clock)
        self.backlogs, self._naming = backlogs, self.naming(state)
        self.consumer.assign([self.partition(number) for number in backlogs])
        for number, backlog in backlogs.items():
            self.seek(number, backlog.cut.offset, backlog.epoch)

    def _fetch(self, state: TopicState, timeout: float) -> None:
        for number, backlog in self.backlogs.items():
            has_enough = backlog.is_full() and backlog.reaches(self.needed.get(number, Cut(0)))
            (self.consumer.pause if has_enough else self.consumer.resume)(self.partition(number))
        fetched = self.fetch(state.identity, timeout)
        for number, backlog in self.backlogs.items() if self.consumer else ():
            if number in fetched:
                for records in fetched[number]:
                    backlog.add(records, self.decoder)
                self._fetched_at[number] = time.monotonic()
            elif backlog.fetched_to < state.ends[number]:
                backlog.advance(self.position_past_markers(number))


def cuts_in(position: Position | None, key: str = "offsets") -> dict[int, Cut]:
    return {int(number): Cut(*cut) for number, cut in (position or {}).get(key, {}).items()}
