"""Which row of a database a record of Debezium's is about."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgspec

from tracker.events import debezium, envelopes
from tracker.events.event_ids import event_id
from tracker.events.model import EventError, Row
from tracker.events.record_layout import Path, Record, value_at

# A zero, and a schema's number. That may change while the key stays.
_FRAME_BYTES = 5
_DOCUMENT_ID = "_id"

# The columns of a Kafka record's key, or its bytes where they cannot be read.
Key = Record | bytes | None


def key_in(raw: bytes | None) -> Key:
    """None unless it is as a connector writes it: any other key may be that of many rows."""
    if not raw:
        return None
    is_framed = raw[0] == 0
    raw = raw[_FRAME_BYTES:] if is_framed else raw
    with suppress(ValueError, RecursionError):
        key = msgspec.json.decode(raw, type=Record)
        return (envelopes.payload_of(key) if envelopes.is_connect_envelope(key) else key) or None
    return raw if is_framed or raw.startswith(b"Struct{") else None


def table_of(change: debezium.RowChange, stream: str) -> Row:
    """A record that names no table is of its topic's."""
    names = [change.source.get(key) for key in (*debezium.TABLE, "collection")]
    table = event_id(msgspec.json.encode(names if any(names) else stream))
    return Row(table, table, change.sent)


def row_of(change: debezium.RowChange, row: Record | None, key: Key, id_path: Path | None, stream: str) -> Row | None:
    """The record's key names it, with the row's id where the key lacks that. None if there is neither.

    ``id_path`` is None for the usual names, and empty for no id at all.
    """
    values = list(_document_id(row, key) if change.is_document else _id_and_key(change, row or {}, key, id_path))
    if not values:
        return None
    table = table_of(change, stream)
    return table._replace(key=event_id(msgspec.json.encode([table.table, values], order="sorted")))


def _document_id(document: Record | None, key: Key) -> Iterator[Any]:
    """MongoDB's key has one field, which holds the document's id as a text of JSON."""
    if isinstance(key, dict) and isinstance(key.get("id"), str):
        with suppress(EventError):
            key = debezium.document_in(f'{{"id": {key["id"]}}}')
    if key is not None:
        yield from key.values() if isinstance(key, dict) else [key]
    elif document and document.get(_DOCUMENT_ID) is not None:
        yield document[_DOCUMENT_ID]


def _id_and_key(change: debezium.RowChange, row: Record, key: Key, id_path: Path | None) -> Iterator[Any]:
    path = debezium.usual_id(row, str(change.source.get("table"))) if id_path is None else id_path
    if path and not (isinstance(key, dict) and path[0] in key):
        id = value_at(row, path)
        if change.op == "d" and isinstance(key, dict) and path[0] in row and debezium.is_blank(id):
            raise debezium.no_old_row()
        if id not in (None, ""):
            yield id
    if key is not None:
        yield from key.values() if isinstance(key, dict) else [key]
