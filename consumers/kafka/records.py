"""Kafka's records, decoded."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from consumers.sources import RejectedEvent
from tracker.events.decoding import Decoded, decode_records

_VALUE, _TIMESTAMP = attrgetter("value"), attrgetter("timestamp")


def decode(records: Sequence[Any], graph: str) -> tuple[Decoded, list[RejectedEvent]]:
    milliseconds = np.array(list(map(_TIMESTAMP, records)), np.float64)
    decoded = decode_records(list(map(_VALUE, records)), np.where(milliseconds >= 0, milliseconds / 1000, np.nan))
    return decoded, [
        rejected(records[each.record], each.reason, each.message, graph, each.raw, each.line)
        for each in decoded.rejections
    ]


def rejected(
    record: Any,
    reason: str,
    message: str,
    graph: str | None,
    raw: bytes | None = None,
    line: int | None = None,
) -> RejectedEvent:
    """Without ``raw``, the whole record."""
    origin = f"partition {record.partition}, offset {record.offset}" + (f", line {line}" if line else "")
    raw = bytes(record.value or b"") if raw is None else raw
    key = None if record.key is None else bytes(record.key)
    return RejectedEvent(reason, message, raw, origin, graph, record.topic, record.partition, record.offset, line, key)
