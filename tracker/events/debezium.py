"""Debezium's records: what each says of a row."""

import base64
import binascii
import re
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

from tracker.events.event_ids import event_id, placed_id
from tracker.events.model import Event, EventError
from tracker.events.record_layout import Path, Record
from tracker.quoting import quoted
from tracker.times import as_number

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
TABLE = ("name", "db", "schema", "table")
_PLACE_BITS = 40
_UNAVAILABLE = "__debezium_unavailable_value"
# MongoDB's JSON wraps such values in an object of one key.
_WRAPPED = frozenset({"$oid", "$date", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal", "$uuid"})


class RowChange(NamedTuple):
    """An insert lacks ``old``, and a delete ``new``. ``ts`` is when the database made it, and ``sent`` is in seconds.

    A flattened record is the row itself, with a few fields more.
    """

    op: str
    old: Record | None
    new: Record | None
    ts: Any
    source: Record
    sent: float = 0
    is_flattened: bool = False

    @property
    def is_document(self) -> bool:
        return "collection" in self.source


class BadRowError(EventError):
    """A row that gives no edges. What it gave before still goes, by ``events``."""

    def __init__(self, cause: EventError, events: list[Event]) -> None:
        super().__init__(cause.reason, str(cause))
        self.events = events


def row_change(record: Record) -> RowChange | None:
    """None if the record is none of Debezium's."""
    if "__deleted" in record or "__op" in record:
        op = "d" if record.get("__deleted") in ("true", True) else record.get("__op")
        if op == "t":
            raise EventError("bad_op", "a flattened truncation names no table, so the graph keeps its edges")
        source = {key: record[f"__{key}"] for key in (*TABLE, "collection") if f"__{key}" in record}
        old, new = (record, None) if op == "d" else (None, record)
        return RowChange(op if op in ("d", "u", "r") else "c", old, new, None, source, is_flattened=True)
    op, given = record.get("op"), record.get("source")
    has_rows = "before" in record or "after" in record
    if "src" in record or op not in tuple("crudt") or not (has_rows or (op == "t" and isinstance(given, dict))):
        return None
    source = given if isinstance(given, dict) else {}
    old, new = (record.get(version) for version in ("before", "after"))
    if "collection" in source:
        old, new = (document_in(version) if isinstance(version, str) else version for version in (old, new))
    if op in "cru" and not isinstance(new, dict):
        cure = ". Set capture.mode=change_streams_update_full in the connector" * ("collection" in source)
        raise EventError("malformed", f"Debezium's new row is no object, but {quoted(new)}{cure}")
    old = old if op in "ud" and old and isinstance(old, dict) else None
    ts = source.get("ts_ms") or record.get("ts_ms")
    return RowChange(op, old, new if op in "cru" else None, ts, source, _sent(record))


def document_in(text: str) -> Record:
    try:
        document: Record = _unwrapped(msgspec.json.decode(text, type=Record))
    except (ValueError, RecursionError):
        raise EventError("malformed", f"MongoDB's document is no JSON object, but {quoted(text)}") from None
    return document if isinstance(document, dict) else {}


def no_old_row(change: RowChange | None = None) -> EventError:
    if change and change.is_document:
        cause = "a delete from MongoDB names its document only in the record's key. Read it from its topic"
        cure = ", or set capture.mode=change_streams_update_full_with_pre_image"
        return EventError("no_old_row", cause + cure)
    if change and change.is_flattened and change.op == "u":
        return EventError(
            "no_old_row",
            "a flattened Debezium update has no key, and lacks the old row. Name its id with --fields id=COLUMN, or "
            "read a topic without ExtractNewRecordState",
        )
    return EventError("no_old_row", f"a Debezium delete or update lacks the old row. {_OLD_ROW_CURE}")


def check_available(values: list[Any]) -> None:
    if any(value in (_UNAVAILABLE, [_UNAVAILABLE]) for value in values):
        raise EventError("no_old_row", f"Debezium has left out a long value that did not change. {_OLD_ROW_CURE}")


def is_blank(value: Any) -> bool:
    return value in (None, "", *_BLANKS)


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


def usual_id(row: Record, table: str) -> Path:
    """The column that is most likely the row's id, if any is."""
    titles = {title.lower(): title for title in row}
    table = table.lower()
    names = ("id", f"{table}_id", f"{table.removesuffix('s')}_id", "uuid")
    return next(((titles[name],) for name in names if name in titles), ())


def with_log_ids(events: list[Event], change: RowChange, has_key: bool) -> list[Event]:
    """A row without a key is known again only by its place in the database's log. Where that does not tell, all count.

    Release 0.3.0 knew every row so, and its states hold such ids.
    """
    source = change.source
    table = [source.get(key) for key in TABLE]
    if change.op == "r":
        return events
    if source.get("pos") is not None and source.get("row") is not None:
        place, has_key = [source.get(key) for key in ("file", "pos", "row", "server_id")], True
    elif source.get("lsn") is not None:
        place = [source["lsn"], source.get("txId")]
    else:
        return events
    text = msgspec.json.encode([table, place, change.op, change.old, change.new])
    if has_key or change.op != "c":
        return [event._replace(id=event_id(text, number)) for number, event in enumerate(events)]
    shared = event_id(msgspec.json.encode([table, place])) >> (64 - _PLACE_BITS)  # COPY writes many rows at one place
    return [event._replace(id=placed_id(shared, text, number)) for number, event in enumerate(events)]


def _sent(record: Record) -> float:
    for key, per_second in (("ts_us", 1e6), ("ts_ms", 1e3)):
        if type(count := record.get(key)) is int and 0 <= count < 2**63:
            return count / per_second
    return 0


def _unwrapped(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_unwrapped, value))
    if not isinstance(value, dict):
        return value
    if len(value) == 1 and not _WRAPPED.isdisjoint(value):
        ((kind, inner),) = value.items()
        is_whole = kind in ("$numberInt", "$numberLong") and re.fullmatch(r"-?\d{1,20}", str(inner))
        return int(inner) if is_whole else _unwrapped(inner)
    return {key: _unwrapped(inner) for key, inner in value.items()}
