"""Files that list nodes."""

import csv
import io
import logging
from dataclasses import replace
from pathlib import Path

import msgspec

from replay_data.files.text import looks_like_json
from replay_data.formats.recognition import text_of
from replay_data.options import Reading
from tracker.events.checks import checked_id
from tracker.events.event_columns import NodeSet
from tracker.events.fields import FieldMapping
from tracker.quoting import quoted

log = logging.getLogger(__name__)

MAX_IDS = 10_000_000
_DELIMITERS = "\t;,"


def read_ids(path: Path) -> list[str]:
    """One a line, where "# " begins a comment; the first column of a .csv or .tsv; or a JSON array."""
    reading = Reading(str(path))
    try:
        text = b"".join(text_of(path, reading)[1])
    except OSError as error:
        raise reading.error(f"it cannot be read: {error.strerror}") from None
    if text.count(b"\n") > MAX_IDS:
        raise reading.error(f"it has over {MAX_IDS:,} lines")
    line = None
    try:
        if looks_like_json(text) or text.lstrip().startswith(b"["):
            return [checked_id(each) for each in msgspec.json.decode(text, type=list[str | int])]
        ids, is_table = [], bool({".csv", ".tsv"} & {suffix.lower() for suffix in path.suffixes})
        cells = _first_cells(text.decode(), path) if is_table else text.decode().split("\n")
        for line, cell in enumerate(cells, 1):  # noqa: B007
            if (name := cell.strip()) and not name.startswith("# "):
                ids.append(checked_id(name))
    except (ValueError, csv.Error, RecursionError) as error:
        raise reading.error(f"it is no list of ids: {error}", line) from None
    return ids


def excluding(path: Path, mapping: FieldMapping) -> FieldMapping:
    names = [mapping.node(name, end) for name in read_ids(path) for end in ("src", "dst")]
    if doubt := mapping.doubt_of_ids(names):
        log.warning("%s: %s.", path, doubt)
    return replace(mapping, excluded=NodeSet(names))


def _first_cells(text: str, path: Path) -> list[str]:
    head = text.lstrip().partition("\n")[0]
    if head.lower().startswith("sep=") and len(head) == len("sep=;"):  # as a spreadsheet may say
        text, delimiter = text.replace(head, "", 1), head[-1]
    else:
        delimiter = next((mark for mark in _DELIMITERS if mark in head), ",")
    cells, wide_row = [], None
    for row in csv.reader(io.StringIO(text), delimiter=delimiter, strict=True):
        cells.append("".join(row[:1]))
        wide_row = wide_row or (row if any(row[1:]) else None)
    if wide_row:
        log.warning("%s has several columns. The ids are those in the first, with %s.", path, quoted(wide_row[0]))
    return cells
