"""Debezium's records: what each does to a row, and how one that comes again is known."""

import base64
import binascii
import re
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

from tracker.events.event_ids import event_id, placed_id
from tracker.events.model import Event, EventError, Op
from tracker.events.record_layout import Record, value_at
from tracker.events.times import as_number
from tracker.quoting import quoted

# Whether a record with one of these keys is Debezium's depends on its values.
MARKS = frozenset({"before", "after", "__deleted", "__op"})
_OLD_ROW_CURE = (
    "Have the database log whole rows: ALTER TABLE ... REPLICA IDENTITY FULL in PostgreSQL, "
    "binlog_row_image=FULL in MySQL"
)
# What it writes for a column that may not be null, where the database logged only the key.
_BLANKS = (0, "00000000-0000-0000-0000-000000000000", "1970-01-01")
# The years 1980 to 2099. As seconds they would all be the first day of 1970.
_DAYS = range(3652, 47482)
_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?")
_TABLE = ("name", "db", "schema", "table")
_PLACE_BITS = 40


class RowChange(NamedTuple):
    """An insert lacks ``old``, and a delete ``new``. ``ts`` is when the database made it."""

    op: str
    old: Record | None
    new: Record | None
    ts: Any
    source: Record


def row_change(record: Record) -> RowChange | None:
    """None if the record is a plain row, as a flattened insert is."""
    if "__deleted" in record or "__op" in record:
        op = "d" if record.get("__deleted") in ("true", True) else record.get("__op")
        if op not in ("d", "u", "t"):
            return None
        if op == "u":
            raise EventError(
                "no_old_row",
                "a flattened Debezium update lacks the old row. Read a topic without ExtractNewRecordState",
            )
        old = new = record
        ts = source = None
    elif "src" not in record and record.get("op") in tuple("crudt") and ("before" in record or "after" in record):
        op, ts = record["op"], value_at(record, ("source", "ts_ms")) or record.get("ts_ms")
        old, new, source = record.get("before", {}), record.get("after", {}), record.get("source")
    else:
        return None
    if op not in ("c", "r", "u", "d"):
        raise EventError("bad_op", f"Debezium's op {quoted(op)} names no row, so the graph keeps its edges")
    if op in "ud" and not (old and isinstance(old, dict)):
        raise no_old_row()
    if op != "d" and not isinstance(new, dict):
        raise EventError("malformed", f"Debezium's new row is no object, but {quoted(new)}")
    source = source if isinstance(source, dict) else {}
    return RowChange(op, old if op in "ud" else None, None if op == "d" else new, ts, source)


def no_old_row() -> EventError:
    return EventError("no_old_row", f"a Debezium delete or update lacks the old row. {_OLD_ROW_CURE}")


def is_only_a_key(src: Any, dst: Any, ts: Any) -> bool:
    return (src in _BLANKS and dst in _BLANKS) or ts in _BLANKS or str(ts).startswith("1970-01-01T00:00:00")


def check_time(ts: Any) -> None:
    if type(ts) is int and ts in _DAYS:
        raise EventError(
            "bad_time", f"the time {ts} may count days, as Debezium writes a date: say --time-unit day, or else s"
        )


def decimal_in(weight: Any) -> Any:
    """Without a schema, a decimal is bytes in base 64, and only one of no fixed scale says where its point is."""
    if isinstance(weight, dict) and weight.keys() == {"scale", "value"} and len(str(weight)) <= 300:
        try:
            digits = int.from_bytes(base64.b64decode(weight["value"], validate=True), signed=True)
            return float(Decimal(digits).scaleb(-weight["scale"]))
        except (ArithmeticError, TypeError, ValueError, binascii.Error):
            return weight
    if isinstance(weight, str) and 0 < len(weight) <= 200 and as_number(weight) is None and _BASE64.fullmatch(weight):
        raise EventError(
            "bad_weight",
            f"weight must be a number, not {quoted(weight)}. If that is one of Debezium's decimals, it lacks its "
            "scale: set decimal.handling.mode=string in the connector",
        )
    return weight


def with_log_ids(events: list[Event], change: RowChange, row_id: Any) -> list[Event]:
    """Known by their place in the database's log, or in a snapshot by the row's id. Where neither tells, all count."""
    source, row = change.source, change.new or change.old or {}
    table = [source.get(key) for key in _TABLE]
    is_unique = row_id is not None or _has_an_id(row, str(source.get("table")))
    if is_unique and change.new:
        # A snapshot's rows share one place, and one that is begun again also has the rows that were written meanwhile.
        row_text = msgspec.json.encode([table, change.new])
        for number, event in enumerate(events):
            if event.op is Op.ADD:
                known = event_id(row_text, number)
                events[number] = event._replace(id=known) if change.op == "r" else event._replace(alias=known)
    if change.op == "r":
        return events
    if source.get("pos") is not None and source.get("row") is not None:
        place, is_unique = [source.get(key) for key in ("file", "pos", "row", "server_id")], True
    elif source.get("lsn") is not None:
        place = [source["lsn"], source.get("txId")]
    elif row_id is not None and change.op != "u":  # two equal updates look like one that is repeated
        place = []
    else:
        return events
    text = msgspec.json.encode([table, place, change.op, change.old, change.new])
    if is_unique or change.op != "c":
        return [event._replace(id=event_id(text, number)) for number, event in enumerate(events)]
    shared = event_id(msgspec.json.encode([table, place])) >> (64 - _PLACE_BITS)  # COPY writes many rows at one place
    return [event._replace(id=placed_id(shared, text, number)) for number, event in enumerate(events)]


def _has_an_id(row: Record, table: str) -> bool:
    names = ("id", "uuid", f"{table}_id", f"{table.removesuffix('s')}_id")
    return any(key.lower() in names and value is not None for key, value in row.items())
