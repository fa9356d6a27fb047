"""A whole graph as one JSON document, as networkx, D3, Cytoscape and vis.js write it."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from replay_data.files.converted import Edge, attributed_edge_table, csv_chunks, note_lone_nodes
from replay_data.options import Reading
from tracker.events.usual_names import usual_roles
from tracker.quoting import quoted

_PART_OF_A_GRAPH = re.compile(rb'"(?:nodes|links|edges)"\s*:\s*[\[{]')
_COMMENTS = rb"\s*+(?:(?:#|//).*+\s*+)*+"
_OBJECT_START = re.compile(_COMMENTS + rb"\{")
_LIST_OF_ROWS = re.compile(rb'\s*\[\s*\[\s*["\d-]')
# Ids stay as they are written, and numbers of any length cost no time.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)


def is_list_of_rows(head: bytes) -> bool:
    return _LIST_OF_ROWS.match(head) is not None


def as_table(chunks: Iterator[bytes], reading: Reading) -> tuple[Iterator[bytes] | None, Iterator[bytes]]:
    """The table, or None if the JSON is events; and the chunks again."""
    text = next(chunks)
    if not (is_list_of_rows(text) or (_OBJECT_START.match(text) and _PART_OF_A_GRAPH.search(text))):
        return None, chain([text], chunks)
    try:
        document, is_followed = _first_value(text)
    except ValueError:
        if re.match(_COMMENTS + rb"\{.*\}[ \t]*\n\s*\{", text):  # a bad line of JSON Lines
            return None, chain([text], chunks)
        text += b"".join(chunks)
        try:
            document, is_followed = _first_value(text)
        except ValueError as error:
            raise reading.error(f"the JSON document cannot be read: {error}") from None
    if isinstance(document, list) and all(isinstance(row, list) for row in document) and not is_followed:
        reading.options = replace(reading.options, delimiter="comma")
        return csv_chunks(document), chunks
    graph = None if is_followed else _graph_in(document)
    return (None, chain([text], chunks)) if graph is None else (_table(*graph, reading), chunks)


def _first_value(text: bytes) -> tuple[Any, bool]:
    """And whether more follows."""
    decoded = re.sub(b"^" + _COMMENTS, lambda found: b"\n" * found[0].count(b"\n"), text).decode()
    try:
        value, end = _DECODER.raw_decode(decoded, len(decoded) - len(decoded.lstrip()))
    except RecursionError:
        raise ValueError("it nests too deeply") from None
    return value, bool(decoded[end:].strip())


def _graph_in(document: Any) -> tuple[Any, list[Any]] | None:
    """The nodes and the edges."""
    if not isinstance(document, dict) or "src" in document:
        return None
    inner = [part for key in ("elements", "graph", "data") if isinstance(part := document.get(key), dict)]
    for part in (document, *inner):
        for key in ("links", "edges"):
            edges = part.get(key)
            if isinstance(edges, list) and all(isinstance(edge, dict | list) for edge in edges):
                return part.get("nodes"), edges
    return None


def _table(nodes: Any, links: list[Any], reading: Reading) -> Iterator[bytes]:
    records = [_fields(link) for link in links]
    keys = list(dict.fromkeys(key for record in records for key in record))
    ends = usual_roles(keys) | reading.options.mapping.named
    if records and not {ends.get("src"), ends.get("dst")} <= set(keys):
        raise reading.error(
            f"the edges have the fields {', '.join(map(quoted, keys[:40]))}: name src and dst in --fields"
        )
    reading.options = replace(reading.options, mapping=replace(reading.options.mapping, src=None, dst=None))
    edges: list[Edge] = [(_id(each.get(ends["src"])), _id(each.get(ends["dst"])), each) for each in records]
    linked = {end for src, dst, _ in edges for end in (src, dst)}
    nodes = (
        [_fields(node) if isinstance(node, dict) else {"id": node} for node in nodes] if isinstance(nodes, list) else []
    )
    names = [_id(next((node[key] for key in ("id", "key", "name", "label") if key in node), None)) for node in nodes]
    by_place = {str(place): name for place, name in enumerate(names)}
    # D3's links may give the places of their nodes in the list.
    if linked <= by_place.keys() and not linked <= set(names) and len(set(names) - {None}) == len(names):
        edges = [(by_place[str(src)], by_place[str(dst)], record) for src, dst, record in edges]
    note_lone_nodes(len(nodes) - len(linked), reading)
    return attributed_edge_table(edges, reading)


def _fields(item: dict[str, Any] | list[Any]) -> dict[str, Any]:
    if isinstance(item, list):
        return dict(zip(("source", "target", "weight"), item, strict=False))
    inner = [part for key in ("data", "attributes", "metadata") if isinstance(part := item.get(key), dict)]
    return {key: value for part in (*inner, item) for key, value in part.items()}


def _id(value: Any) -> str | None:
    """D3 puts the whole node at a link's end, and networkx writes a tuple as a list."""
    if isinstance(value, dict):
        value = value.get("id", value.get("name"))
    if isinstance(value, list):
        return f"({', '.join(map(str, value))})"
    return None if value is None else str(value)
