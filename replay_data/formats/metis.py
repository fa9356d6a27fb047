"""METIS graphs: the counts of nodes and edges, and then a line with each node's neighbours."""

import re
from collections.abc import Iterator

from replay_data.files.converted import edge_table, note_lone_nodes
from replay_data.options import Reading

_START = re.compile(rb"\s*+(?:%[^\n]*+\n)*+ *+\d++[ \t]++\d++(?:[ \t]++[01]{1,3}(?:[ \t]++\d++)?)?[ \t]*+\n")
_LINES_CHECKED = 200_000


def _parsed(text: bytes) -> tuple[int, int, list[dict[int, int]]] | None:
    """The two counts, and each node's neighbours with their weights. None if a line cannot be one of METIS."""
    first, *lines = (line.split() for line in text.lstrip().split(b"\n") if not line.startswith(b"%"))
    if not all(word.isdigit() and len(word) < 19 for line in (first, *lines) for word in line):
        return None
    nodes, edges, form, constraints = [*map(int, first), *(0, 1)[len(first) - 2 :]]
    skipped, step = form // 100 + form // 10 % 10 * constraints, 1 + form % 10
    rows = [list(map(int, line[skipped:])) for line in lines[:nodes]]
    if any(lines[nodes:]) or any(len(row) % step for row in rows):
        return None
    weights = (row[1::2] if step == 2 else [1] * len(row) for row in rows)
    return nodes, edges, [dict(zip(row[::step], own, strict=True)) for row, own in zip(rows, weights, strict=True)]


def is_graph(head: bytes) -> bool:
    """It has no mark of its own. But each edge stands at both of its ends, as in no list of edges."""
    whole_lines = b"\n".join(head.split(b"\n", _LINES_CHECKED)[:-1]) if len(head) > 1 << 16 else head
    if not (_START.match(head) and (parsed := _parsed(whole_lines) if _START.match(whole_lines) else None)):
        return False
    nodes, _, rows = parsed
    arcs = [(node, other) for node, row in enumerate(rows, 1) for other in row]
    inner = [(node, other) for node, other in arcs if other <= len(rows)]
    is_sound = all(0 < other <= nodes and other != node for node, other in arcs)
    return is_sound and len(inner) > 2 and all(node in rows[other - 1] for node, other in inner)


def as_table(text: str, reading: Reading) -> Iterator[bytes]:
    _, count, rows = _parsed(text.encode()) or (0, -1, [])
    edges = [(node, other, row[other]) for node, row in enumerate(rows, 1) for other in row if node < other]
    if len(edges) != count:
        raise reading.error("this is METIS, but its lines do not hold as many edges as the first says", 1)
    reading.note("it is read as METIS; --columns overrides this")
    note_lone_nodes(sum(not row for row in rows), reading)
    return edge_table(("source", "target", "weight"), edges, reading)
