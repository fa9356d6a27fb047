"""A file or the demo, as a source of events."""

from collections.abc import Callable, Iterable
from functools import partial

from consumers.sources import Delivery, Message, Position, RejectedEvent, Source
from tracker.comparison.intervals import Interval, at_round_times, in_periods
from tracker.events.decoding import Rejection
from tracker.events.model import EventBatch
from tracker.lifecycle.changes import DEFAULT_GRAPH


def as_rejected(rejection: Rejection, place: str) -> RejectedEvent:
    return RejectedEvent(rejection.reason, rejection.message, rejection.raw, place, line=rejection.line)


class BadRows:
    """Collects what a reader rejects, until it is delivered."""

    def __init__(self) -> None:
        self._rejected: list[RejectedEvent] = []

    def __call__(self, rejection: Rejection, place: str) -> None:
        self._rejected.append(as_rejected(rejection, place))

    def take(self) -> list[RejectedEvent]:
        taken, self._rejected = self._rejected, []
        return taken


class TimelineSource(Source):
    """With a ``period``, in event time or events, a delivery ends exactly where each period does, as does a batch.
    ``every`` has a number of seconds, and what to call at their multiples in event time.

    Only the last delivery has a position, ``end``. So a checkpoint holds all of the events or none.
    """

    def __init__(
        self,
        batches: Iterable[EventBatch],
        bad_rows: BadRows,
        period: Interval | None = None,
        end: Position | None = None,
        *,
        is_at_once: bool = False,
        every: tuple[float, Callable[[float], None]] | None = None,
    ) -> None:
        self._is_at_once = is_at_once
        self._bad_rows = bad_rows
        self._end = end
        self._at_time = every[1] if every else None
        pieces = in_periods(batches, period) if period else ((batch, False) for batch in batches)
        self._pieces = at_round_times(pieces, every[0]) if every else ((*piece, None) for piece in pieces)

    def poll(self, timeout: float) -> list[Message] | None:
        batch, ends_period, time = next(self._pieces, (None, False, None))
        rejected = self._bad_rows.take()
        if batch is None:
            end, self._end = self._end, None
            return [Delivery(rejected=rejected, position=end)] if rejected or end else None
        then = partial(self._at_time, time) if self._at_time and time is not None else None
        if not (len(batch) or rejected or ends_period or then):
            return []
        return [
            Delivery(
                {DEFAULT_GRAPH: batch},
                rejected,
                ends_period=ends_period,
                is_at_once=self._is_at_once,
                ends_batch=ends_period or bool(then),
                then=then,
            )
        ]
