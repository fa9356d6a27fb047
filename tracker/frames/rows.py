"""Events from an iterable of tuples or mappings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tracker.events.checks import checked_event, event_from_mapping
from tracker.events.fields import FieldMapping
from tracker.events.inputs import ONE_KIND_OF_MEMBERS
from tracker.events.model import Event, EventBatch, EventError, Op
from tracker.events.record_parts import Parts, batch_of, members_in
from tracker.frames.events import FrameEvents
from tracker.frames.graphs import weight_and_time
from tracker.quoting import quoted

# No more than so many are held as Python's objects.
_PACKED_EVERY = 16_384


def each_event(rows: Iterable[Any]) -> Iterator[tuple[Event | EventBatch, bool]]:
    """Or a group's events, and whether its ids were given as integers. Raises EventError with the row's index."""
    for index, row in enumerate(rows):
        try:
            if type(row) is not tuple and isinstance(row, Mapping) and "members" in row and "src" not in row:
                op, weight, ts = map(row.get, ("op", "weight", "ts"))
                yield group_events(Parts(op, weight=weight, ts=ts, members=members_in(row["members"])))
                continue
            event = _event(row)
        except EventError as error:
            raise EventError(error.reason, f"event {index}: {error}") from None
        src = row[isinstance(row, Event)] if isinstance(row, tuple | list) else row.get("src")
        yield event, not isinstance(src, str)


def all_events(rows: Iterable[Any], kinds: tuple[str, ...] = ()) -> FrameEvents:
    batches: list[EventBatch] = []
    loose: list[Event] = []
    error, has_integer_ids = None, False
    try:
        for event, is_integer in each_event(rows):
            if len(kinds) > 1 and not isinstance(event, Event):
                raise ValueError(ONE_KIND_OF_MEMBERS)
            has_integer_ids |= is_integer
            loose += [event] if isinstance(event, Event) else event
            if len(loose) >= _PACKED_EVERY:
                batches.append(EventBatch.of(loose))
                loose = []
    except EventError as cause:
        error = cause
    return FrameEvents(EventBatch.concatenate([*batches, EventBatch.of(loose)]), error, has_integer_ids, 0)


def group_events(parts: Parts) -> tuple[EventBatch, bool]:
    batch = batch_of(parts.events(FieldMapping(), 0))
    return batch, any(not isinstance(member, str) for member in (parts.members or ())[:1])


def _event(fields: Mapping[str, Any] | Sequence[Any]) -> Event:
    if isinstance(fields, Event):
        return checked_event(*fields[:5])
    if isinstance(fields, tuple | list):
        if len(fields) == 3 and isinstance(fields[2], dict):
            return checked_event(Op.ADD, fields[0], fields[1], *weight_and_time(fields[2]))
        if not 2 <= len(fields) <= 4:
            raise EventError("malformed", f"a tuple is (src, dst[, weight[, ts]]), not {quoted(fields)}")
        return checked_event(Op.ADD, *fields)
    return event_from_mapping(fields)  # type: ignore[arg-type]
