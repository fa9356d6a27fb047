"""Files of JSON events: one a line, or one array of them."""

import re
from collections.abc import Iterator
from itertools import chain

from replay_data.options import Reading
from tracker.events.decoding import MAX_LINE_BYTES, MAX_RECORD_BYTES, decode_records
from tracker.events.fields import ROLES, FieldMapping
from tracker.events.model import EventBatch

# Whole objects with their commas, to any depth that events have in practice.
_FLAT = rb'(?:[^{}"]++|"(?:[^"\\]++|\\.)*+"'
_OBJECT = rb"\{" + (_FLAT + rb"|\{") * 7 + _FLAT + rb")*+\}" * 8
_ITEMS = re.compile(rb"(?:\s*+" + _OBJECT + rb"\s*+,)++", re.DOTALL)
_SPREAD_OBJECTS = re.compile(rb"(?:\s*+" + _OBJECT + rb")", re.DOTALL)


def read_json(chunks: Iterator[bytes], reading: Reading) -> Iterator[EventBatch]:
    head = next(chunks)
    first_line = head.lstrip().partition(b"\n")[0].strip()
    chunks = chain([head], chunks)
    reading.uses_columns(_fields_used(head, reading.options.mapping))
    if first_line.startswith(b"[") and not (first_line.endswith(b"]") and b"\n" in head.strip()):
        pieces = _array_pieces(chunks, reading)
    elif first_line == b"{":
        pieces = _spread_objects(chunks, reading)
    else:
        pieces = _whole_lines(chunks)
    for line, records in pieces:
        decoded = decode_records(records)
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


def _fields_used(head: bytes, mapping: FieldMapping) -> str:
    own = {role: role for role in ROLES if f'"{role}"'.encode() in head}
    used = own | mapping.named
    return ", ".join(f"{role}={used.get(role) or 'none'}" for role in ROLES if role != "op" or used.get(role))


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
