"""Files of known communities, to measure results against."""

from pathlib import Path
from typing import Any

import msgspec

from replay_data.files.sample import tidy_rows
from replay_data.files.text import looks_like_json
from replay_data.formats.recognition import text_of
from replay_data.nodes.groups import BY_LIBRARY, columns_by_library, is_header
from replay_data.nodes.small_tables import unguarded
from replay_data.options import Reading
from tracker.events.checks import checked_id
from tracker.events.fields import folded
from tracker.frames.groups import groups_in
from tracker.lifecycle.given_groups import find_titles
from tracker.quoting import quoted

_DELIMITERS = "\t;, "
_HEADER_WITHIN_ROWS = 10


class _Written(msgspec.Struct):
    members: list[str | int]


def read_communities(path: Path, folds_ids: bool = False) -> list[list[str]]:
    """One community a line, its members parted by blanks, tabs, commas or semicolons; or a table of node and group."""
    reading = Reading(str(path))
    if path.suffix.lower() in BY_LIBRARY:
        communities = columns_by_library(path, reading, lambda columns: _of_columns(columns, path))
    else:
        text = b"".join(text_of(path, reading)[1]) + b"\n"
        communities = _from_json(text, reading) if looks_like_json(text) else _from_table(text, reading)
    if not communities:
        raise reading.error("it holds no community")
    return [list(map(folded, members)) for members in communities] if folds_ids else communities


def _of_columns(columns: Any, path: Path) -> list[list[str]]:
    if path.suffix.lower() != ".parquet":  # a graph's node lists all its communities
        pairs = [(node, id) for node, ids in zip(columns["node"], columns["all"], strict=True) for id in ids.split()]
        columns = {"node": [node for node, _ in pairs], "community": [id for _, id in pairs]}
    return [list(map(str, members)) for members in groups_in(columns)]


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
        return [row.cells for row in tidy_rows(body, delimiter, limit)]

    for delimiter in _DELIMITERS:
        for place, cells in enumerate(rows(delimiter, _HEADER_WITHIN_ROWS)):
            if is_header(cells) and find_titles([*cells, ""]) == find_titles(cells):  # both titles are known
                return _from_memberships(cells, rows(delimiter)[place + 1 :], reading)
    delimiter = next((mark for mark in _DELIMITERS if mark.encode() in body), " ")
    return [[cell for cell in row if cell] for row in rows(delimiter)]


def _from_memberships(header: list[str], rows: list[list[str]], reading: Reading) -> list[list[str]]:
    grouped: dict[str, list[str]] = {}
    for row in rows:
        node, label = ("".join(row[place : place + 1]) for place in find_titles(header) if place is not None)
        if not node:
            raise reading.error(f"the row {quoted(row)} lacks its node")
        if label and row != header:
            grouped.setdefault(label, []).append(unguarded(node))
    return list(grouped.values())
