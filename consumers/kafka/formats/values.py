"""The events in a topic's values, plain or framed."""

import logging
import time
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from consumers.kafka.formats.avro import transcoder
from consumers.kafka.formats.avro_core import Transcoder
from consumers.kafka.formats.registry import SchemaRegistry
from tracker.events.decoding import Decoded, KeyOf, Rejection, decode_values
from tracker.events.fields import FieldMapping
from tracker.events.inputs_mapper import mapper_for

log = logging.getLogger(__name__)

Positions = NDArray[np.int64]
Times = NDArray[np.float64]

# A zero, and the schema's number in four bytes.
_HEADER_BYTES = 5
_ASK_AGAIN_SECONDS = 60
_OTHER_FRAMINGS = (
    "A schema's id is not read from a record's headers, nor from eight bytes, which is where Apicurio puts it: set "
    "apicurio.registry.headers.enabled=false, apicurio.registry.as-confluent=true "
    "and apicurio.registry.use-id=contentId"
)


class ValueDecoder:
    """With a registry, values go through ``look_up`` before ``decode``, which then never waits and never fails."""

    def __init__(
        self, mapping: FieldMapping | None = None, registry: SchemaRegistry | None = None, topic: str = ""
    ) -> None:
        self.registry = registry
        self._mapper = mapper_for(
            mapping,
            lambda used: log.info("Reading records as %s.", used),
            lambda doubt: log.warning("Note: %s.", doubt),
            topic,
        )
        # By a schema's number: its reader, None for JSON, or why its records are rejected.
        self._readers: dict[int, Transcoder | str | None] = {}
        self._unknown_since: dict[int, float] = {}

    def know_rows_as_new(self, are_new: bool) -> None:
        """Whether no earlier release has counted any of the topic's rows."""
        self._mapper.rows.is_new_topic = are_new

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

    def decode(
        self, buffer: bytes, starts: Positions, stops: Positions, timestamps: Times, key_of: KeyOf | None = None
    ) -> Decoded:
        """As ``decode_values``. A frame is rejected whole."""
        decoded = self._decode(buffer, starts, stops, timestamps, key_of)
        if excluded := self._mapper.mapping.excluded:
            batch, is_kept = decoded.batch.without_edges(excluded.touches(decoded.batch))
            decoded = decoded._replace(batch=batch, ends=np.append(0, is_kept.cumsum())[decoded.ends])
        return decoded._replace(rejections=list(map(_with_framing_named, decoded.rejections)))

    def _decode(
        self, buffer: bytes, starts: Positions, stops: Positions, timestamps: Times, key_of: KeyOf | None
    ) -> Decoded:
        rows, numbers = _frames(buffer, starts, stops)
        if not len(rows):
            return decode_values(buffer, starts, stops, timestamps, self._mapper, key_of)
        texts, faults, is_avro = [buffer], [], np.zeros(len(starts), bool)
        new_starts, new_stops = starts.copy(), stops.copy()
        for number in np.unique(numbers).tolist():
            own, reader = rows[numbers == number], self._readers[number] if self.registry else _unasked(number)
            new_starts[own] += _HEADER_BYTES
            if reader is None:
                continue
            sizes = np.zeros(len(own), np.int64)
            if isinstance(reader, Transcoder):
                text, reader = reader.as_json(buffer, new_starts[own], stops[own], sizes), _misfit(number)
                texts.append(text)
            new_stops[own] = sum(map(len, texts)) - sizes.sum() + sizes.cumsum()
            new_starts[own], is_avro[own] = new_stops[own] - sizes, True
            faults += [Rejection(row, 1, "malformed", reader, b"") for row in own[sizes == 0].tolist()]
        decoded = decode_values(b"".join(texts), new_starts, new_stops, timestamps, self._mapper, key_of)
        faults = [  # a dead letter holds what was sent
            each._replace(raw=buffer[starts[each.record] : stops[each.record]]) if is_avro[each.record] else each
            for each in sorted([*faults, *decoded.rejections], key=lambda each: each.record)
        ]
        return decoded._replace(rejections=faults)

    def _reader(self, number: int) -> Transcoder | str | None:
        assert self.registry is not None
        # A registry's numbers are positive, in 32 bits with a sign.
        schema = self.registry.schema(number) if 0 < number < 2**31 else None
        if schema is None:
            self._unknown_since[number] = time.monotonic()
            return (
                f"the record names schema {number}, which the registry at {self.registry.address} does not have. "
                f"For a schema in a context, end the URL in /contexts/.NAME. {_OTHER_FRAMINGS}"
            )
        if schema.kind == "JSON":
            return None
        if schema.kind != "AVRO":
            kind = "Protobuf" if schema.kind == "PROTOBUF" else "of an unknown kind"
            return f"the record is {kind} (schema {number}), which is not read: send Avro or JSON"
        try:
            return transcoder(schema.texts, self._mapper.used_keys)
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            return f"the record's schema {number} is not valid Avro ({type(error).__name__})"


def _unasked(number: int) -> str:
    return f"the record starts as a Schema Registry frame does (schema {number}): give --schema-registry URL"


def _misfit(number: int) -> str:
    return f"the record is not Avro of its schema {number}"


def _with_framing_named(rejection: Rejection) -> Rejection:
    start = rejection.raw[:_HEADER_BYTES]
    if rejection.reason != "malformed" or rejection.line != 1 or _OTHER_FRAMINGS in rejection.message:
        return rejection
    if start[:1] == b"\0" and not (start == bytes(_HEADER_BYTES) or "not Avro" in rejection.message):
        return rejection
    is_binary = "UTF-16" not in rejection.message and any(
        byte < 32 and byte not in b"\t\r\n" for byte in rejection.raw[:64]
    )
    return rejection._replace(message=f"{rejection.message}. {_OTHER_FRAMINGS}") if is_binary else rejection


def _frames(buffer: bytes, starts: Positions, stops: Positions) -> tuple[Positions, Positions]:
    """Which values are framed, and their schemas' numbers. No JSON in UTF-8 starts with a zero."""
    data = np.frombuffer(buffer, np.uint8)
    rows = np.flatnonzero((starts >= 0) & (stops - starts >= _HEADER_BYTES))
    rows = rows[data[starts[rows]] == 0]
    numbers = data[starts[rows, None] + np.arange(1, _HEADER_BYTES)].view(">u4")
    return rows, numbers.ravel().astype(np.int64)
