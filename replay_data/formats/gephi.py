"""Gephi's way to write times and changing weights, in its tables and in GEXF: <[1, 5]; [7, 9]>."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from replay_data.files.converted import Edge, attributed_edge_table
from replay_data.options import Reading
from tracker.events.spelling import any_number
from tracker.quoting import quoted

# A start, an end and a weight. Each may be None.
Stretch = tuple[Any, Any, Any]

_TABLE = re.compile(rb'"?source"?([,;\t])"?target"?[^\n]*+\n.*?<[\[(]', re.IGNORECASE | re.DOTALL)
_TIME_TITLES = ("timeset", "time interval", "interval", "timestamp")
_OPEN = ("infinity", "-infinity", "inf", "-inf", "")


def is_table(head: bytes) -> bool:
    found = _TABLE.match(head)
    return found is not None and bool(re.search(rb"<[\[(][\d -]", head))


def brackets_in(text: object) -> list[list[str]]:
    """The items in each pair of brackets. None if it is not written in this way."""
    is_listed = isinstance(text, str) and text.startswith("<") and text.endswith(">")
    inner = re.findall(r"[\[(]([^\[\]()]*+)[\])]", str(text)) if is_listed else ()
    return [[item.strip() for item in each.split(",")] for each in inner]


def at_moments(moments: list[str], weight: object) -> list[Stretch]:
    """Gephi adds up the weights of the rows that it merges, so the moments share the edge's."""
    total = any_number(str(weight))
    return [(moment, None, weight if total is None else total / len(moments)) for moment in moments]


def timed_table(edges: Iterable[tuple[Edge, list[Stretch]]], reading: Reading) -> Iterator[bytes]:
    """An event for each stretch of each edge. Those without a start come first."""
    rows = [
        (
            src,
            dst,
            {**data} | {"start": _bound(start), "end": _bound(end)} | ({} if weight is None else {"weight": weight}),
        )
        for (src, dst, data), stretches in edges
        for start, end, weight in stretches
    ]
    mapping = reading.options.mapping
    roles: dict[str, Any] = {
        role: name for role, name in (("ts", "start"), ("until", "end")) if role not in mapping.named
    }
    reading.options = replace(reading.options, mapping=replace(mapping, **roles))
    return attributed_edge_table(sorted(rows, key=lambda edge: edge[2]["start"] is not None), reading)


def as_table(text: str, reading: Reading) -> Iterator[bytes]:
    try:
        header, *rows = filter(None, csv.reader(io.StringIO(text), delimiter=re.findall("[,;\t]", text[:10])[0]))
    except csv.Error as error:
        raise reading.error(f"this is a table of Gephi, but it cannot be read: {error}") from None
    records = [dict(zip((title.lower() for title in header), row, strict=False)) for row in rows]
    times = [next(filter(None, (brackets_in(each.get(title)) for title in _TIME_TITLES)), []) for each in records]
    # The table does not say which it has, but a list of moments is one pair of brackets, of any length.
    are_intervals = all(len(items) == 2 for own in times for items in own)
    if any(times):
        reading.note(f"Gephi's times are read as {'intervals' if are_intervals else 'moments, each one event'}")
    _forget_named_columns(reading)
    edges = []
    stretches: list[Stretch]
    for line, (record, own) in enumerate(zip(records, times, strict=True), 2):
        data = {key: value for key, value in record.items() if key not in _TIME_TITLES}
        if weights := brackets_in(data.get("weight")):
            if not all(len(items) in (2, 3) for items in weights):
                raise reading.error(f"the weight {quoted(data['weight'])} is no list of times and values", line)
            stretches = [(items[0], items[1] if len(items) == 3 else None, items[-1]) for items in weights]
        elif are_intervals or not own:
            stretches = [(start, end, None) for start, end in own] or [(None, None, None)]
        else:
            stretches = at_moments([moment for items in own for moment in items], data.get("weight"))
        edges.append(((data.get("source"), data.get("target"), data), stretches))
    return timed_table(edges, reading)


def _forget_named_columns(reading: Reading) -> None:
    mapping = reading.options.mapping
    is_time = (mapping.ts or "").lower() in _TIME_TITLES
    reading.options = replace(reading.options, mapping=replace(mapping, ts=None if is_time else mapping.ts))


def _bound(time: Any) -> Any:
    return None if time is None or str(time).lower() in _OPEN else re.sub(r"^(\d+)\.0$", r"\1", str(time))
