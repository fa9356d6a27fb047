"""Files of JSON events: one a line, or one array of them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import msgspec
import numpy as np

from replay_data.files.json_documents import first_records, is_whole, small_documents
from replay_data.options import Reading
from tracker.events.decoding import MAX_LINE_BYTES, MAX_RECORD_BYTES, decode_records
from tracker.events.fields import path_of
from tracker.events.inputs_mapper import mapper_for
from tracker.events.model import EventBatch, EventError, Mark
from tracker.events.record_layout import records_at
from tracker.events.record_mapper import RecordMapper

# Whole objects with their commas, to any depth that events have in practice.
_FLAT = rb'(?:[^{}"]++|"(?:[^"\\]++|\\.)*+"'
_OBJECT = rb"\{" + (_FLAT + rb"|\{") * 7 + _FLAT + rb")*+\}" * 8
_ITEMS = re.compile(rb"(?:\s*+" + _OBJECT + rb"\s*+,)++", re.DOTALL)
_SPREAD_OBJECTS = re.compile(rb"(?:\s*+" + _OBJECT + rb")", re.DOTALL)
_SAMPLE_RECORDS = 20


def read_json(chunks: Iterator[bytes], reading: Reading) -> Iterator[EventBatch]:
    head = next(chunks)
    first_line = head.lstrip().partition(b"\n")[0].strip()
    chunks = chain([head], chunks)
    mapping = reading.options.mapping
    mapping = replace(mapping, time_unit=reading.options.time_unit or mapping.time_unit)
    mapper = mapper_for(mapping, reading.uses_columns, reading.doubt)
    is_array = first_line.startswith(b"[") and not (first_line.endswith(b"]") and b"\n" in head.strip())
    is_spread = first_line.startswith(b"{") and not is_whole(first_line) and not re.search(rb"\}[ \t]*\n\{", head)
    mapper.sample = first_records(head)
    if mapping.records and (is_array or is_spread or first_line == b"{"):
        pieces = small_documents(chunks, path_of(mapping.records), mapper.wanted, reading)
    elif is_array:
        pieces = _array_pieces(chunks, reading)
    elif first_line == b"{" or (is_spread and len(mapper.sample) == 1):
        pieces = _spread_objects(chunks, reading, mapper)
    else:
        pieces = _whole_lines(chunks)
    _show_first_records(mapper, reading)
    for line, records in pieces:
        decoded = decode_records(records, mapper=mapper)
        for rejection in decoded.rejections:
            if rejection.raw.lstrip().startswith((b"#", b"//")):
                continue
            at = line + sum(record.count(b"\n") for record in records[: rejection.record]) + rejection.line - 1
            if rejection.reason == "too_large" and is_spread and not mapping.records:
                rejection = rejection._replace(message=rejection.message + _hint(mapper))
            if reading.on_bad_row is None:
                raise reading.error(rejection.message, at)
            reading.summary.rows += 1
            reading.on_bad_row(rejection._replace(line=at), reading.place(at))
        followers = np.count_nonzero(decoded.batch.filled("marks") & Mark.FOLLOWS) if mapping.inputs else 0
        reading.summary.rows += len(decoded.batch) - int(followers) + mapper.left_out
        reading.summary.fitted.update(each.mapping.input for each in mapper.readers if each.has_fitted)
        reading.summary.drop("--where", mapper.left_out)
        mapper.left_out = 0
        yield decoded.batch


def _show_first_records(mapper: RecordMapper, reading: Reading) -> None:
    """The scanner reads our own format without the mapper, which would so never tell of the fields."""
    path = path_of(mapper.mapping.records)
    for record in islice(records_at(mapper.sample, path, mapper.wanted if path else ()), _SAMPLE_RECORDS):
        try:
            events = mapper.events(record)
        except EventError as error:
            events = []
            if reading.on_record:
                reading.note(str(error))
        if reading.on_record:
            reading.on_record(msgspec.json.encode(record).decode(), events)
    mapper.left_out = 0


def _hint(mapper: RecordMapper) -> str:
    return "".join(f". {mapper.advice_for(record)}" for record in mapper.sample[:1])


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


def _spread_objects(
    chunks: Iterator[bytes], reading: Reading, mapper: RecordMapper
) -> Iterator[tuple[int, list[bytes]]]:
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
            raise reading.error(f"no event ends within {MAX_LINE_BYTES} bytes{_hint(mapper)}", line)
    yield line, [rest]
