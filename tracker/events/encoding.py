"""Columns of events, written as JSON Lines."""

import numpy as np
from numpy.typing import NDArray

from tracker.events.encoding_core import write_lines
from tracker.events.model import EventBatch, Op
from tracker.times import EARLIEST_TIME, MILLISECONDS_FROM


def encode_lines(batch: EventBatch) -> tuple[bytes, NDArray[np.int64]]:
    """The lines, and the offset just past each line's newline. Decoding them gives the same events.

    Times are written as seconds, and an unknown time is left out.
    """
    _require_writable(batch)
    ends = np.empty(len(batch), np.int64)
    names = batch.names
    columns = batch.op, batch.src, batch.dst, batch.weight, batch.ts
    text = write_lines(*columns, names.data, names.offsets, ends, batch.until, batch.ids, batch.marks)
    return text, ends


def _require_writable(batch: EventBatch) -> None:
    """Checked events always pass; columns put together by other means may not."""
    if any(len(column) != len(batch) for column in (batch.src, batch.dst, batch.weight, batch.ts)):
        raise ValueError("the columns of the batch differ in length")
    unnamed = (np.minimum(batch.src, batch.dst) < 0) | (np.maximum(batch.src, batch.dst) >= len(batch.names))
    faults = {
        "an unknown op": batch.op >= len(Op),
        "a node without a name": unnamed,
        "a weight that is not finite": ~np.isfinite(batch.weight) & ~np.isin(batch.op, (Op.DELETE, Op.DELETE_NODE)),
        # A larger number would be read back as milliseconds.
        "a time outside the years 1 to 5138": (batch.ts < EARLIEST_TIME) | (batch.ts >= MILLISECONDS_FROM),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise ValueError(f"event {rows.argmax()} of the batch has {fault}")
