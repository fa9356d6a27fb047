"""Pajek's .net files. networkx misreads their lists of neighbours, and needs a line for every vertex."""

import re
from collections.abc import Iterator

from replay_data.files.converted import edge_table, note_lone_nodes
from replay_data.options import Reading
from tracker.events.spelling import any_number
from tracker.quoting import quoted

_WORD = re.compile(r'"([^"]*)"|(\S+)')


def as_table(text: str, reading: Reading) -> Iterator[bytes]:
    """The labels name the nodes, unless two have the same."""
    labels: dict[str, str] = {}
    edges: list[tuple[str, str, str]] = []
    section, matrices, first_side = "", list[list[list[str]]](), 0
    for number, line in enumerate(text.split("\n"), 1):
        words = [in_quotes or bare for in_quotes, bare in _WORD.findall(line)]
        if not words or words[0].startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            section = words[0].lower()
            matrices += [[]] * (section == "*matrix")
            if section == "*vertices" and re.fullmatch(r"\d{1,9}", "".join(words[2:3])):
                first_side = int(words[2])
            if section in ("*partition", "*vector", "*permutation", "*cluster") or (section == "*network" and edges):
                reading.note(f"only the first network is read, up to line {number}")
                break
        elif section == "*vertices":
            labels[words[0]] = "".join(words[1:2]).strip() or words[0]
        elif section in ("*edges", "*arcs", "*links", "*bipartite") and len(words) > 1:
            weight = words[2] if len(words) > 2 and any_number(words[2]) is not None else "1"
            edges.append((words[0], words[1], weight))
            if re.search(r"\[\d[\d,*-]*+\]", line):
                reading.doubt("the times in brackets are not read, so every edge counts: save it as GEXF or CSV")
        elif section in ("*edgeslist", "*arcslist"):
            edges += [(words[0], neighbour, "1") for neighbour in words[1:]]
        elif section == "*matrix":
            matrices[-1].append(words)
        else:
            raise reading.error(f"this is Pajek, but {quoted(line)} does not fit under {quoted(section)}", number)
    edges += [edge for matrix in matrices for edge in _edges_of_matrix(matrix, first_side, reading)]
    linked = {end for src, dst, _ in edges for end in (src, dst)}
    note_lone_nodes(len(labels.keys() - linked), reading)
    names = {node: labels.get(node, node) for node in linked}
    if len(set(names.values())) < len(names):
        reading.note("some vertices share a label, so the nodes go by their numbers")
        names = {node: node for node in linked}
    rows = ((names[src], names[dst], weight) for src, dst, weight in edges)
    return edge_table(("source", "target", "weight"), rows, reading)


def _edges_of_matrix(rows: list[list[str]], first_side: int, reading: Reading) -> list[tuple[str, str, str]]:
    """With two sides, the rows are of the first, and the columns of the vertices after those."""
    if any(len(row) != len(rows[0] if first_side else rows) for row in rows):
        raise reading.error("this is Pajek, but its matrix is not square: save it with *Edges")
    is_symmetric = not first_side and rows == [list(column) for column in zip(*rows, strict=True)]
    return [
        (str(src + 1), str(first_side + dst + 1), cell)
        for src, row in enumerate(rows)
        for dst, cell in enumerate(row)
        if any_number(cell) != 0 and (src <= dst or not is_symmetric)
    ]
