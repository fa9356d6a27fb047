"""A file or the demo, as a source of events."""

from collections.abc import Iterable

from consumers.sources import Delivery, Message, Position, RejectedEvent, Source
from tracker.comparison.intervals import Interval, in_periods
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
    ) -> None:
        self._is_at_once = is_at_once
        self._bad_rows = bad_rows
        self._end = end
        self._pieces = in_periods(batches, period) if period else ((batch, False) for batch in batches)

    def poll(self, timeout: float) -> list[Message] | None:
        batch, ends_period = next(self._pieces, (None, False))
        rejected = self._bad_rows.take()
        if batch is None:
            end, self._end = self._end, None
            return [Delivery(rejected=rejected, position=end)] if rejected or end else None
        if not (len(batch) or rejected or ends_period):
            return []
        return [
            Delivery(
                {DEFAULT_GRAPH: batch},
                rejected,
                ends_period=ends_period,
                is_at_once=self._is_at_once,
                ends_batch=ends_period,
            )
        ]
