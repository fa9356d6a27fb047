"""Edge lists as networkx writes them: two nodes, and a dict of attributes."""

import re
from collections.abc import Iterator
from itertools import chain

from replay_data.errors import SourceError
from replay_data.files.converted import csv_chunks, edge_table
from replay_data.options import Reading
from tracker.events.decoding import MAX_LINE_BYTES
from tracker.events.usual_names import usual_role
from tracker.quoting import quoted

_LINE = re.compile(r'([^{]++)(\{(?:\s*+["\'].*)?\})"?\s*')
_ATTRIBUTE = re.compile(
    r"""["']++(\w[\w ]*+)["']++:\s*+(?:(?:np|numpy)\.\w+\()?(?:'([^']*+)'|"++([^"]*+)"|([^,})]++))"""
)
_LINES_CHECKED = 20


def is_edge_list(head: bytes) -> bool:
    lines = _first_lines(head)
    return bool(lines and _edge(lines[0])) and 2 * sum(map(bool, map(_edge, lines))) > len(lines)


def as_table(head: bytes, chunks: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """As in networkx, the weight is the attribute of that name, and is 1 where that is absent."""
    seen = [key for line in _first_lines(head) for key, *_ in _ATTRIBUTE.findall(line)]
    named = [name for name in reading.options.mapping.named.values() if name in seen]
    keys = list(dict.fromkeys(["weight", *named, *(key for key in seen if usual_role(key)[0] == "ts")]))
    absent = {} if "weight" in seen else {"weight": "1"}

    def tables() -> Iterator[bytes]:
        number, rest = 0, b""
        for chunk in chain(chunks, [b"\n"]):
            *lines, rest = (rest + chunk).split(b"\n")
            if len(rest) > MAX_LINE_BYTES:
                raise reading.error(f"a line is over {MAX_LINE_BYTES} bytes long")
            rows = []
            for line in map(bytes.decode, lines):
                number += 1
                if edge := _edge(line):
                    values = absent | {key: "".join(value) for key, *value in _ATTRIBUTE.findall(edge[2])}
                    rows.append((*edge[:2], *map(values.get, keys)))
                elif not _is_comment(line):
                    raise SourceError(
                        f"{reading.name}, line {number}: {quoted(line)} is not two nodes and their attributes"
                    )
            yield b"".join(csv_chunks(rows))

    return chain(edge_table(["source", "target", *keys], [], reading), tables())


def _first_lines(head: bytes) -> list[str]:
    lines = head[:100_000].decode(errors="replace").split("\n")
    return [line for line in lines if not _is_comment(line)][:_LINES_CHECKED]


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("", "#", "%")


def _edge(line: str) -> tuple[str, str, str] | None:
    found = None if _is_comment(line) else _LINE.fullmatch(line)
    if found is None:
        return None
    before = found[1].removesuffix('"')
    mark = before.rstrip(" ")[-1:]
    ends = before.rstrip(" ")[:-1].split(mark) if mark and mark in ",;|\t" else before.split()
    return (ends[0].strip(' "'), ends[1].strip(' "'), found[2]) if len(ends) == 2 else None
