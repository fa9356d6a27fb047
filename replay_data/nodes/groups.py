"""A file of given groups: a table of node and group, or what --output writes."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from replay_data.files.sample import HEADER_WITHIN_ROWS
from replay_data.files.text import looks_like_json
from replay_data.nodes import small_tables
from replay_data.options import Reading
from replay_data.stream import Notify
from tracker.events.checks import checked_id
from tracker.events.spelling import EMPTY, any_number
from tracker.extras import MissingExtra, extra
from tracker.frames.groups import Row, group_rows
from tracker.lifecycle.annotations import NO_ANNOTATION, TAG_SEPARATOR, Annotation, checked_name, checked_tags
from tracker.lifecycle.given_groups import checked_label, find_titles
from tracker.quoting import quoted

T = TypeVar("T")

BY_LIBRARY = (".parquet", ".gexf", ".graphml")
_MOST_BYTES = 2 << 30
_LOOK_BYTES = 10_000


class _Written(msgspec.Struct):
    id: int | str
    members: list[str | int]
    shared: list[str | int] = []
    name: str | None = None
    tags: list[str] = []


def read_groups(path: Path, notify: Notify | None = None) -> list[Row]:
    reading = Reading(str(path), notify=notify, is_of_nodes=True)
    if path.suffix.lower() in BY_LIBRARY:
        rows = columns_by_library(path, reading, lambda columns: list(group_rows(columns)))
    else:
        text = small_tables.whole_text(path, reading, _MOST_BYTES)
        rows = list(_from_json(text, reading) if looks_like_json(text[:_LOOK_BYTES]) else _from_table(text, reading))
    if all(label is None for _, label, _ in rows):
        raise reading.error("it gives no node a group: write rows of node and group, as in ann,7")
    return rows


def columns_by_library(path: Path, reading: Reading, convert: Callable[[Any], T]) -> T:
    kind = path.suffix.lower()[1:]
    try:
        content = io.BytesIO(path.read_bytes())
        if kind == "parquet":
            groups = extra("pyarrow.parquet", "Parquet").read_table(content)
        else:
            nodes = getattr(extra("networkx", f"A .{kind} file"), f"read_{kind}")(content).nodes
            titles = {"node": None, "community": "community", "name": "community_name", "tags": "community_tags"}
            groups = {title: [nodes[node].get(key) if key else node for node in nodes] for title, key in titles.items()}
            groups |= {"home": [True] * len(nodes), "tags": list(map(_tags_in, groups["tags"]))}
            groups["all"] = [str(each.get("communities", each.get("community", ""))) for each in nodes.values()]
        return convert(groups)
    except OSError as error:
        raise reading.error(error.strerror or str(error)) from None
    except MissingExtra as error:
        raise reading.error(str(error)) from None
    except Exception as error:  # each library has errors of its own
        raise reading.error(f"it cannot be read as {kind}: {error}") from None


def _from_json(text: bytes, reading: Reading) -> Iterator[Row]:
    decoder = msgspec.json.Decoder(_Written)
    for number, line in enumerate(text.split(b"\n"), 1):
        try:
            if line.strip():
                group = decoder.decode(line)
                label, shared = checked_label(group.id), set(map(checked_id, group.shared))
                annotation = Annotation(checked_name(group.name), checked_tags(group.tags))
                yield from ((node, label, annotation) for node in map(checked_id, group.members) if node not in shared)
        except (ValueError, RecursionError) as error:
            raise reading.error(f'a line of JSON is like {{"id": 7, "members": ["a", "b"]}}: {error}', number) from None


def _from_table(text: bytes, reading: Reading) -> Iterator[Row]:
    rows = small_tables.rows_of(text, is_header, reading)
    at = next((at for at, row in enumerate(rows[:HEADER_WITHIN_ROWS]) if is_header(row.cells)), None)
    titles, rows = ([], rows) if at is None else (rows[at].cells, rows[at + 1 :])
    if not titles and rows:
        if len(rows[0].cells) != 2 or any(len(row.cells) > 2 for row in rows):
            line = next((row.line for row in rows if len(row.cells) > 2), rows[0].line)
            raise reading.error("a row is a node and its group. For more columns, title two node and group", line)
        if len(rows) > 1 and any_number(rows[0].cells[1]) is None and _are_numbers(rows[1:]):
            titles, rows = rows[0].cells, rows[1:]
            reading.note(f"nodes are read from {quoted(titles[0])}, and their groups from {quoted(titles[1])}")
    node, group = find_titles(titles) if at is not None else (0, 1)
    assert node is not None and group is not None
    plain = [title.lower() for title in titles]
    is_our_own = {"community", "node", "home"} <= set(plain)
    own: dict[str, int] = {
        title: plain.index(title) for title in ("home", "name", "tags") if is_our_own and title in plain
    }
    width = max(len(titles), 2)
    for row in rows:
        if row.cells == titles:  # of files that were joined
            continue
        if len(row.cells) > width:
            raise reading.error(f"the row has {len(row.cells)} cells, not {width}: put text in quotes", row.line)
        cells = [*map(small_tables.unguarded, row.cells), *[""] * (width - len(row.cells))]
        try:
            if not own or cells[own["home"]].lower() not in ("false", "0"):
                label = None if cells[group].lower() in EMPTY else checked_label(cells[group])
                yield checked_id(cells[node], "node"), label, _annotation(cells, own) if len(own) > 1 else NO_ANNOTATION
        except ValueError as error:
            raise reading.error(str(error), row.line) from None


def is_header(cells: list[str]) -> bool:
    return None not in find_titles(cells) and all(any_number(cell) is None for cell in cells)


def _are_numbers(rows: list[Any]) -> bool:
    return all(any_number(cell) is not None or cell.lower() in EMPTY for row in rows for cell in row.cells[1:])


def _annotation(cells: list[str], places: dict[str, int]) -> Annotation:
    name, tags = (cells[places[title]] if title in places else None for title in ("name", "tags"))
    return Annotation(checked_name(name), checked_tags(_tags_in(tags)))


def _tags_in(cell: str | None) -> list[str]:
    return cell.split(TAG_SEPARATOR) if cell else []
