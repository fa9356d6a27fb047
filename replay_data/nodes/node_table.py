"""A table of nodes: their ids, names to show, and any other columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from replay_data.files.sample import HEADER_WITHIN_ROWS, Row
from replay_data.files.text import looks_like_json
from replay_data.nodes import small_tables
from replay_data.options import Reading
from replay_data.stream import Notify
from tracker.events.spelling import EMPTY, any_number
from tracker.quoting import quoted

MOST_BYTES = 256 << 20
# Each best first, and written without case, blanks or underscores.
_ID_TITLES = ("id", "node", "nodeid", "vertex")
_NAME_TITLES = ("name", "displayname", "fullname", "label")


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
    text = small_tables.whole_text(path, reading, MOST_BYTES)
    if looks_like_json(text[:10_000]):
        raise reading.error("this is JSON, and nodes are read from a table: save it as CSV, as in id,name,team")
    rows = small_tables.rows_of(text, _is_header, reading)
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
