"""From a change of a database's row to its events."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from tracker.events import debezium, row_names
from tracker.events.checks import checked_event
from tracker.events.debezium import BadRowError, RowChange
from tracker.events.model import Event, EventError, Mark, Op, Row
from tracker.events.record_layout import Path, Record


class Version(NamedTuple):
    """The edges of a row, as it was or as it is."""

    events: list[Event]
    is_undated: bool


_NO_VERSION = Version([], True)


class RowEvents:
    """``is_new_topic`` says that no earlier release has read the topic into this state."""

    def __init__(
        self,
        of_version: Callable[[Record, Op, RowChange], Version],
        id_path: Callable[[Record], Path | None],
        topic: str,
    ) -> None:
        self._of_version, self._id_path = of_version, id_path
        self._topic, self.is_new_topic = topic, False

    def of_change(self, change: RowChange, raw_key: bytes | None) -> list[Event] | None:
        """None for a flattened insert without a key, which is a record like any other."""
        if change.op == "t":
            return _record([_no_edge(change, Mark.TRUNCATES)], row_names.table_of(change, self._topic))
        key = row_names.key_in(raw_key)
        row = self._name(change, change.new or change.old, key)
        if row is None:
            return None if change.is_flattened and change.op in "cr" else self._without_key(change)
        former = self._name(change, change.old, key) if change.old and change.new else None
        if former is None or former == row:
            return self._replacing(change, row)
        deleted = self._replacing(change._replace(op="d", new=None), former)  # its id has changed
        return self._replacing(change._replace(op="c", old=None), row) + deleted

    def _name(self, change: RowChange, row: Record | None, key: row_names.Key) -> Row | None:
        return row_names.row_of(change, row, key, self._id_path(row) if row else None, self._topic)

    def _replacing(self, change: RowChange, row: Row) -> list[Event]:
        old = new = _NO_VERSION
        with suppress(EventError):  # only a row that an earlier release has counted needs it
            old = self._of_version(change.old, Op.SUBTRACT, change) if change.old else old
        may_be_counted = 0 if self.is_new_topic else Mark.MAY_BE_COUNTED
        taken = _marked(old, may_be_counted)
        try:
            new = self._of_version(change.new, Op.ADD, change) if change.new else new
        except EventError as error:
            if change.op == "c" or error.reason == "no_old_row":
                raise
            raise BadRowError(error, _record(taken or [_no_edge(change)], row)) from None
        events = _marked(new, may_be_counted if change.op == "r" else 0) + taken
        events = events if self.is_new_topic else debezium.with_log_ids(events, change, has_key=True)
        return _record(events or [_no_edge(change)], row)

    def _without_key(self, change: RowChange) -> list[Event]:
        if change.op in "ud" and change.old is None:
            raise debezium.no_old_row(change)
        added = self._of_version(change.new, Op.ADD, change).events if change.new else []
        taken = self._of_version(change.old, Op.SUBTRACT, change).events if change.old else []
        if repr([event[1:] for event in added]) == repr([event[1:] for event in taken]):
            return []
        # Adding first keeps the edge, and so its nodes' communities, through an update.
        taken = _marked(Version(taken, False), Mark.FOLLOWS if added else 0)
        return debezium.with_log_ids(added + taken, change, has_key=False)


def _marked(version: Version, marks: int) -> list[Event]:
    marks = int(marks) | (int(Mark.UNDATED) if version.is_undated else 0)
    return [event._replace(marks=event.marks | marks) for event in version.events]


def _no_edge(change: RowChange, marks: int = 0) -> Event:
    ts = math.nan
    with suppress(EventError):
        ts = checked_event(Op.ADD, "src", "dst", ts=change.ts).ts
    return Event(Op.SUBTRACT, "", "", 0, ts, marks=int(marks | Mark.UNDATED))


def _record(events: list[Event], row: Row) -> list[Event]:
    follows, last = int(Mark.FOLLOWS), len(events) - 1
    return [
        event._replace(row=row, marks=event.marks & ~follows | follows * (at > 0) | Mark.ENDS_ROW.value * (at == last))
        for at, event in enumerate(events)
    ]
