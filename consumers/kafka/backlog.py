"""What has been fetched from a partition, and waits for its turn."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.kafka.formats.values import ValueDecoder
from consumers.kafka.wire.records import NO_EPOCH, Records
from consumers.sources import RejectedEvent
from tracker.events.model import EventBatch
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.timing.clock import Clock

# A partition that is this far ahead of the others is not fetched until they catch up.
_MAX_HELD_EVENTS = 50_000
_MAX_HELD_REJECTED_BYTES = 8 << 20


class Cut(NamedTuple):
    """A place in a partition: a record, and how many of its events lie before the place."""

    offset: int
    events: int = 0


class Taken(NamedTuple):
    batch: EventBatch
    offsets: NDArray[np.int64]  # of each event's record
    rejected: list[RejectedEvent]
    tombstones: int


class Backlog:
    """It begins at ``cut``. ``epoch`` is the leader epoch of the log, and ``clock`` the partition's, just before."""

    def __init__(self, cut: Cut, epoch: int, clock: Clock) -> None:
        self.cut, self.epoch, self.clock = cut, epoch, clock
        self._epochs: deque[tuple[int, int]] = deque()  # where each fetched stretch ends, and its epoch
        self.fetched_to = cut.offset
        self.batch = EventBatch.of([])
        self._offsets = self._numbers = np.zeros(0, np.int64)  # each event's record, and its number in there
        self._rejected: list[RejectedEvent] = []
        self._tombstones: list[int] = []

    def add(self, records: Records, decoder: ValueDecoder | None = None) -> None:
        decoded, rejected = records.decode(DEFAULT_GRAPH, decoder)
        counts = np.diff(decoded.ends, prepend=0)
        offsets = np.repeat(records.offsets, counts)
        numbers = np.arange(len(offsets)) - np.repeat(decoded.ends - counts, counts)
        new = slice(int(np.count_nonzero((offsets == self.cut.offset) & (numbers < self.cut.events))), None)
        held = [self.batch.trimmed()] if len(self.batch) else []
        self.batch = EventBatch.concatenate([*held, decoded.batch[new]])
        self._offsets = np.append(self._offsets, offsets[new])
        self._numbers = np.append(self._numbers, numbers[new])
        self._rejected += rejected
        if decoded.tombstones:
            self._tombstones += records.tombstone_offsets()
        self.advance(records.next_offset, records.epoch)

    def advance(self, offset: int, epoch: int = NO_EPOCH) -> None:
        if offset > self.fetched_to:
            self.fetched_to = offset
            self._epochs.append((offset, epoch))

    def is_full(self) -> bool:
        rejected_bytes = sum(len(event.raw) for event in self._rejected)
        return len(self.batch) > _MAX_HELD_EVENTS or rejected_bytes > _MAX_HELD_REJECTED_BYTES

    def reaches(self, cut: Cut) -> bool:
        return Cut(self.fetched_to) >= cut

    def cut_after(self, count: int) -> Cut:
        """So many events."""
        if count == len(self.batch):
            return max(self.cut, Cut(self.fetched_to))
        return Cut(int(self._offsets[count]), int(self._numbers[count]))

    def count_before(self, cut: Cut) -> int:
        first, stop = np.searchsorted(self._offsets, [cut.offset, cut.offset + 1]).tolist()
        return int(first + np.count_nonzero(self._numbers[first:stop] < cut.events))

    def take(self, cut: Cut) -> Taken:
        count = self.count_before(cut)
        rejected = [event for event in self._rejected if (event.offset or 0) < cut.offset]
        tombstones = sum(offset < cut.offset for offset in self._tombstones)
        taken = Taken(self.batch[:count], self._offsets[:count], rejected, tombstones)
        self.batch, self._offsets, self._numbers = (
            self.batch[count:],
            self._offsets[count:],
            self._numbers[count:],
        )
        self._rejected, self._tombstones = self._rejected[len(rejected) :], self._tombstones[tombstones:]
        if cut > self.cut:
            self.cut = cut
            while self._epochs and Cut(self._epochs[0][0]) < cut:
                self._epochs.popleft()
            self.epoch = self._epochs[0][1] if self._epochs else NO_EPOCH
        return taken
