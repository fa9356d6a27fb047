"""Decoding line by line. This defines the format: the compiled scanner only takes what it is sure of."""

import math
import re
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec
import numpy as np

from tracker.events.debezium import BadRowError
from tracker.events.fields import path_of
from tracker.events.groups import Group
from tracker.events.model import Event, EventError
from tracker.events.record_mapper import Events, RecordMapper
from tracker.events.record_parts import as_followers
from tracker.quoting import quoted
from tracker.times import EARLIEST_TIME, FUTURE_TIME

MAX_RECORD_BYTES = 32 << 20
MAX_LINE_BYTES = 1 << 20
MAX_NESTING = 64
# A rejection costs a hundred times what an event does; this bounds the time and memory of a record of noise.
MAX_REJECTIONS_PER_RECORD = 100_000

_BLANKS = b" \t\r\n"
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_DEPTH_STEP = np.zeros(256, np.int8)
_DEPTH_STEP[list(b"[{")] = 1
_DEPTH_STEP[list(b"]}")] = -1
_NOT_BRACKETS = bytes(np.flatnonzero(_DEPTH_STEP == 0).tolist())


KeyOf = Callable[[int], bytes | None]


class Rejection(NamedTuple):
    """Bytes that gave no event. ``record`` counts from 0, and ``line`` from 1 within the record."""

    record: int
    line: int
    reason: str
    message: str
    raw: bytes


# With a hook, a number such as 1e999 reaches the checks, which name its field.
_OBJECT = msgspec.json.Decoder(dict[str, Any], float_hook=float)
_RAW_FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw])
_VALUE = msgspec.json.Decoder(float_hook=float)
_ARRAY = msgspec.json.Decoder(list[msgspec.Raw])
_ANY = msgspec.json.Decoder(msgspec.Raw)


class CarefulDecoder:
    """Gives the events of a record or of a line, and keeps what it rejects. ``key_of`` gives a record's key."""

    def __init__(self, mapper: RecordMapper | None = None, key_of: KeyOf | None = None) -> None:
        self.mapper = mapper or RecordMapper()
        self.rejections: list[Rejection] = []
        self._key_of = key_of
        self._record = self._undivided = -1
        self._rejected_in_record = 0

    def whole_record(self, record: int, value: bytes, ts: float) -> Events | None:
        """The events of a record that is one JSON value over several lines; None to go line by line."""
        if len(value) > MAX_RECORD_BYTES:
            message = f"the record has {len(value)} bytes, over the limit of {MAX_RECORD_BYTES}"
            self._reject(record, 1, EventError("too_large", message), value)
            return ()
        if value.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) and value[2:4].count(0) == 1:
            self._reject(record, 1, EventError("malformed", "the text is UTF-16, not UTF-8"), value)
            return ()
        text = value.removeprefix(BOM_UTF8).strip(_BLANKS)
        if b"\n" not in text and text.startswith(b"{"):
            self._undivided = record
        if b"\n" not in text or text[:1] + text[-1:] not in (b"{}", b"[]"):
            return None
        try:
            _ANY.decode(text)
        except (msgspec.DecodeError, RecursionError):
            return None
        self._undivided = record if text.startswith(b"{") else -1
        return self.line(record, 1 + value.count(b"\n", 0, value.index(text[:1])), value, ts)

    def line(self, record: int, line: int, raw: bytes, ts: float) -> Events:
        """The events of one line: none if it is blank or bad, several if it is an array."""
        text = raw.removeprefix(BOM_UTF8).strip(_BLANKS)
        if not text:
            return ()
        try:
            if text.startswith(b"["):
                return self._array(record, line, text, ts)
            return self._object(record, line, text, ts)
        except EventError as error:
            return self._reject(record, line, error, raw)

    def gave_up(self, record: int) -> bool:
        return record == self._record and self._rejected_in_record >= MAX_REJECTIONS_PER_RECORD

    def reject_rest(self, record: int, line: int, rest: bytes) -> None:
        if rest.strip(_BLANKS):
            message = f"the rest of the record is left unread after {MAX_REJECTIONS_PER_RECORD} bad events"
            self._reject(record, line, EventError("too_large", message), rest)

    def _array(self, record: int, line: int, text: bytes, ts: float) -> Events:
        if b"{" not in text and text[1:].strip(_BLANKS) != b"]":
            raise _not_an_object(text)
        try:
            items = _ARRAY.decode(text)
        except RecursionError:
            raise _too_deep() from None
        except msgspec.DecodeError as error:
            raise EventError("malformed", str(error)) from None
        events: list[Event | Group] = []
        position = 1
        for item in map(bytes, items):
            start = text.index(item, position)
            line += text.count(b"\n", position, start)
            if self.gave_up(record):
                self.reject_rest(record, line, text[start:])
                break
            try:
                events += self._object(record, line, item, ts)
            except EventError as error:
                events += self._reject(record, line, error, item)
            line += item.count(b"\n")
            position = start + len(item)
        return events

    def _object(self, record: int, line: int, text: bytes, ts: float) -> Events:
        """Under --records each record in it stands or falls alone."""
        if not self.mapper.mapping.records:
            key = self._key_of(record) if self._key_of and record == self._undivided else None
            return _stamped(self.mapper.events(fields_in(text, MAX_LINE_BYTES), key), ts)
        events: list[Event | Group] = []
        document = fields_in(text, MAX_RECORD_BYTES)
        # Where they have the time of the record around them, they have its one vote on the clock.
        times = (path_of((each.mapping.ts or "").replace("../", "")) for each in self.mapper.readers)
        share_time = any(path[0] in document for path in times if path)
        for inner in self.mapper.records_in(document):
            try:
                found = _stamped(self.mapper.events(inner), ts)
                events += as_followers(found) if share_time and events else found
            except EventError as error:
                if not self.gave_up(record):
                    raw = msgspec.json.encode(inner)
                    cause = f"in the record {quoted(raw[:200].decode(errors='replace'))}, {error}"
                    self._reject(record, line, EventError(error.reason, cause), raw)
        return events

    def _reject(self, record: int, line: int, error: EventError, raw: bytes) -> Events:
        """Returns what still has to happen."""
        if record != self._record:
            self._record, self._rejected_in_record = record, 0
        self._rejected_in_record += 1
        self.rejections.append(Rejection(record, line, error.reason, str(error), raw))
        return error.events if isinstance(error, BadRowError) else ()


def fields_in(text: bytes, most_bytes: int) -> dict[str, Any]:
    if len(text) > most_bytes:
        raise EventError("too_large", f"the event has {len(text)} bytes, over the limit of {most_bytes}")
    if not text.startswith(b"{"):
        raise _not_an_object(text)
    if _nests_too_deep(text):
        raise _too_deep()
    try:
        return _fields(text.decode())
    except UnicodeDecodeError as error:
        raise EventError("malformed", f"the text is not UTF-8 (byte {error.start})") from None
    except msgspec.DecodeError as error:
        raise EventError("malformed", str(error)) from None


def _stamped(events: Events, record_time: float) -> Events:
    if math.isnan(record_time) or not any(math.isnan(event.ts) for event in events):
        return events
    if record_time >= FUTURE_TIME:
        raise EventError("future_time", f"the record's time {record_time} is in the year 2100 or later")
    if record_time < EARLIEST_TIME:
        raise EventError("bad_time", f"the record's time {record_time} is before the year 1")
    return [event._replace(ts=record_time) if math.isnan(event.ts) else event for event in events]


def _fields(text: str) -> dict[str, Any]:
    try:
        return _OBJECT.decode(text)
    except msgspec.ValidationError:
        # An integer too long to be read does no harm in a field that goes unused.
        return {key: _value(raw) for key, raw in _RAW_FIELDS.decode(text).items()}


def _value(raw: msgspec.Raw) -> Any:
    try:
        return _VALUE.decode(raw)
    except msgspec.ValidationError:
        return math.inf


def _nests_too_deep(text: bytes) -> bool:
    if text.count(b"{") + text.count(b"[") <= MAX_NESTING:
        return False
    brackets = np.frombuffer(_STRING.sub(b"", text).translate(None, _NOT_BRACKETS), np.uint8)
    return bool(np.cumsum(_DEPTH_STEP[brackets], dtype=np.int32).max(initial=0) > MAX_NESTING)


def _too_deep() -> EventError:
    return EventError("too_large", f"the JSON nests deeper than {MAX_NESTING} levels")


def _not_an_object(text: bytes) -> EventError:
    start = quoted(text[:200].decode(errors="replace"))
    return EventError("malformed", f"an event is a JSON object with src and dst, not {start}")
