"""Columns of events, written as JSON Lines."""

import math

import msgspec
import numpy as np
from numpy.typing import NDArray

from tracker.events import EventBatch


def encode_lines(batch: EventBatch) -> tuple[bytes, NDArray[np.int64]]:
    """The lines, and the offset just past each line's newline."""
    lines = []
    for event in batch:
        fields = {**event._asdict(), "op": event.op.label}
        if math.isnan(event.ts):
            del fields["ts"]
        lines.append(msgspec.json.encode(fields) + b"\n")
    return b"".join(lines), np.cumsum([len(line) for line in lines], dtype=np.int64)
