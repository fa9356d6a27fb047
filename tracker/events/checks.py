"""The rules that make a user's values an event."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from tracker.events.model import MAX_ID_BYTES, MAX_WEIGHT, MIN_WEIGHT, Event, EventError, Op
from tracker.quoting import quoted
from tracker.times import FUTURE_TIME, format_time, parse_time

# These are metric labels: add one only with care, and rename none.
REJECTION_REASONS = (
    "malformed",
    "too_large",
    "bad_op",
    "bad_id",
    "bad_weight",
    "bad_time",
    "future_time",
    "no_old_row",
    "stray_time",
)

WITHOUT_WEIGHT = (Op.DELETE, Op.DELETE_NODE, Op.MERGE_NODE)
LARGEST_EXACT_FLOAT = 2**53
_OPS = {op.label: op for op in Op}


def checked_event(op: object, src: object, dst: object = None, weight: object = None, ts: object = None) -> Event:
    """The event, or an ``EventError``. ``None`` is an absent value; what the op does not use is ignored."""
    op = _checked_op(op)
    src = checked_id(src, "src")
    return Event(
        op,
        src,
        src if op is Op.DELETE_NODE else checked_id(dst, "dst"),
        1.0 if weight is None or op in WITHOUT_WEIGHT else _checked_weight(weight, op),
        math.nan if ts is None else _checked_time(ts),
    )


def event_from_mapping(fields: Mapping[str, Any]) -> Event:
    """The event in a mapping with the keys of the JSON format. Other keys are ignored."""
    if not isinstance(fields, Mapping):
        raise EventError("malformed", f"an event is a mapping with src and dst, not {quoted(fields)}")
    get = fields.get
    return checked_event(get("op"), get("src"), get("dst"), get("weight"), get("ts"))


def checked_id(value: object, field: str = "id") -> str:
    """A node's name: ``7``, ``7.0`` and ``"7"`` are one node."""
    if isinstance(value, str):
        name = str.__str__(value)
    elif isinstance(value, int | Integral) and not isinstance(value, bool):
        # Writing out a huge integer is slow, and past some length Python refuses.
        if int(value).bit_length() > 4 * MAX_ID_BYTES:
            raise _long_id(field)
        name = str(int(value))
    elif isinstance(value, float) and value.is_integer():
        if abs(value) >= LARGEST_EXACT_FLOAT:
            raise EventError("bad_id", f"{field} {value} has lost its last digits as a float: give ids as text")
        name = str(int(value))
    elif value is None:
        raise EventError("bad_id", f"{field} is missing")
    else:
        raise EventError("bad_id", f"{field} must be a string or an integer, not {quoted(value)}")
    if not name:
        raise EventError("bad_id", f"{field} is empty")
    try:
        too_long = len(name) > MAX_ID_BYTES or len(name.encode()) > MAX_ID_BYTES
    except UnicodeEncodeError:
        raise EventError("bad_id", f"{field} holds half of a surrogate pair: {quoted(name)}") from None
    if too_long:
        raise _long_id(field)
    return name


def are_plain_ids(values: Sequence[Any]) -> bool:
    """True only if ``checked_id`` would pass each as it is. For many, this is much faster."""
    return (
        set(map(type, values)) == {str}
        and all(values)
        and "".join(values).isascii()
        and max(map(len, values)) <= MAX_ID_BYTES
    )


def _long_id(field: str) -> EventError:
    return EventError("bad_id", f"{field} is longer than {MAX_ID_BYTES} bytes")


def _checked_op(op: object) -> Op:
    if isinstance(op, Op):
        return op
    if op is None:
        return Op.ADD
    if isinstance(op, str) and op in _OPS:
        return _OPS[op]
    raise EventError("bad_op", f"op must be one of {', '.join(_OPS)}, not {quoted(op)}")


def _checked_weight(value: object, op: Op) -> float:
    if isinstance(value, bool) or not isinstance(value, float | int | Real | Decimal):
        raise EventError("bad_weight", f"weight must be a number, not {quoted(value)}")
    try:
        weight = float(value)
    except (OverflowError, TypeError, ValueError):
        weight = math.nan
    if MIN_WEIGHT <= weight <= MAX_WEIGHT:
        return weight
    if op is Op.REWEIGHT and weight == 0:
        return 0.0
    zero = ", or be 0 to delete the edge" if op is Op.REWEIGHT else ""
    raise EventError(
        "bad_weight", f"weight must lie between {MIN_WEIGHT:g} and {MAX_WEIGHT:g}{zero}, not {quoted(value)}"
    )


def _checked_time(value: Any) -> float:
    if isinstance(value, float) and math.isnan(value):
        return math.nan
    try:
        seconds = parse_time(value)
    except ValueError as error:
        raise EventError("bad_time", f"ts: {error}") from None
    if seconds >= FUTURE_TIME:
        raise EventError("future_time", f"ts {format_time(seconds)} is in the year 2100 or later")
    return seconds
