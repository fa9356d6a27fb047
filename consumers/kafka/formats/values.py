"""The events in a topic's values, plain or framed."""

import logging
import time
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from consumers.errors import ServiceError
from consumers.kafka.formats.avro import AvroReader
from consumers.kafka.formats.registry import SchemaRegistry
from tracker.events.decoding import Decoded, Rejection, decode_values
from tracker.events.fields import FieldMapping
from tracker.events.record_mapper import RecordMapper

log = logging.getLogger(__name__)

Positions = NDArray[np.int64]

# A zero, and the schema's number in four bytes.
_HEADER_BYTES = 5
_ASK_AGAIN_SECONDS = 60


class ValueDecoder:
    """With a registry, values go through ``look_up`` before ``decode``, which then never waits and never fails."""

    def __init__(self, mapping: FieldMapping | None = None, registry: SchemaRegistry | None = None) -> None:
        self.registry = registry
        self._mapper = RecordMapper(
            mapping,
            lambda used: log.info("Reading records as %s.", used),
            lambda doubt: log.warning("Note: %s.", doubt),
        )
        # By a schema's number: its reader, None for JSON, or why its records are rejected.
        self._readers: dict[int, AvroReader | str | None] = {}
        self._unknown_since: dict[int, float] = {}

    def schemas_in(self, buffer: bytes, starts: Positions, stops: Positions) -> set[int]:
        return set(_frames(buffer, starts, stops)[1].tolist()) if self.registry else set()

    def look_up(self, numbers: Iterable[int]) -> None:
        """Raises RegistryDownError."""
        for number, since in list(self._unknown_since.items()):
            if time.monotonic() - since > _ASK_AGAIN_SECONDS:
                del self._unknown_since[number], self._readers[number]
        for number in numbers:
            if number not in self._readers:
                self._readers[number] = self._reader(number)

    def decode(self, buffer: bytes, starts: Positions, stops: Positions, timestamps: NDArray[np.float64]) -> Decoded:
        """As ``decode_values``. A frame is rejected whole."""
        rows, numbers = _frames(buffer, starts, stops)
        if not len(rows):
            return decode_values(buffer, starts, stops, timestamps, self._mapper)
        texts, faults = [], []
        for row, number, start, stop in zip(
            *(a.tolist() for a in (rows, numbers, starts[rows], stops[rows])), strict=True
        ):
            text = self._as_json(number, buffer[start + _HEADER_BYTES : stop])
            if isinstance(text, str):
                faults.append(Rejection(row, 1, "malformed", text, buffer[start:stop]))
                text = b""
            texts.append(text)
        sizes = np.fromiter(map(len, texts), np.int64, len(texts))
        new_starts, new_stops = starts.copy(), stops.copy()
        new_stops[rows] = len(buffer) + sizes.cumsum()
        new_starts[rows] = new_stops[rows] - sizes
        decoded = decode_values(b"".join([buffer, *texts]), new_starts, new_stops, timestamps, self._mapper)
        is_avro = {
            row: self._readers.get(number) is not None
            for row, number in zip(rows.tolist(), numbers.tolist(), strict=True)
        }
        for each in decoded.rejections:  # a dead letter holds what was sent
            whole = is_avro.get(each.record)
            faults.append(each._replace(raw=buffer[starts[each.record] : stops[each.record]]) if whole else each)
        return decoded._replace(rejections=sorted(faults, key=lambda each: each.record))

    def _as_json(self, number: int, body: bytes) -> bytes | str:
        """The text, or why there is none."""
        if self.registry is None:
            return f"the record starts as a Schema Registry frame does (schema {number}): give --schema-registry URL"
        reader = self._readers[number]
        if not isinstance(reader, AvroReader):
            return body if reader is None else reader
        try:
            return reader.as_json(body)
        except Exception as error:  # fastavro has no error of its own for this
            return f"the record is not Avro of its schema {number} ({type(error).__name__})"

    def _reader(self, number: int) -> AvroReader | str | None:
        assert self.registry is not None
        # A registry's numbers are positive, in 32 bits with a sign.
        schema = self.registry.schema(number) if 0 < number < 2**31 else None
        if schema is None:
            self._unknown_since[number] = time.monotonic()
            return f"the record names schema {number}, which the registry at {self.registry.address} does not have"
        if schema.kind == "JSON":
            return None
        if schema.kind != "AVRO":
            kind = "Protobuf" if schema.kind == "PROTOBUF" else "of an unknown kind"
            return f"the record is {kind} (schema {number}), which is not read: send Avro or JSON"
        try:
            return AvroReader(schema.texts)
        except ServiceError:
            raise
        except Exception as error:
            return f"the record's schema {number} is not valid Avro ({type(error).__name__})"


def _frames(buffer: bytes, starts: Positions, stops: Positions) -> tuple[Positions, Positions]:
    """Which values are framed, and their schemas' numbers. No JSON in UTF-8 starts with a zero."""
    data = np.frombuffer(buffer, np.uint8)
    rows = np.flatnonzero((starts >= 0) & (stops - starts >= _HEADER_BYTES))
    rows = rows[data[starts[rows]] == 0]
    numbers = data[starts[rows, None] + np.arange(1, _HEADER_BYTES)].view(">u4")
    return rows, numbers.ravel().astype(np.int64)
