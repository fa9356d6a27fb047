"""Files of known communities, to measure results against."""

from pathlib import Path

import msgspec

from replay_data.files.rows_core import split_rows
from replay_data.files.sample import tidy
from replay_data.files.small_tables import unguarded
from replay_data.files.text import looks_like_json
from replay_data.formats.recognition import text_of
from replay_data.options import Reading
from tracker.events.checks import checked_id
from tracker.quoting import quoted

_DELIMITERS = "\t;, "
_HEADER_WITHIN_ROWS = 10


class _Written(msgspec.Struct):
    members: list[str | int]


def read_communities(path: Path) -> list[list[str]]:
    """One community a line, its members parted by blanks, tabs, commas or semicolons; or what --output writes."""
    reading = Reading(str(path))
    text = b"".join(text_of(path, reading)[1]) + b"\n"
    communities = _from_json(text, reading) if looks_like_json(text) else _from_table(text, reading)
    if not communities:
        raise reading.error("it holds no community")
    return communities


def _from_json(text: bytes, reading: Reading) -> list[list[str]]:
    communities = []
    decoder = msgspec.json.Decoder(_Written)
    for number, line in enumerate(text.split(b"\n"), 1):
        try:
            if line.strip():
                communities.append([checked_id(member) for member in decoder.decode(line).members])
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise reading.error('a community is written {"members": ["a", "b"]}', number) from None
    return communities


def _from_table(text: bytes, reading: Reading) -> list[list[str]]:
    body = b"\n".join(line for line in text.split(b"\n") if not line.lstrip().startswith((b"#", b"%")))
    if body.count(b'"') % 2:
        raise reading.error("a quote is opened and never closed", 1 + text.count(b"\n", 0, text.rfind(b'"')))

    def rows(delimiter: str, limit: int = len(body)) -> list[list[str]]:
        return [cells for _, row in split_rows(body, delimiter, limit) if (cells := tidy(row, delimiter))]

    for delimiter in _DELIMITERS:
        for place, cells in enumerate(rows(delimiter, _HEADER_WITHIN_ROWS)):
            header = [cell.lower() for cell in cells]
            if {"community", "node"} <= set(header):
                return _from_memberships(header, rows(delimiter)[place + 1 :], reading)
    delimiter = next((mark for mark in _DELIMITERS if mark.encode() in body), " ")
    return [[cell for cell in row if cell] for row in rows(delimiter)]


def _from_memberships(header: list[str], rows: list[list[str]], reading: Reading) -> list[list[str]]:
    grouped: dict[str, list[str]] = {}
    for row in rows:
        cells = dict(zip(header, row, strict=False))
        if not (cells.get("community") and cells.get("node")):
            raise reading.error(f"the row {quoted(row)} lacks its community or its node")
        grouped.setdefault(cells["community"], []).append(unguarded(cells["node"]))
    return list(grouped.values())
