"""The wrapper that a converter of Kafka Connect puts around a row."""

import base64
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from tracker.events.model import EventError
from tracker.events.record_layout import Record
from tracker.quoting import quoted

DATE_TYPES = ("org.apache.kafka.connect.data.Date", "io.debezium.time.Date")
_DECIMAL_TYPE = "org.apache.kafka.connect.data.Decimal"


def is_connect_envelope(record: Record) -> bool:
    """Apicurio's converter for JSON only names the schema."""
    return len(record) == 2 and "payload" in record and ("schema" in record or "schemaId" in record)


def payload_of(envelope: Record) -> Record | None:
    payload = envelope["payload"]
    if payload is not None and not isinstance(payload, dict):
        raise EventError("malformed", f"the payload of Connect's envelope is no object, but {quoted(payload)}")
    try:
        typed: Record | None = _typed(payload, envelope.get("schema"))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise EventError("malformed", "the payload of Connect's envelope does not fit its schema") from None
    return typed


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
