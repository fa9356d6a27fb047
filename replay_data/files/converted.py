"""Other formats become the text of a table, so that one reader settles their columns, weights and times."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from replay_data.options import Reading
from tracker.events.usual_names import usual_role

Edge = tuple[object, object, Mapping[str, Any]]

_ROWS_AT_ONCE = 10_000


def csv_chunks(rows: Iterable[Sequence[object]], *, quote_all: bool = True) -> Iterator[bytes]:
    remaining = iter(rows)
    while some := list(islice(remaining, _ROWS_AT_ONCE)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL).writerows(some)
        yield text.getvalue().encode(errors="backslashreplace")


def edge_table(titles: Sequence[str], rows: Iterable[Sequence[object]], reading: Reading) -> Iterator[bytes]:
    """For a format that says itself what its nodes are, so that no id is a list."""
    if reading.options.columns:
        raise reading.error("--columns is for tables of edges. Here --fields names the weight or the time")
    reading.converted_from = "edge"
    reading.options = replace(reading.options, matrix=False, list_separator="none")
    return csv_chunks(chain([titles], rows))


def attributed_edge_table(edges: Sequence[Edge], reading: Reading) -> Iterator[bytes]:
    """With a column for each attribute that may be a weight or a time, or that --fields names."""
    mapping = reading.options.mapping
    named = {name.lower() for name in (*mapping.named.values(), *(mapping.filter.names if mapping.filter else ()))}
    keys = [
        key
        for key in dict.fromkeys(str(key) for _, _, attributes in edges for key in attributes)
        if key not in ("source", "target") and (usual_role(key)[0] in ("weight", "ts") or key.lower() in named)
    ]
    rows = ((src, dst, *map(attributes.get, keys)) for src, dst, attributes in edges)
    return edge_table(["source", "target", *keys], rows, reading)


def note_lone_nodes(count: int, reading: Reading) -> None:
    if count > 0:
        reading.note(f"nodes without an edge are left out: {count:,}")
