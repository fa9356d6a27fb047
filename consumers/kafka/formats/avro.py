"""Avro values as JSON, so that one mapping serves both."""

import json
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import msgspec

from consumers.errors import ServiceError
from tracker.events.envelopes import DATE_TYPES


class AvroReader:
    """Reads by the writer's schema alone. Fields are found by name, so a schema may gain, lose and reorder them."""

    def __init__(self, texts: Sequence[str]) -> None:
        try:
            import fastavro
        except ImportError:
            raise ServiceError("the topic holds Avro, which needs: pip install 'community-tracker[avro]'") from None
        self._read: Any = fastavro.schemaless_reader
        self._encode = msgspec.json.Encoder().encode
        named: dict[str, Any] = {}
        for text in texts:
            self._schema = fastavro.parse_schema(json.loads(text, object_hook=_with_dates), named)

    def as_json(self, value: bytes) -> bytes:
        """Raises whatever fastavro does for bytes that do not fit the schema."""
        stream = BytesIO(value)
        record = self._read(stream, self._schema)
        if stream.tell() != len(value):
            raise ValueError("bytes are left over")
        return self._encode(record)


def _with_dates(part: dict[str, Any]) -> dict[str, Any]:
    """Debezium marks its dates in a way of its own, and they would pass for seconds."""
    is_date = part.get("type") == "int" and part.get("connect.name") in DATE_TYPES
    return part | {"logicalType": "date"} if is_date else part
