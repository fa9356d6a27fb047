"""Files of JSON events: one a line, or one array of them."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from replay_data.options import Reading
from tracker.events.careful_decoding import CarefulDecoder
from tracker.events.decoding import MAX_LINE_BYTES, MAX_RECORD_BYTES, decode_records
from tracker.events.model import EventBatch
from tracker.events.record_mapper import RecordMapper

# Whole objects with their commas, to any depth that events have in practice.
_FLAT = rb'(?:[^{}"]++|"(?:[^"\\]++|\\.)*+"'
_OBJECT = rb"\{" + (_FLAT + rb"|\{") * 7 + _FLAT + rb")*+\}" * 8
_ITEMS = re.compile(rb"(?:\s*+" + _OBJECT + rb"\s*+,)++", re.DOTALL)
_SPREAD_OBJECTS = re.compile(rb"(?:\s*+" + _OBJECT + rb")", re.DOTALL)
_OBJECTS = re.compile(_OBJECT, re.DOTALL)
_SAMPLE_BYTES = 1 << 14
_SAMPLE_RECORDS = 20


def read_json(chunks: Iterator[bytes], reading: Reading) -> Iterator[EventBatch]:
    head = next(chunks)
    first_line = head.lstrip().partition(b"\n")[0].strip()
    chunks = chain([head], chunks)
    mapping = reading.options.mapping
    mapping = replace(mapping, time_unit=reading.options.time_unit or mapping.time_unit)
    mapper = RecordMapper(mapping, reading.uses_columns, reading.note)
    _tell_of_fields(head, mapper)
    if reading.options.columns:
        reading.note("--columns is for tables. The fields of JSON are named with --fields")
    if first_line.startswith(b"[") and not (first_line.endswith(b"]") and b"\n" in head.strip()):
        pieces = _array_pieces(chunks, reading)
    elif first_line == b"{":
        pieces = _spread_objects(chunks, reading)
    else:
        pieces = _whole_lines(chunks)
    for line, records in pieces:
        decoded = decode_records(records, mapper=mapper)
        for rejection in decoded.rejections:
            if rejection.raw.lstrip().startswith((b"#", b"//")):
                continue
            at = line + sum(record.count(b"\n") for record in records[: rejection.record]) + rejection.line - 1
            if reading.on_bad_row is None:
                raise reading.error(rejection.message, at)
            reading.summary.rows += 1
            reading.on_bad_row(rejection._replace(line=at), reading.place(at))
        reading.summary.rows += len(decoded.batch)
        yield decoded.batch


def _tell_of_fields(head: bytes, mapper: RecordMapper) -> None:
    """The scanner reads our own format without the mapper, so the mapper is shown the first records."""
    careful = CarefulDecoder(mapper)
    for found in islice(_OBJECTS.finditer(head[:_SAMPLE_BYTES]), _SAMPLE_RECORDS):
        careful.line(0, 1, found[0], math.nan)


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[tuple[int, list[bytes]]]:
    line, rest = 1, b""
    for chunk in chunks:
        if len(rest) > MAX_LINE_BYTES:  # it will be refused, so its middle need not be held
            chunk = chunk[chunk.find(b"\n") :] if b"\n" in chunk else b""
        text = rest + chunk
        cut = text.rfind(b"\n") + 1
        rest = text[cut:]
        yield line, [text[:cut]]
        line += text.count(b"\n")
    yield line, [rest]


def _array_pieces(chunks: Iterator[bytes], reading: Reading) -> Iterator[tuple[int, list[bytes]]]:
    """One long array as many short ones."""
    head = next(chunks)
    before, _, rest = head.partition(b"[")
    line = 1 + before.count(b"\n")
    for chunk in chunks:
        rest += chunk
        if items := _ITEMS.match(rest):
            yield line, [b"[" + items[0][:-1] + b"]"]
            line += items[0].count(b"\n")
            rest = rest[items.end() :]
        if len(rest) > MAX_RECORD_BYTES:
            raise reading.error("the JSON array does not go on with an event", line)
    if not rest.rstrip().endswith(b"]"):
        raise reading.error("the JSON array is cut short", line + rest.rstrip().count(b"\n"))
    yield line, [b"[" + rest]


def _spread_objects(chunks: Iterator[bytes], reading: Reading) -> Iterator[tuple[int, list[bytes]]]:
    """Objects that each take several lines, as jq prints them."""
    line, rest = 1, b""
    for chunk in chunks:
        rest += chunk
        records, at = [], 0
        while found := _SPREAD_OBJECTS.match(rest, at):
            records.append(found[0])
            at = found.end()
        yield line, records
        line += rest.count(b"\n", 0, at)
        rest = rest[at:]
        if len(rest) > MAX_LINE_BYTES:
            raise reading.error(f"no event ends within {MAX_LINE_BYTES} bytes", line)
    yield line, [rest]
