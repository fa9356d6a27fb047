"""The wrappers that Kafka Connect and Debezium put around a row."""

import base64
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from tracker.events.model import EventError
from tracker.events.record_layout import Record, value_at
from tracker.quoting import quoted

DATE_TYPES = ("org.apache.kafka.connect.data.Date", "io.debezium.time.Date")
_DECIMAL_TYPE = "org.apache.kafka.connect.data.Decimal"
# Whether a record with one of these keys is a wrapper depends on its values.
MARKS = frozenset({"before", "after", "__deleted", "__op"})
_OLD_ROW_CURE = (
    "Have the database log whole rows: ALTER TABLE ... REPLICA IDENTITY FULL in PostgreSQL, "
    "binlog_row_image=FULL in MySQL"
)


class RowChange(NamedTuple):
    """An insert lacks ``old``, and a delete ``new``. ``ts`` is when the database made it."""

    old: Record | None
    new: Record | None
    ts: Any


def is_connect_envelope(record: Record) -> bool:
    return len(record) == 2 and "schema" in record and "payload" in record


def payload_of(envelope: Record) -> Record | None:
    payload = envelope["payload"]
    if payload is not None and not isinstance(payload, dict):
        raise EventError("malformed", f"the payload of Connect's envelope is no object, but {quoted(payload)}")
    try:
        typed: Record | None = _typed(payload, envelope["schema"])
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise EventError("malformed", "the payload of Connect's envelope does not fit its schema") from None
    return typed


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
        ts = None
    elif "src" not in record and record.get("op") in tuple("crudt") and ("before" in record or "after" in record):
        op, ts = record["op"], value_at(record, ("source", "ts_ms")) or record.get("ts_ms")
        old, new = record.get("before", {}), record.get("after", {})
    else:
        return None
    if op not in ("c", "r", "u", "d"):
        raise EventError("bad_op", f"Debezium's op {quoted(op)} names no row, so the graph keeps its edges")
    if op in "ud" and not (old and isinstance(old, dict)):
        raise no_old_row()
    if op != "d" and not isinstance(new, dict):
        raise EventError("malformed", f"Debezium's new row is no object, but {quoted(new)}")
    return RowChange(old if op in "ud" else None, None if op == "d" else new, ts)


def no_old_row() -> EventError:
    return EventError("no_old_row", f"a Debezium delete or update lacks the old row. {_OLD_ROW_CURE}")


def _typed(value: Any, schema: Any) -> Any:
    """Connect writes a date as days, and a decimal as bytes."""
    if value is None or not isinstance(schema, dict):
        return value
    if isinstance(value, dict):
        schemas = {field["field"]: field for field in schema.get("fields", ())}
        return {key: _typed(inner, schemas.get(key)) for key, inner in value.items()}
    if schema.get("name") in DATE_TYPES and isinstance(value, int) and -719_162 <= value <= 2_932_896:
        return (date(1970, 1, 1) + timedelta(value)).isoformat()
    if schema.get("name") == _DECIMAL_TYPE and isinstance(value, str) and len(value) <= 200:
        digits, scale = int.from_bytes(base64.b64decode(value), signed=True), int(schema["parameters"]["scale"])
        return float(Decimal(digits).scaleb(-scale)) if scale else digits
    return value
