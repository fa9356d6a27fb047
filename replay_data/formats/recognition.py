"""Which format a file has, by its content."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from replay_data.files.json_files import read_json
from replay_data.files.tables import read_table
from replay_data.files.text import as_utf8, looks_like_json
from replay_data.files.unpacking import is_pipe, read_chunks
from replay_data.formats import (
    edge_attributes,
    gephi,
    graph_files,
    metis,
    node_link,
    pajek,
    parquet,
    spreadsheets,
    unread,
)
from replay_data.formats.unread import COMMENTS
from replay_data.options import Reading
from tracker.events.model import EventBatch
from tracker.extras import MissingExtra

_HEAD_BYTES = 1 << 20
_FENCE = re.compile(rb"[ \t]*(?:```|~~~)[^`\n]*")
_FENCE_WITHIN_LINES = 10
_XML_PROLOGUE = rb"(?:\s*+(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE (?!html)[^>\[]*+>))*+\s*+"
_GRAPH_FORMATS = (
    (re.compile(_XML_PROLOGUE + rb"<(?:\w+:)?graphml\b", re.DOTALL), graph_files.graphml_as_table),
    (re.compile(_XML_PROLOGUE + rb"<(?:\w+:)?gexf\b", re.DOTALL), graph_files.gexf_as_table),
    (re.compile(COMMENTS + rb'(?:\w++[ \t]++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*+\['), graph_files.gml_as_table),
    (re.compile(COMMENTS + rb"\*(?:vertices[ \t]+\d|network\b)", re.IGNORECASE), pajek.as_table),
)


def read_file(path: Path | None, reading: Reading) -> tuple[bool, bool, Iterator[EventBatch]]:
    """Whether the events have times, whether they are to be sorted by them, and the events. None is standard input."""
    try:
        head, chunks = text_of(path, reading)
        table = chunks if reading.converted_from else _as_table(head, chunks, reading)
        if table is None and (looks_like_json(head) or node_link.is_list_of_rows(head)):
            if not reading.options.mapping.records:
                table, chunks = node_link.as_table(chunks, reading)
            if table is None:
                reading.summary.formats.add("JSON")
                return True, False, read_json(chunks, reading)
    except MissingExtra as error:
        raise reading.error(str(error)) from None
    reading.summary.formats.add("converted" if reading.converted_from else "text")
    timed, batches = read_table(table or chunks, reading, is_pipe(path))
    return timed, timed and not is_pipe(path), batches


def text_of(path: Path | None, reading: Reading) -> tuple[bytes, Iterator[bytes]]:
    """The first text that is not blank, and all the text, starting with that. Parquet and workbooks give CSV."""
    start, chunks = _peeked(read_chunks(path, reading))
    try:
        if start.startswith(parquet.MARK):
            return _peeked(parquet.as_table(path, chunks, reading))
        if start.startswith(spreadsheets.MARKS):
            reading.summary.formats.add("workbook")
            return _peeked(spreadsheets.as_table(chunks, reading))
    except MissingExtra as error:
        raise reading.error(str(error)) from None
    head, chunks = _peeked(as_utf8(chunks, reading, may_be_json=True))
    if any(map(_FENCE.fullmatch, head.split(b"\n", _FENCE_WITHIN_LINES)[:_FENCE_WITHIN_LINES])):
        reading.note("only what stands inside the Markdown fence is read")
        return _peeked(_inside_fences(chunks))
    return head, chunks


def _as_table(head: bytes, chunks: Iterator[bytes], reading: Reading) -> Iterator[bytes] | None:
    """None for JSON, and for what is a table already."""
    for pattern, as_table in _GRAPH_FORMATS:
        if pattern.match(head):
            return as_table(b"".join(chunks).decode(), reading)
    if reading.options.columns or reading.options.delimiter or looks_like_json(head):
        return None
    if refusal := unread.refusal_of(head):
        raise reading.error(refusal)
    for is_one, as_table in ((gephi.is_table, gephi.as_table), (metis.is_graph, metis.as_table)):
        if is_one(head):
            return as_table(b"".join(chunks).decode(), reading)
    return edge_attributes.as_table(head, chunks, reading) if edge_attributes.is_edge_list(head) else None


def _peeked(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    for chunk in chunks:
        head += chunk
        if head.strip() or len(head) > _HEAD_BYTES:
            break
    return head, chain([head], chunks)


def _inside_fences(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The other lines become blank, so that each line keeps its number."""
    is_inside, rest = False, b""
    for chunk in chain(chunks, [b"\n"]):
        *lines, rest = (rest + chunk).split(b"\n")
        kept = []
        for line in lines:
            is_fence = _FENCE.fullmatch(line) is not None
            is_inside ^= is_fence
            kept.append(line + b"\n" if is_inside and not is_fence else b"\n")
        yield b"".join(kept)
