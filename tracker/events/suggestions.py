"""Which fields of JSON records may be the nodes, told from their structure, and offered only once it has been tried."""

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import Any

from tracker.events.fields import FieldMapping, path_of
from tracker.events.record_layout import Record, fields_flag, records_at
from tracker.events.spelling import is_date
from tracker.events.usual_names import names_a_time, usual_role, usual_roles
from tracker.quoting import quoted

Trial = Callable[[FieldMapping, Sequence[Record]], bool]

_MOST_NAMES = 20
_MOST_RECORDS = 200
_DEEPEST_RECORDS = 4


def advice(record: Record, sample: Sequence[Record], mapping: FieldMapping, works: Trial) -> str:
    """The record's fields, and the options to try, if the sample speaks for one reading."""
    names = list(dict(islice(_leaves(record, ""), _MOST_NAMES)))
    if not names:
        return "The record has no fields"
    shown = f"The record has {', '.join(map(quoted, names))}"
    for path in [mapping.records] if mapping.records else [*_lists_of_records(sample[0], "", _DEEPEST_RECORDS), None]:
        records = list(islice(records_at(list(sample), path_of(path)), _MOST_RECORDS))
        if ends := _ends(records):
            fitting = replace(mapping, **{"src": None, "dst": None, "members": None, **ends}, records=path)  # type: ignore[arg-type]
            flags = (f"--records {shlex.quote(path)} " if path else "") + fields_flag(fitting)
            if flags.isprintable() and fitting != mapping and works(fitting, sample):
                return f"{shown}: try {flags}"
    return f"{shown}. --fields says which are the nodes" if len(names) > 1 else shown


def _ends(records: Sequence[Record]) -> dict[str, str] | None:
    """Fields with the usual names; or the one pair that holds the same ids; or the only two that could."""
    values: defaultdict[str, list[list[Any]]] = defaultdict(list)
    for record in records:
        for name, value in islice(_leaves(record, ""), _MOST_NAMES):
            values[name].append([each for each in (value if isinstance(value, list) else [value]) if each is not None])
    rows = {name: own for name, own in values.items() if _could_be_nodes(name, [each for row in own for each in row])}
    usual = usual_roles(list(rows))
    if {"src", "dst"} <= usual.keys():
        return {end: usual[end] for end in ("src", "dst")}
    ids = {name: {each for row in own for each in row} for name, own in rows.items()}
    sharing = [
        (one, other)
        for one, other in combinations(rows, 2)
        if ids[one] & ids[other] and rows[one] != rows[other] and (len(ids) == 2 or "id" not in (one, other))
    ]
    named = [pair for pair in sharing if str in map(type, ids[pair[0]])]  # numbers may be shared by chance
    pairs = named or sharing or list(combinations([name for name in rows if name != "id"], 2))
    lists = [name for name, own in rows.items() if any(len(row) > 1 for row in own)]
    if not sharing and len(lists) == 1 and (len(records) > 1 or len(rows) == 1):
        return {"members": lists[0]}
    return dict(zip(("src", "dst"), pairs[0], strict=True)) if len(pairs) == 1 else None


def _could_be_nodes(name: str, values: Sequence[Any]) -> bool:
    if not (values and 0 < len(name) <= 100) or usual_role(name)[0] in ("weight", "ts", "op") or names_a_time(name):
        return False
    return all(type(each) is int or (type(each) is str and not is_date(each)) for each in values[:20]) and all(
        type(each) in (int, str) for each in values
    )


def _lists_of_records(record: Record, above: str, depth: int) -> Iterator[str]:
    """The innermost first."""
    for key, value in islice(record.items(), _MOST_NAMES * (depth > 0)):
        name, inner = above + key.replace(".", "\\."), value[0] if isinstance(value, list) and value else value
        if isinstance(inner, dict):
            yield from _lists_of_records(inner, f"{name}.", depth - 1)
            if isinstance(value, list):
                yield name


def _leaves(record: Record, above: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        name, inner = above + key.replace(".", "\\."), value[0] if isinstance(value, list) and value else value
        if isinstance(inner, dict):
            yield from _leaves(inner, f"{name}.")
        else:
            yield name, value
