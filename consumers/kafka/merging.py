"""Merging partitions into one stream by event time."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from consumers.kafka.records import decode
from consumers.sources import RejectedEvent
from tracker.events.model import EventBatch
from tracker.lifecycle.changes import DEFAULT_GRAPH


class Cut(NamedTuple):
    """A place in a partition: a record, and how many of its events lie before the place."""

    offset: int
    events: int = 0


class Taken(NamedTuple):
    batch: EventBatch
    rejected: list[RejectedEvent]
    tombstones: int


class Backlog:
    """What has been fetched from one partition and not yet delivered. It begins at ``cut``."""

    def __init__(self, cut: Cut) -> None:
        self.cut = cut
        self.fetched_to = cut.offset
        self.batch = EventBatch.of([])
        self._offsets = self._numbers = np.zeros(0, np.int64)  # each event's record, and its number in there
        self._rejected: list[RejectedEvent] = []
        self._tombstones: list[int] = []

    def add(self, records: Sequence[Any]) -> None:
        decoded, rejected = decode(records, DEFAULT_GRAPH)
        counts = np.diff(decoded.ends, prepend=0)
        offsets = np.repeat(np.fromiter(map(attrgetter("offset"), records), np.int64, len(records)), counts)
        numbers = np.arange(len(offsets)) - np.repeat(decoded.ends - counts, counts)
        new = slice(int(np.count_nonzero((offsets == self.cut.offset) & (numbers < self.cut.events))), None)
        held = [self.batch.compacted()] if len(self.batch) else []
        self.batch = EventBatch.concatenate([*held, decoded.batch[new]])
        self._offsets = np.append(self._offsets, offsets[new])
        self._numbers = np.append(self._numbers, numbers[new])
        self._rejected += rejected
        if decoded.tombstones:
            self._tombstones += [record.offset for record in records if record.value is None]
        self.fetched_to = records[-1].offset + 1

    def reaches(self, cut: Cut) -> bool:
        return Cut(self.fetched_to) >= cut

    def cut_after(self, time: float) -> Cut:
        """Before the first event that is later."""
        later = self.batch.ts > time
        if not later.any():
            return max(self.cut, Cut(self.fetched_to))
        return Cut(int(self._offsets[later.argmax()]), int(self._numbers[later.argmax()]))

    def take(self, cut: Cut) -> Taken:
        before = (self._offsets < cut.offset) | ((self._offsets == cut.offset) & (self._numbers < cut.events))
        count = int(np.count_nonzero(before))
        rejected = [event for event in self._rejected if (event.offset or 0) < cut.offset]
        tombstones = sum(offset < cut.offset for offset in self._tombstones)
        taken = Taken(self.batch[:count], rejected, tombstones)
        self.batch, self._offsets, self._numbers = (
            self.batch[count:],
            self._offsets[count:],
            self._numbers[count:],
        )
        self._rejected, self._tombstones = self._rejected[len(rejected) :], self._tombstones[tombstones:]
        self.cut = max(self.cut, cut)
        return taken


def safe_cuts(backlogs: Mapping[int, Backlog], behind: Iterable[int]) -> dict[int, Cut]:
    """As far as no partition that is still ``behind`` its end could bring an earlier event."""
    latest = [np.fmax.reduce(backlogs[partition].batch.ts, initial=-np.inf) for partition in behind]
    watermark = min(latest, default=np.inf)
    return {partition: backlog.cut_after(watermark) for partition, backlog in backlogs.items()}


def take_merged(backlogs: Mapping[int, Backlog], cuts: Mapping[int, Cut]) -> Taken:
    """The order depends on the cuts alone, and keeps each partition's own."""
    taken = [backlogs[partition].take(cuts[partition]) for partition in sorted(cuts)]
    batches = [each.batch for each in taken if len(each.batch)]
    batch = EventBatch.concatenate(batches)
    if len(batches) > 1:
        clocks = [np.fmax.accumulate(np.nan_to_num(each.ts, nan=-np.inf)) for each in batches]
        batch = batch[np.argsort(np.concatenate(clocks), kind="stable")]
    return Taken(batch, [event for each in taken for event in each.rejected], sum(each.tombstones for each in taken))
