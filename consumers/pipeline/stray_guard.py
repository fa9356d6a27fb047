"""Keeps one wrong time from emptying a window.

The clock is the highest time seen, so an event dated far ahead would expire the graph and make all later events
late. Such a leap looks just like the first event after a real gap. Only the events after it tell the two apart, so
it is held, with all behind it, until they have voted. A verdict depends on the order of events alone.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.sources import RejectedEvent
from tracker.events.encoding import encode_lines
from tracker.events.model import Event, EventBatch, Op
from tracker.events.times import format_time
from tracker.quoting import quoted
from tracker.settings import Settings

STRAY_TIME = "stray_time"
# A step of the clock by more than this share of the window is a leap.
_LEAP_SHARE = 0.25
# So many later events settle a leap, either way. As many strays in a row are caught.
VOTES = 10
# Fewer do if the leap would make them late, since it is then far more than disorder.
_LATE_VOTES = 3
# Events without a time have no vote, and must not pile up.
_MAX_HELD = 1000
# A stray voids the clock that was worked out beyond it, so the search for leaps looks only this far at once.
_BLOCK_EVENTS = 2048

_NOTHING = EventBatch.of([])


class Screened(NamedTuple):
    admitted: EventBatch
    strays: EventBatch


class StrayGuard:
    """``held`` is replaced, never changed, so any thread may read it. Where nothing expires, all is admitted."""

    def __init__(self, settings: Settings, saved: Iterable[list[Any]] = ()) -> None:
        self._retention = settings.retention
        self.held = EventBatch.of(
            Event(Op(op), src, dst, weight, math.nan if ts is None else ts) for op, src, dst, weight, ts in saved
        )

    def saved(self) -> list[list[Any]]:
        """What is held, as plain JSON values."""
        return [[int(op), src, dst, weight, None if math.isnan(ts) else ts] for op, src, dst, weight, ts in self.held]

    def screen(self, batch: EventBatch, clock: float | None) -> Screened:
        """``clock`` is the highest time admitted so far."""
        if self._retention is None:
            return Screened(batch, _NOTHING)
        if len(self.held):
            batch = EventBatch.concatenate([self.held, batch])
        strays, settled = _find_strays(batch.ts, clock, self._retention, is_last=False)
        self.held = batch[settled:].compacted() if settled < len(batch) else _NOTHING
        return _parted(batch[:settled] if len(self.held) else batch, strays)

    def at_end(self, clock: float | None) -> Screened:
        """What becomes of the held events if no more come. They stay held."""
        if self._retention is None:
            return Screened(self.held, _NOTHING)
        return _parted(self.held, _find_strays(self.held.ts, clock, self._retention, is_last=True)[0])

    def forget(self, node: str) -> int:
        """Drops the held events that name the node, and counts them."""
        kept = [event for event in self.held if node not in (event.src, event.dst)]
        dropped, self.held = len(self.held) - len(kept), EventBatch.of(kept)
        return dropped

    def clear(self) -> None:
        self.held = _NOTHING


def as_rejected(strays: EventBatch, graph: str) -> list[RejectedEvent]:
    """A batch does not know where its events were read, so each is named by its ids, and written anew."""
    if not len(strays):
        return []
    return [
        RejectedEvent(
            STRAY_TIME,
            f"its time, {format_time(event.ts)}, is far ahead of the events around it",
            line,
            f"the {event.op.label} of {quoted(event.src)} and {quoted(event.dst)}",
            graph,
        )
        for event, line in zip(strays, encode_lines(strays)[0].splitlines(), strict=True)
    ]


def _parted(batch: EventBatch, strays: list[int]) -> Screened:
    if not strays:
        return Screened(batch, _NOTHING)
    return Screened(batch[np.delete(np.arange(len(batch)), strays)], batch[np.array(strays)])


def _find_strays(
    ts: NDArray[np.float64], clock: float | None, retention: float, *, is_last: bool
) -> tuple[list[int], int]:
    """The rows of the strays, and how many rows are settled."""
    strays: list[int] = []
    start, reached = 0, -math.inf if clock is None else clock
    while start < len(ts):
        block = ts[start : start + _BLOCK_EVENTS]
        clocks = np.fmax.accumulate(np.append(reached, block))
        passed, reached = len(block), clocks[-1]
        for leap in _doubtful_leaps(ts[start : start + _BLOCK_EVENTS + _MAX_HELD], clocks, retention):
            row = start + leap
            is_stray = _verdict(ts[row], ts[row + 1 : row + 1 + _MAX_HELD], clocks[leap], retention, is_last=is_last)
            if is_stray is None:
                return strays, row
            if is_stray:
                strays.append(row)
                passed, reached = leap + 1, clocks[leap]
                break
        start += passed
    return strays, len(ts)


def _doubtful_leaps(ts: NDArray[np.float64], clocks: NDArray[np.float64], retention: float) -> list[int]:
    """The leaps among the rows that have a clock, but for those with enough votes after them and none against."""
    step = _LEAP_SHARE * retention
    leaps = np.flatnonzero(ts[: len(clocks) - 1] > clocks[:-1] + step)
    if len(leaps) > 1:
        earliest_after = np.fmin.accumulate(ts[::-1])[::-1][leaps]
        votes_after = np.cumsum(~np.isnan(ts[::-1]))[::-1][leaps] - 1
        leaps = leaps[(earliest_after < ts[leaps] - step) | (votes_after < VOTES)]
    return leaps.tolist()


def _verdict(leap: float, after: NDArray[np.float64], clock: float, retention: float, *, is_last: bool) -> bool | None:
    """Whether the leap is a stray, or None while that is open."""
    agreeing = behind = late = 0
    is_against = False
    for time in after[~np.isnan(after)][: 2 * VOTES].tolist():
        would_be_late = bool(leap - time >= retention)
        if clock == -math.inf:  # there is no graph to expire yet
            is_against = would_be_late
        else:  # an event that is late either way has nothing to lose
            is_against = bool(time < leap - _LEAP_SHARE * retention and clock - time < retention)
        agreeing += not is_against
        behind += is_against
        late += is_against and would_be_late
        if agreeing == VOTES or behind == VOTES or late == _LATE_VOTES:
            return is_against
    # With too few votes, it counts where the stream was last.
    return is_against if is_last or len(after) == _MAX_HELD else None
