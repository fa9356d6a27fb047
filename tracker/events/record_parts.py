"""From the parts of a record to its events. Tables, JSON, Avro and frames find the parts, and all end here."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from tracker.events import spelling
from tracker.events.checks import WITHOUT_WEIGHT, are_plain_ids, checked_event, checked_id
from tracker.events.event_columns import EventColumns
from tracker.events.event_ids import event_id
from tracker.events.fields import FieldMapping, folded
from tracker.events.groups import MAX_MEMBERS, Group, core_first, edges_among, share_of_a_pair
from tracker.events.model import MAX_WEIGHT, MIN_WEIGHT, Event, EventBatch, EventError, Mark, Op
from tracker.times import as_number, format_time, parse_time

_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)
_GROUPS_AT_ONCE = 2000
_FOLLOWS = int(Mark.FOLLOWS)


class Parts(NamedTuple):
    """Not yet checked. With ``members``, the ends go unused."""

    op: Any
    sources: Sequence[Any] = ()
    targets: Sequence[Any] = ()
    weight: Any = None
    ts: Any = None
    until: Any = None
    id: Any = None
    members: Sequence[Any] | None = None

    def events(self, mapping: FieldMapping, most_edges: int, second_side: str = "") -> list[Event] | list[Group]:
        """All of them, or an ``EventError``. ``second_side`` stands before each dst, if the mapping has no prefix."""
        op, _, _, weight, ts, *_ = checked_event(self.op, "src", "dst", self.weight, self.ts)
        until = None if self.until is None or op in WITHOUT_WEIGHT else checked_end(self.until, ts)
        id = None if self.id is None or self.id == "" else checked_id(self.id).encode()
        first = mapping.first_number
        if mapping.input and weight and op not in WITHOUT_WEIGHT:
            weight = min(max(weight * mapping.factor, MIN_WEIGHT), MAX_WEIGHT)
        if self.members is not None:
            members = _members(self.members, mapping, op)
            if len(members) < 2:
                return []
            share = weight and max(share_of_a_pair(weight, len(members)), MIN_WEIGHT)
            return [Group(op, members, share, ts, event_id(id, first) if id else 0, until)]
        if len(self.sources) * len(self.targets) > most_edges:
            raise EventError("too_large", f"the lists give over {most_edges:,} edges")
        own_side, other_side = mapping.prefixes
        prefix = own_side if op is Op.MERGE_NODE else other_side or second_side
        sources = [_node(each, "src", mapping, own_side) for each in self.sources]
        targets = [] if op is Op.DELETE_NODE else [_node(each, "dst", mapping, prefix) for each in self.targets]
        ends = [(src, dst) for src in sources for dst in ([src] if op is Op.DELETE_NODE else targets)]
        return [
            Event(op, src, dst, weight, ts, event_id(id, first + at) if id else 0, None, until, _FOLLOWS if at else 0)
            for at, (src, dst) in enumerate(ends)
        ]


def batch_of(events: Iterable[Event | Group]) -> EventBatch:
    columns = EventColumns()
    columns.keep_events(events)
    return EventBatch.of_buffers(*columns.take())


def as_followers(events: Iterable[Event | Group]) -> list[Event | Group]:
    """For those that are of one record with an earlier event."""
    return [event._replace(marks=event.marks | _FOLLOWS) for event in events]


def joined(parts: Iterable[Sequence[Event | Group]]) -> list[Event | Group]:
    """As the events of one record."""
    events: list[Event | Group] = []
    for part in parts:
        events += as_followers(part) if events else part
    return events


def edges_in(events: Iterable[Event | Group]) -> int:
    return sum(edges_among(len(each.members)) if type(each) is Group else 1 for each in events)


def gathered(memberships: Iterable[EventBatch], mapping: FieldMapping) -> Iterator[EventBatch]:
    """From edges between groups and their members, in any order. A group has its first row's weight and end, and
    the earliest time."""
    groups: dict[tuple[str, Op], tuple[Event, list[str]]] = {}
    for row in (row for batch in memberships for row in batch):
        first, members = groups.setdefault((row.src, row.op), (row, []))
        members.append(row.dst)
        if row.ts < first.ts or (math.isnan(first.ts) and not math.isnan(row.ts)):
            groups[row.src, row.op] = first._replace(ts=row.ts), members
    waiting: list[Event | Group] = []
    for first, members in sorted(groups.values(), key=lambda each: (math.isnan(each[0].ts) or each[0].ts, each[0][:2])):
        parts = Parts(first.op, weight=first.weight, ts=first.ts, until=first.until, members=members)
        waiting += parts.events(mapping, 0)
        if len(waiting) >= _GROUPS_AT_ONCE:
            yield batch_of(waiting)
            waiting = []
    yield batch_of(waiting)


def members_in(value: Any) -> list[Any]:
    """A list, or a text such as "a; b; c". Commas part it only if semicolons and bars do not."""
    if isinstance(value, str):
        mark = next((mark for mark in ";|" if mark in value), ",")
        return [member.strip() for member in value.split(mark)]
    if isinstance(value, list | tuple):
        return [member for item in value for member in (members_in(item) if isinstance(item, list) else [item])]
    return [value]


def time_in(value: Any, unit: str | None = None) -> Any:
    """Whatever a table's cell may hold. What is no time is left for the checks to name."""
    if isinstance(value, str) and not unit and (day := _COMPACT_DATE.fullmatch(value)):
        return "-".join(day.groups())
    is_number = as_number(value) is not None
    if not (unit if is_number else isinstance(value, str)):
        return value
    with suppress(ValueError):
        if not is_number:
            return parse_time(value)
    try:
        return spelling.read_time(str(value).strip(), unit, None, "point")
    except spelling.DateOrderUnknown as doubt:
        raise EventError("bad_time", f"ts: {doubt}".partition(": say")[0] + ". Write the year first") from None
    except (ValueError, OverflowError):
        return str(value) + f" ({unit})" * is_number


def end_in(value: Any, unit: str | None = None) -> Any:
    is_open = value is None or str(value).strip().lower() in spelling.EMPTY or spelling.is_never(str(value))
    return None if is_open else time_in(value, unit)


def checked_end(value: Any, ts: float) -> float | None:
    """From the year 2100 on it is a mark for never. What ends as it begins lasts until the clock moves on."""
    try:
        until = checked_event(None, "src", "dst", ts=value).ts
    except EventError as error:
        if error.reason == "future_time":
            return None
        raise EventError(error.reason, str(error).replace("ts:", "until:", 1)) from None
    if until < ts:
        raise EventError("bad_time", f"it ends at {format_time(until)}, before it begins at {format_time(ts)}")
    return None if math.isnan(until) else math.nextafter(until, math.inf) if until == ts else until


def _node(value: Any, role: str, mapping: FieldMapping, prefix: str) -> str:
    name = checked_id(value, role)
    if not (prefix or mapping.fold_ids):
        return name
    return checked_id((name := folded(name) if mapping.fold_ids else name) and prefix + name, role)


def _members(values: Sequence[Any], mapping: FieldMapping, op: Op) -> list[str]:
    if op in (Op.DELETE_NODE, Op.MERGE_NODE):
        raise EventError("bad_op", f"{op.label} takes src, not members")
    if len(values) > MAX_MEMBERS:
        raise EventError("too_large", f"the group has over {MAX_MEMBERS:,} members")
    if not (mapping.fold_ids or mapping.prefixes[0]) and are_plain_ids(values):
        names = set(values)
    else:
        names = {_node(each, "a member", mapping, mapping.prefixes[0]) for each in values if each not in (None, "")}
    return core_first([name for name in names if name not in mapping.excluded] if mapping.excluded else names)
