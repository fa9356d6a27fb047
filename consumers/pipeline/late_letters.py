"""Late events as dead letters."""

from collections.abc import Sequence

from consumers.sources import Origins, RejectedEvent
from tracker.events.encoding import encode_lines
from tracker.events.model import Event, EventBatch
from tracker.times import format_time


def late_letters(
    late: Sequence[tuple[int, Event]], graph: str, origins: Origins | None, events_before: int
) -> list[RejectedEvent]:
    """Each has its place in the delivery. A record may hold many events, so a letter is one in our format."""
    lines = encode_lines(EventBatch.of(event for _, event in late))[0].splitlines()
    letters = []
    for (place, event), raw in zip(late, lines, strict=True):
        end = "" if event.until is None else f" until {format_time(event.until)}"
        message = f"it is of {format_time(event.ts)}{end}, which the clock has left behind"
        if origins is None:
            letters.append(RejectedEvent("late", message, raw, f"event {events_before + place + 1}", graph))
        else:
            (topic, partition), offset = origins.lanes[origins.places[place]], int(origins.offsets[place])
            origin = f"partition {partition}, offset {offset}"
            where = origin, graph, topic, partition, offset
            letters.append(RejectedEvent("late", message, raw, *where, key=origins.key))
    return letters
