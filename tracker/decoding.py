"""Records of JSON events, turned into columns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.careful_decoding import MAX_LINE_BYTES, MAX_NESTING, MAX_RECORD_BYTES, CarefulDecoder, Rejection
from tracker.events import Event, EventBatch

__all__ = ["MAX_LINE_BYTES", "MAX_NESTING", "MAX_RECORD_BYTES", "Decoded", "Rejection", "decode_records"]


class Decoded(NamedTuple):
    """``ends[i]`` is the number of events in the records up to and including record ``i``."""

    batch: EventBatch
    ends: NDArray[np.int64]
    rejections: list[Rejection]
    tombstones: int


def decode_records(
    values: Sequence[bytes | None], timestamps: Sequence[float] | NDArray[np.floating] | None = None
) -> Decoded:
    """The events of the records, in order. ``timestamps`` are Unix seconds for events without a ``ts``."""
    careful = CarefulDecoder()
    events: list[Event] = []
    ends = []
    for record, value in enumerate(values):
        if value is not None:
            ts = math.nan if timestamps is None else float(timestamps[record])
            whole = careful.whole_record(record, value, ts)
            events += whole or ()
            for line, raw in enumerate(value.split(b"\n") if whole is None else (), 1):
                events += careful.line(record, line, raw, ts)
        ends.append(len(events))
    tombstones = sum(value is None for value in values)
    return Decoded(EventBatch.of(events), np.array(ends, np.int64), careful.rejections, tombstones)
