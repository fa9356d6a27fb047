"""A frame's columns as a batch of events, with no Python object for an event.

Each distinct id, word or date is checked once, by the rules for single events. A value that fails them becomes a mark
that no sound value has, and its row is then checked alone for the message.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.events.checks import LARGEST_EXACT_FLOAT, WITHOUT_WEIGHT, checked_event, checked_id
from tracker.events.event_ids import event_id
from tracker.events.fields import FieldMapping
from tracker.events.groups import Group
from tracker.events.inputs import ONE_KIND_OF_MEMBERS
from tracker.events.model import MAX_ID_BYTES, MAX_WEIGHT, MIN_WEIGHT, Event, EventBatch, EventError, Mark, Op
from tracker.events.record_parts import Parts, batch_of, checked_end, edges_in, end_in, gathered, members_in, time_in
from tracker.events.usual_names import are_two_kinds
from tracker.filters import Filter
from tracker.frames.columns import as_array, as_codes
from tracker.names import Names
from tracker.quoting import quoted
from tracker.times import EARLIEST_TIME, FINER_UNITS, FUTURE_TIME, MILLISECONDS_FROM, parse_time

_NO_OP = 255


class FrameEvents(NamedTuple):
    """``batch`` has the events before the first bad row, and ``error`` says what is wrong with that one."""

    batch: EventBatch
    error: EventError | None
    has_integer_ids: bool
    missing_weights: int
    rows: NDArray[np.int64] | None = None  # of each event, and then that of the error


def events_of(
    columns: Mapping[str, Any], mapping: FieldMapping, may_share_ids: bool, numbers: NDArray[np.int64] | None = None
) -> FrameEvents:
    """Raises ValueError if the columns cannot be told, or seem two-sided and share ids though they may not.

    ``numbers`` are those of these rows in a larger frame.
    """
    if mapping.filter:
        places = np.flatnonzero(is_wanted(columns, mapping.filter))
        columns = {name: as_array(column)[places] for name, column in columns.items()}
        numbers = places if numbers is None else numbers[places]
    if mapping.group:
        rows_read = events_of(columns, replace(mapping.as_memberships(), where=None, input=None), True)
        return rows_read._replace(batch=EventBatch.concatenate(list(gathered([rows_read.batch], mapping))))
    titles = _titles(columns, mapping)
    numbers = np.arange(len(columns[next(iter(titles.values()))])) if numbers is None else numbers
    if "members" in titles:
        if len(mapping.kinds) > 1:
            raise ValueError(ONE_KIND_OF_MEMBERS)
        return _of_members({role: as_array(columns[title]) for role, title in titles.items()}, mapping, numbers)
    coded = {end: codes for end in ("src", "dst") if (codes := as_codes(columns[titles[end]]))}
    arrays = {role: coded[role][1] if role in coded else as_array(columns[title]) for role, title in titles.items()}
    if len({len(values) for values in arrays.values()}) > 1:
        raise ValueError("the columns differ in length")
    arrays, rows = _with_lists_spread(arrays)
    count = len(arrays["src"])
    op = _ops(arrays["op"], mapping) if "op" in arrays else np.zeros(count, np.uint8)
    (src_ids, src), (dst_ids, dst) = (
        (coded[end][0], arrays[end]) if end in coded else _distinct(arrays[end]) for end in ("src", "dst")
    )
    sources, targets = _nodes(src_ids, mapping, "src"), _nodes(dst_ids, mapping, "dst")
    is_in_doubt = not (may_share_ids or mapping.prefixes[1]) and are_two_kinds(titles["src"], titles["dst"])
    if is_in_doubt and (shared := set(sources) & set(targets) - {""}):
        raise ValueError(
            f"the id {quoted(min(shared))} is in both {quoted(titles['src'])} and {quoted(titles['dst'])}, which seem "
            "to be different kinds of things. two_sided=True makes two nodes of it, and two_sided=False one"
        )
    names = Names.of(sources + targets + (_nodes(dst_ids, mapping, "src") if Op.MERGE_NODE in op else []))
    dst = dst + len(targets) * (op == Op.MERGE_NODE)  # both are of the first side
    dst = np.where(op == Op.DELETE_NODE, src, dst + len(sources)).astype(np.int32)
    weight = _numbers(arrays["weight"], _weight) if "weight" in arrays else np.ones(count)
    has_weight, is_missing = ~np.isin(op, WITHOUT_WEIGHT), np.isnan(weight)
    weight = np.where(has_weight & ~is_missing, weight, 1.0)
    ts = _times(arrays["ts"]) if "ts" in arrays else np.full(count, math.nan)

    is_nameless = np.diff(names.offsets) == 0
    is_bad = (op == _NO_OP) | is_nameless[src] | is_nameless[dst]
    is_bad |= ~(((weight >= MIN_WEIGHT) & (weight <= MAX_WEIGHT)) | ((weight == 0) & (op == Op.REWEIGHT)))
    is_bad |= (ts < EARLIEST_TIME) | (ts >= FUTURE_TIME)
    event_ids, has_bad_id = _event_ids(arrays["id"], rows, mapping) if "id" in arrays else (None, False)
    is_bad |= has_bad_id
    until = _ends(arrays["until"], ts) if "until" in arrays else None
    is_bad |= until is not None and np.isinf(until)
    follows = np.diff(rows, prepend=-1) == 0
    marks = follows * np.uint8(Mark.FOLLOWS) if follows.any() else None
    if mapping.factor != 1:
        weight = np.where(has_weight & (weight > 0), np.clip(weight * mapping.factor, MIN_WEIGHT, MAX_WEIGHT), weight)
    batch, error = EventBatch(op, src, dst, weight, ts, names, event_ids, until=until, marks=marks), None
    if is_bad.any():
        first = int(is_bad.argmax())
        row = {role: values[first : first + 1].tolist()[0] for role, values in arrays.items()}
        cause = _fault(row | {end: ids[row[end]] for end, (ids, _) in coded.items()}, mapping)
        batch, error = (
            batch[: np.searchsorted(rows, rows[first])],
            EventError(cause.reason, f"event {numbers[rows[first]]}: {cause}"),
        )
    has_integer_ids = any(
        not isinstance(each, str) and not is_missing_value(each) for each in src_ids[:1] + dst_ids[:1]
    )
    missing_weights = int((has_weight & is_missing)[: len(batch)].sum())
    return FrameEvents(batch, error, has_integer_ids, missing_weights, numbers[rows[: len(batch) + 1]])


def is_wanted(columns: Mapping[str, Any], wanted: Filter) -> NDArray[np.bool_]:
    if absent := [name for name in wanted.names if name not in columns]:
        raise ValueError(f"where names {quoted(absent[0])}, and the columns are {', '.join(map(quoted, columns))}")
    rows = zip(*(_plain(as_array(columns[name])) for name in wanted.names), strict=True)
    return np.array([wanted.holds(dict(zip(wanted.names, row, strict=True)).get) for row in rows], bool)


def per_value(column: Any, test: Callable[[Any], bool]) -> NDArray[np.bool_]:
    """Each distinct value is tested once."""
    distinct, places = as_codes(column) or _distinct(as_array(column))
    return np.array(list(map(test, distinct)), bool)[places]


def _plain(values: NDArray[Any]) -> list[Any]:
    """As JSON would have them."""
    if values.dtype.kind == "M":
        return [None if text == "NaT" else text for text in np.datetime_as_string(values, "auto").tolist()]
    return [each.tolist() if type(each) is np.ndarray else plain_id(each) for each in values.tolist()]


def _of_members(arrays: dict[str, NDArray[Any]], mapping: FieldMapping, numbers: NDArray[np.int64]) -> FrameEvents:
    events: list[Event | Group] = []
    error, has_integer_ids, counts = None, False, []
    for number, *values in zip(numbers.tolist(), *map(_plain, arrays.values()), strict=True):
        row = dict(zip(arrays, values, strict=True))
        members, op = list(map(plain_id, members_in(row["members"]))), _op(row.get("op"), mapping)
        has_integer_ids |= any(isinstance(member, int) for member in members[:1])
        try:
            times = time_in(row.get("ts")), end_in(row.get("until"))
            parts = Parts(row["op"] if op is None else op, (), (), row.get("weight"), *times, row.get("id"), members)
            events += (found := parts.events(mapping, 0))
            counts.append(edges_in(found))
        except EventError as cause:
            error = EventError(cause.reason, f"event {number}: {cause}")
            counts.append(1)
            break
    return FrameEvents(batch_of(events), error, has_integer_ids, 0, np.repeat(numbers[: len(counts)], counts))


def _ends(values: NDArray[Any], ts: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN for never, and infinity for a bad one."""
    is_typed = values.dtype.kind in "Miuf"
    until = (
        _times(values) if is_typed else _numbers(values, lambda value: checked_end(end_in(value), math.nan) or math.nan)
    )
    until = np.where(np.isfinite(until) & (until >= FUTURE_TIME), math.nan, until)
    return np.where(until < ts, math.inf, np.where(until == ts, np.nextafter(until, math.inf), until))


def _titles(columns: Mapping[str, Any], mapping: FieldMapping) -> dict[str, str]:
    """The column of each role."""
    titles = mapping.among(list(columns))
    free = [name for name in columns if name not in titles.values()]
    titles |= {"until": "__until"} if "__until" in free else {}
    if "members" in free and not titles.keys() & {"src", "dst", "members"} and len(free) != 2:
        titles["members"] = "members"
    if len(free) == 2 and not titles.keys() & {"src", "dst", "members"}:
        titles |= {"src": free[0], "dst": free[1]}
    listed = ", ".join(map(quoted, list(columns)[:40]))
    if absent := [title for title in titles.values() if title not in columns]:
        raise ValueError(f"fields names {quoted(absent[0])}, and the columns are {listed}")
    if not ("members" in titles or {"src", "dst"} <= titles.keys()):
        example = dict(zip([end for end in ("src", "dst") if end not in titles], free, strict=False))
        raise ValueError(f"the columns are {listed}: say which are the nodes, as in fields={mapping.named | example}")
    if "ts" not in titles and mapping.ts is None:
        dated = [name for name in free if name not in titles.values() and _holds_datetimes(columns[name])]
        if len(dated) > 1:
            raise ValueError(
                f"several columns hold times: say which is the event's, as in fields={{'ts': {dated[0]!r}}}"
            )
        if dated:
            titles["ts"] = dated[0]
    return titles


def _holds_datetimes(column: Any) -> bool:
    return str(getattr(column, "dtype", getattr(column, "type", ""))).lower().startswith(("date", "timestamp"))


def _with_lists_spread(arrays: dict[str, NDArray[Any]]) -> tuple[dict[str, NDArray[Any]], NDArray[np.int64]]:
    """A row for each item of a list of ids, and the row that each came from."""
    rows = np.arange(len(arrays["src"]))
    for end in ("src", "dst"):
        values = arrays[end]
        if values.dtype == object and not {list, np.ndarray}.isdisjoint(map(type, values)):
            lists = [
                [item for item in _plain(as_array(each)) if item is not None]
                if type(each) in (list, np.ndarray)
                else [each]
                for each in values
            ]
            again = np.repeat(np.arange(len(lists)), list(map(len, lists)))
            arrays, rows = {role: column[again] for role, column in arrays.items()}, rows[again]
            arrays[end] = as_array([item for items in lists for item in items])
    return arrays, rows


def _distinct(values: NDArray[Any]) -> tuple[list[Any], NDArray[np.int32]]:
    """The distinct values, and the place of each row's among them."""
    if values.dtype.kind in "iufb":
        distinct, places = np.unique(values, return_inverse=True)
        return distinct.tolist(), places.astype(np.int32)
    items = values.tolist()
    try:
        place_of = {item: place for place, item in enumerate(dict.fromkeys(items))}
    except TypeError:  # some are no ids at all
        return items, np.arange(len(items), dtype=np.int32)
    return list(place_of), np.fromiter(map(place_of.__getitem__, items), np.int32, len(items))


def is_missing_value(value: Any) -> bool:
    return (
        value is None or type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, float) and value != value)
    )


def plain_id(value: Any) -> Any:
    """pandas makes floats of integer ids if one is missing, and so does numpy beside a column of weights."""
    if isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_EXACT_FLOAT:
        return int(value)
    return None if is_missing_value(value) else value


def _node(value: Any, mapping: FieldMapping, role: str) -> str:
    name = checked_id(value if type(value) in (str, int) else plain_id(value), role)
    return checked_id(mapping.node(name, role), role) if mapping.prefixes[1] or mapping.fold_ids else name


def _nodes(ids: list[Any], mapping: FieldMapping, role: str) -> list[str]:
    kinds = set(map(type, ids))
    if kinds in ({int}, {str}) and not mapping.fold_ids:
        with suppress(ValueError):  # an integer too long to write, or half of a surrogate pair
            texts = list(map(str, ids))
            if max(map(len, texts)) <= MAX_ID_BYTES // 5 and "".join(texts).encode():
                prefix = mapping.prefixes[role == "dst"]
                return [text and prefix + text for text in texts] if prefix else texts
    names = []
    for value in ids:
        try:
            names.append(_node(value, mapping, role))
        except EventError:
            names.append("")
    return names


def _op(value: Any, mapping: FieldMapping) -> Op | None:
    return Op.ADD if is_missing_value(value) else mapping.op_of(str(value))


def _ops(values: NDArray[Any], mapping: FieldMapping) -> NDArray[np.uint8]:
    words, places = _distinct(values)
    return np.array([_NO_OP if (op := _op(word, mapping)) is None else op for word in words], np.uint8)[places]


def _weight(value: Any) -> float:
    return checked_event(Op.REWEIGHT, "src", "dst", value).weight


def _numbers(values: NDArray[Any], read: Callable[[Any], float]) -> NDArray[np.float64]:
    """NaN for a missing value, and infinity for a bad one."""
    if values.dtype.kind in "iuf":
        return values.astype(np.float64)
    distinct, places = _distinct(values)
    numbers = np.full(len(distinct), math.inf)
    for place, value in enumerate(distinct):
        with suppress(ValueError):
            numbers[place] = math.nan if is_missing_value(value) else read(value)
    return numbers[places]


def _times(values: NDArray[Any]) -> NDArray[np.float64]:
    if values.dtype.kind == "M":
        return np.where(np.isnat(values), math.nan, values.astype("datetime64[us]").astype(np.int64) / 1e6)
    seconds = _numbers(values, lambda value: parse_time(time_in(value)))
    for _ in range(FINER_UNITS):
        seconds = np.where(np.abs(seconds) >= MILLISECONDS_FROM, seconds / 1000, seconds)
    return seconds


def _event_ids(
    values: NDArray[Any], rows: NDArray[np.int64], mapping: FieldMapping
) -> tuple[NDArray[np.uint64], NDArray[np.bool_]]:
    """Each event's, and whether it is bad."""
    numbers = np.arange(len(rows)) - np.searchsorted(rows, rows) + mapping.first_number
    ids, is_bad = np.zeros(len(rows), np.uint64), np.zeros(len(rows), bool)
    for row, (value, number) in enumerate(zip(map(plain_id, values.tolist()), numbers.tolist(), strict=True)):
        try:
            ids[row] = 0 if value is None or value == "" else event_id(checked_id(value).encode(), number)
        except EventError:
            is_bad[row] = True
    return ids, is_bad


def _fault(row: dict[str, Any], mapping: FieldMapping) -> EventError:
    row = {role: value for role, value in row.items() if not is_missing_value(value)}
    op = _op(row.get("op"), mapping)
    try:
        src = _node(row.get("src"), mapping, "src")
        dst = src if op is Op.DELETE_NODE else _node(row.get("dst"), mapping, "dst")
        event = checked_event(str(row["op"]) if op is None else op, src, dst, row.get("weight"), time_in(row.get("ts")))
        checked_end(end_in(row.get("until")), event.ts)
        checked_id(plain_id(row.get("id")) or "none")
    except EventError as error:
        return error
    return EventError("bad_time", "ts is not between the years 1 and 2099")
