"""Merging partitions into one stream by event time."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.kafka.formats.values import ValueDecoder
from consumers.kafka.wire.records import NO_EPOCH, Records
from consumers.sources import RejectedEvent
from tracker.engine.engine import VOTES
from tracker.events.model import EventBatch
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.names import Names

# A topic and one of its partitions.
Lane = tuple[str, int]


class Cut(NamedTuple):
    """A place in a partition: a record, and how many of its events lie before the place."""

    offset: int
    events: int = 0


class Taken(NamedTuple):
    batch: EventBatch
    rejected: list[RejectedEvent]
    tombstones: int


class Backlog:
    """What has been fetched from one partition and not yet delivered. It begins at ``cut``.

    ``epoch`` is the leader epoch of the log just before the cut.
    """

    def __init__(self, cut: Cut, epoch: int = NO_EPOCH) -> None:
        self.cut, self.epoch = cut, epoch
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
        held = [_trimmed(self.batch)] if len(self.batch) else []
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

    def rejected_bytes(self) -> int:
        return sum(len(event.raw) for event in self._rejected)

    def reaches(self, cut: Cut) -> bool:
        return Cut(self.fetched_to) >= cut

    def cut_after(self, time: float) -> Cut:
        """Before the first event that is later."""
        later = _merge_times(self.batch.ts) > time
        if not later.any():
            return max(self.cut, Cut(self.fetched_to))
        return Cut(int(self._offsets[later.argmax()]), int(self._numbers[later.argmax()]))

    def take(self, cut: Cut) -> Taken:
        before = (self._offsets < cut.offset) | ((self._offsets == cut.offset) & (self._numbers < cut.events))
        count = int(np.count_nonzero(before))
        rejected = [event for event in self._rejected if (event.offset or 0) < cut.offset]
        tombstones = sum(offset < cut.offset for offset in self._tombstones)
        taken = Taken(_trimmed(self.batch[:count]), rejected, tombstones)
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


def _trimmed(batch: EventBatch) -> EventBatch:
    """Without the names before and after those that it uses. Decoders write names in the order of the events."""
    if not len(batch):
        return batch
    first, last = int(min(batch.src.min(), batch.dst.min())), int(max(batch.src.max(), batch.dst.max()))
    offsets = batch.names.offsets[first : last + 2]
    names = Names(batch.names.data[offsets[0] : offsets[-1]], offsets - offsets[0])
    return replace(batch, src=batch.src - first, dst=batch.dst - first, names=names)


def _merge_times(ts: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each event's time, or the lowest of the next few, so that a stray time holds back nothing behind it."""
    times = ts.copy()
    for ahead in range(1, VOTES + 1):
        np.fmin(times[:-ahead], ts[ahead:], out=times[:-ahead])
    return times


def _reached(ts: NDArray[np.float64]) -> float:
    """The last few events may yet prove strays."""
    return float(np.fmax.reduce(_merge_times(ts)[:-VOTES], initial=-np.inf))


def safe_cuts(backlogs: Mapping[Lane, Backlog], behind: Iterable[Lane]) -> dict[Lane, Cut]:
    """As far as no partition that is still ``behind`` its end could bring an earlier event."""
    latest = [_reached(backlogs[partition].batch.ts) for partition in behind]
    watermark = min(latest, default=np.inf)
    return {partition: backlog.cut_after(watermark) for partition, backlog in backlogs.items()}


def take_merged(backlogs: Mapping[Lane, Backlog], cuts: Mapping[Lane, Cut]) -> Taken:
    """The order depends on the cuts alone, and keeps each partition's own."""
    taken = [backlogs[partition].take(cuts[partition]) for partition in sorted(cuts)]
    batches = [each.batch for each in taken if len(each.batch)]
    batch = EventBatch.concatenate(batches)
    if len(batches) > 1:
        clocks = [np.fmax.accumulate(np.nan_to_num(_merge_times(each.ts), nan=-np.inf)) for each in batches]
        batch = batch[np.argsort(np.concatenate(clocks), kind="stable")]
    return Taken(batch, [event for each in taken for event in each.rejected], sum(each.tombstones for each in taken))
