"""Merges the partitions of a backlog by their clocks.

Each partition has a guarded clock of its own, and an event's turn is the time of that clock. So neither an old time
nor a stray one changes the order. No event may vote for a time beyond its turn, so the graph's clock never passes a
partition that has more to give.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.events.model import EventBatch
from tracker.timing.clock import STEP, Clock
from tracker.timing.look_ahead import confirmed_times, witnesses
from tracker.timing.voters import Voters

# So many votes tell where a stream stands, also if it began with strays.
_ENOUGH_VOTES = 32


class Partition(NamedTuple):
    """Its next events, and its clock before them. One that ``is_full`` gets no more until some are taken."""

    batch: EventBatch
    clock: Clock
    is_behind: bool = False
    is_full: bool = False


class Merged(NamedTuple):
    """``order`` has each event's place among those taken, partition after partition."""

    batch: EventBatch
    order: NDArray[np.intp]
    clocks: list[Clock]


class _Times(NamedTuple):
    ts: NDArray[np.float64]
    votes: NDArray[np.bool_]
    stamps: NDArray[np.float64]
    confirmed: NDArray[np.float64]
    until: NDArray[np.float64]

    def heard_by(self, clock: Clock, count: int | None = None) -> NDArray[np.float64]:
        """The time after each event. Where the clock is set back, what came before proves to be strays."""
        times = clock.follow(*(column[:count] for column in self))  # type: ignore[arg-type]
        return np.minimum.accumulate(times[::-1])[::-1]


class _Lane:
    def __init__(self, partition: Partition) -> None:
        self.partition, batch = partition, partition.batch
        votes, stamps = Voters().among(batch), batch.filled("stamps")
        is_witness = witnesses(batch, votes)
        self.times = _Times(batch.ts, is_witness, stamps, confirmed_times(batch.ts, is_witness), batch.filled("until"))
        self.written = np.fmax.accumulate(np.nan_to_num(stamps, nan=-math.inf))
        self.last_clock = partition.clock.copy()
        self.turns = self.times.heard_by(self.last_clock)
        # Nothing speaks against the last few, so they have their own times.
        last = np.flatnonzero(np.isnan(self.times.confirmed) & votes)
        own_times = confirmed_times(batch.ts[last], is_witness[last], math.inf)
        self.turns[last] = np.maximum(self.turns[last], own_times)

    def ready(self) -> int:
        """How many events have turns that no later record can change."""
        batch, _, is_behind, is_full = self.partition
        if not is_behind:
            return len(batch)
        last_votes = np.flatnonzero(self.times.votes)[-_ENOUGH_VOTES:]
        count = int(batch.leaders()[last_votes[0]]) if len(last_votes) == _ENOUGH_VOTES else 0
        return count or (len(batch) if is_full else 0)

    def reached(self, ready: int) -> float:
        """No event that is yet to come has an earlier turn."""
        if not self.partition.is_behind:
            return math.inf
        may_be_strays = self.last_clock.is_beyond_stamps and not self.partition.is_full
        return float(self.turns[ready - 1]) if ready and not may_be_strays else -math.inf


class Merge:
    """The order follows from the partitions as they are given, so it can be had again after a crash."""

    def __init__(self, partitions: Sequence[Partition], window: float | None) -> None:
        self._partitions, self._window = partitions, window
        self._lanes = {number: _Lane(each) for number, each in enumerate(partitions) if len(each.batch)}
        self._is_waiting = any(each.is_behind and not len(each.batch) for each in partitions)
        if self._lanes:
            self._call_strays_back()
        for lane in self._lanes.values():
            batch = lane.partition.batch
            lane.turns = np.maximum.accumulate(lane.turns if batch.rows is None else lane.turns[batch.leaders()])

    def safe_counts(self) -> list[int]:
        """How many events each can give, such that none that is behind its end could bring an earlier turn."""
        ready = {number: lane.ready() for number, lane in self._lanes.items()}
        reached = (lane.reached(ready[number]) for number, lane in self._lanes.items())
        watermark = -math.inf if self._is_waiting else min(reached, default=math.inf)
        counts = [0] * len(self._partitions)
        for number, lane in self._lanes.items():
            counts[number] = min(ready[number], int(np.searchsorted(lane.turns, watermark, "right")))
        return counts

    def take(self, counts: Sequence[int]) -> Merged:
        """The first so many of each. A partition keeps its own order, and equal turns go as they were written."""
        clocks = [each.clock for each in self._partitions]
        taken = [(number, lane, counts[number]) for number, lane in self._lanes.items() if counts[number]]
        if not taken:
            return Merged(EventBatch.of([]), np.zeros(0, np.intp), clocks)
        for number, lane, count in taken:
            clock = lane.partition.clock.copy()
            lane.times.heard_by(clock, count)
            is_misled = clock.time > lane.turns[count - 1] + STEP * clock.span
            clocks[number] = Clock(self._window) if is_misled else clock
        turns = np.concatenate([lane.turns[:count] for _, lane, count in taken])
        order = np.lexsort((np.concatenate([lane.written[:count] for _, lane, count in taken]), turns))
        batch = EventBatch.concatenate([lane.partition.batch[:count].trimmed() for _, lane, count in taken])
        return Merged(replace(batch, limits=turns)[order], order, clocks)

    def _call_strays_back(self) -> None:
        """A partition with little but strays believes them. So one more clock hears all in the order of writing, and
        what that never comes near keeps its place in that order."""
        lanes = list(self._lanes.values())
        known_to = min((lane.written[-1] for lane in lanes if lane.partition.is_behind), default=math.inf)
        written = np.concatenate([lane.written for lane in lanes])
        order = np.argsort(written, kind="stable")[: np.count_nonzero(written <= known_to)]
        ts, votes, stamps, _, until = (
            np.concatenate(parts)[order] for parts in zip(*(lane.times for lane in lanes), strict=True)
        )
        if np.count_nonzero(votes) < _ENOUGH_VOTES:
            return
        clock = Clock(self._window)
        times = _Times(ts, votes, stamps, confirmed_times(ts, votes), until).heard_by(clock)
        # On a slow stream a clock trails, but by less than its last moves.
        lately = np.unique(times[votes])[-_ENOUGH_VOTES:]
        horizon = clock.time + max(STEP * clock.span, 2 * (clock.time - float(lately[0])))
        turns = np.concatenate([lane.turns for lane in lanes])
        is_stray = turns[order] > horizon
        turns[order[is_stray]] = times[is_stray]
        for lane, own in zip(lanes, np.split(turns, np.cumsum([len(lane.turns) for lane in lanes])), strict=False):
            lane.turns = own
