"""A table of nodes: their ids, names to show, and any other columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from replay_data.errors import SourceError
from replay_data.files.rows_core import split_rows
from replay_data.files.sample import HEADER_WITHIN_ROWS, Row, tidy
from replay_data.files.text import looks_like_json
from replay_data.formats.recognition import text_of
from replay_data.options import Reading
from replay_data.stream import Notify
from tracker.events.spelling import EMPTY, any_number
from tracker.quoting import quoted

MOST_BYTES = 256 << 20
# Each best first, and written without case, blanks or underscores.
_ID_TITLES = ("id", "node", "nodeid", "vertex")
_NAME_TITLES = ("name", "displayname", "fullname", "label")
# A comma or a blank may well stand inside the cells of a table parted otherwise.
_DELIMITERS = "\t;|, "
_SAMPLE_ROWS = 200
# A row put after the last. An open quote swallows it.
_END = "\x04"


@dataclass(frozen=True)
class NodeTable:
    """``columns`` has, for each title, the values by node. Empty cells are left out."""

    names: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)

    def attributes(self, node: str) -> dict[str, str]:
        return {title: values[node] for title, values in self.columns.items() if node in values}

    def with_ids(self, spelled: Callable[[str], str]) -> "NodeTable":
        names, *columns = ({spelled(k): v for k, v in each.items()} for each in (self.names, *self.columns.values()))
        return NodeTable(names, dict(zip(self.columns, columns, strict=True)))

    def doubt(self, nodes: Iterable[str]) -> str | None:
        """If none of its ids is one of these nodes."""
        known = set(nodes)
        if not known or any(node in self for node in known):
            return None
        columns = {"the names": self.names, **{quoted(title): values for title, values in self.columns.items()}}
        fitting = [title for title, values in columns.items() if not known.isdisjoint(values.values())]
        cure = f" They stand in {fitting[0]}: give that column the title id" if fitting else ""
        return f"none of its ids is a node, such as {quoted(min(known))}.{cure}".removesuffix(".")

    def __contains__(self, node: str) -> bool:
        return node in self.names or any(node in values for values in self.columns.values())


def read_nodes(path: Path, notify: Notify | None = None) -> NodeTable:
    reading = Reading(str(path), notify=notify, is_of_nodes=True)
    text = _text(path, reading)
    rows = _rows(text + _END.encode() + b"\n", _delimiter(text))
    if not rows or rows.pop().cells != [_END]:
        raise reading.error("a quote is opened and never closed", 1 + text.count(b"\n", 0, text.rfind(b'"')))
    titles, rows = _split_header(rows, reading)
    id_place = _place(titles, _ID_TITLES) or 0
    name_place = _place(titles, _NAME_TITLES)
    values: list[dict[str, str]] = [{} for _ in titles]
    seen: dict[str, Row] = {}
    for row in rows:
        if row.cells == titles:  # of files that were joined
            continue
        if len(row.cells) > len(titles):
            message = f"the row has {len(row.cells)} cells and the table {len(titles)} columns: put text in quotes"
            raise reading.error(message, row.line)
        if not (node := "".join(row.cells[id_place : id_place + 1])):
            raise reading.error(f"the row has no id in the column {quoted(titles[id_place])}", row.line)
        if (first := seen.setdefault(node, row)).cells != row.cells:
            raise reading.error(f"{quoted(node)} has other values in line {first.line}: keep one row", row.line)
        for place, cell in enumerate(row.cells):
            if place != id_place and cell and (cell.lower() not in EMPTY or (place == name_place and cell.istitle())):
                values[place][node] = cell
    if not any(values):
        raise reading.error("a table of nodes needs rows with an id and a name or another column, as in id,name,team")
    columns = {title: values[place] for place, title in enumerate(titles) if place != name_place and values[place]}
    return NodeTable({} if name_place is None else values[name_place], columns)


def _text(path: Path, reading: Reading) -> bytes:
    text = bytearray()
    try:
        for chunk in text_of(path, reading)[1]:
            text += chunk
            if len(text) > MOST_BYTES:
                raise reading.error(f"a table of nodes may have {MOST_BYTES >> 20} MB: leave out columns or rows")
    except SourceError as error:  # that flag is for the events
        raise SourceError(
            re.sub(r"(name the file.s encoding with|it needs) --encoding", "save it as UTF-8", str(error))
        ) from None
    if looks_like_json(bytes(text[:10_000])):
        raise reading.error("this is JSON, and nodes are read from a table: save it as CSV, as in id,name,team")
    text += b"\n"
    return bytes(text)


def _rows(text: bytes, delimiter: str, limit: int | None = None) -> list[Row]:
    rows, line, counted = [], 1, 0
    for offset, cells in split_rows(text, delimiter, limit or len(text)):
        line += text.count(b"\n", counted, offset)
        counted = offset
        if (tidied := tidy(cells, delimiter)) and not tidied[0].startswith("sep="):
            uncommented = [cell for cell in (tidied[0].lstrip("#% "), *tidied[1:]) if cell]
            if not re.match(r"[#%]( |$)", tidied[0]):
                rows.append(Row(offset, line, tidied))
            elif not rows and _is_header(uncommented):
                rows.append(Row(offset, line, uncommented if delimiter == " " or len(tidied[0]) > 1 else tidied))
    return rows


def _delimiter(text: bytes) -> str:
    samples = {mark: [row.cells for row in _rows(text, mark, _SAMPLE_ROWS)] for mark in _DELIMITERS}
    for mark, rows in samples.items():
        if mark != " " and any(map(_is_header, rows[:HEADER_WITHIN_ROWS])):
            return mark
    return next((mark for mark, rows in samples.items() if 2 * sum(len(row) > 1 for row in rows) > len(rows)), ",")


def _place(titles: list[str], wanted: tuple[str, ...]) -> int | None:
    plain = [re.sub(r"[\s_#-]", "", title).lower() for title in titles]
    return next((plain.index(title) for title in wanted if title in plain), None)


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and _place(cells, _ID_TITLES + _NAME_TITLES) is not None


def _split_header(rows: list[Row], reading: Reading) -> tuple[list[str], list[Row]]:
    """What stands above a header is a title. Without a known word, a header is a row unlike those below it."""
    at = next((at for at, row in enumerate(rows[:HEADER_WITHIN_ROWS]) if _is_header(row.cells)), None)
    if at is None:
        at = next((at for at, row in enumerate(rows) if len(row.cells) > 1), None)
        if at is None:
            return ["id"], []
        if not _stands_out(rows[at].cells, [row.cells for row in rows[at + 1 :]]):
            reading.note("no header, so the first column is read as ids; a header such as id,name,team names them")
            width = max(len(row.cells) for row in rows)
            return [f"column {place + 1}" for place in range(width)], rows[at:]
        reading.note(f"no column is named id, so the ids are read from {quoted(rows[at].cells[0])}")
    titles = [title or f"column {place + 1}" for place, title in enumerate(rows[at].cells)]
    if repeated := [title for title, count in Counter(titles).items() if count > 1]:
        raise reading.error(f"two columns are named {quoted(repeated[0])}: rename one", rows[at].line)
    return titles, rows[at + 1 :]


def _stands_out(first: list[str], others: list[list[str]]) -> bool:
    recurs = any(cell and cell == other for row in others for cell, other in zip(first, row, strict=False))
    return not recurs and all(any_number(cell) is None for cell in first)
