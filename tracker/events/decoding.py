"""Records of JSON events, turned into columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.events.careful_decoding import (
    MAX_LINE_BYTES,
    MAX_NESTING,
    MAX_RECORD_BYTES,
    CarefulDecoder,
    KeyOf,
    Rejection,
)
from tracker.events.decoding_core import scan_records, scan_values
from tracker.events.model import EventBatch
from tracker.events.record_mapper import RecordMapper

__all__ = [
    "MAX_LINE_BYTES",
    "MAX_NESTING",
    "MAX_RECORD_BYTES",
    "Decoded",
    "KeyOf",
    "Rejection",
    "decode_records",
    "decode_values",
]


class Decoded(NamedTuple):
    """``ends[i]`` is the number of events in the records up to and including record ``i``."""

    batch: EventBatch
    ends: NDArray[np.int64]
    rejections: list[Rejection]
    tombstones: int


def decode_records(
    values: Sequence[bytes | None],
    timestamps: Sequence[float] | NDArray[np.floating] | None = None,
    mapper: RecordMapper | None = None,
) -> Decoded:
    """The events of the records, in order. No content of a record raises: what is bad is rejected.

    ``timestamps`` holds each record's time in Unix seconds (NaN if it has none), for events without a ``ts``.
    """
    careful = CarefulDecoder(mapper)
    record_times = None if timestamps is None else np.asarray(timestamps, np.float64).tolist()
    columns, ends, tombstones = scan_records(values, record_times, careful)
    return Decoded(EventBatch.of_buffers(*columns), np.frombuffer(ends, np.int64), careful.rejections, tombstones)


def decode_values(
    buffer: bytes,
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    timestamps: NDArray[np.float64],
    mapper: RecordMapper | None = None,
    key_of: KeyOf | None = None,
) -> Decoded:
    """As ``decode_records``, for values that lie in one buffer. A negative start stands for a tombstone."""
    careful = CarefulDecoder(mapper, key_of)
    columns, ends, tombstones = scan_values(
        buffer,
        np.ascontiguousarray(starts, np.int64),
        np.ascontiguousarray(stops, np.int64),
        np.ascontiguousarray(timestamps, np.float64),
        careful,
    )
    return Decoded(EventBatch.of_buffers(*columns), np.frombuffer(ends, np.int64), careful.rejections, tombstones)
