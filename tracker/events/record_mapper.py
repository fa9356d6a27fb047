"""Makes events of a user's records. This defines the mapping: the compiled scanner follows the shapes learnt here."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from tracker.events import debezium, envelopes, spelling
from tracker.events.checks import checked_event, checked_id, with_ids
from tracker.events.fields import FieldMapping
from tracker.events.model import Event, EventError, Op
from tracker.events.record_layout import MAX_KEYS, Layout, Record, Shape, advice, value_at
from tracker.events.times import as_number, parse_time
from tracker.events.usual_names import OP_WORDS

MAX_EDGES_PER_EVENT = 10_000
# The scanner tries them one by one. Records of further shapes take the careful way.
_MAX_SHAPES = 64
_MAX_LAYOUTS = 1024
_MAX_TOLD = 10
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)


class RecordMapper:
    """Keep one for a stream. A record's events never depend on the records before it.

    ``on_layout`` hears once of each choice of fields, and ``on_doubt`` of what may be wrong with it.
    """

    def __init__(
        self,
        mapping: FieldMapping | None = None,
        on_layout: Callable[[str], None] | None = None,
        on_doubt: Callable[[str], None] | None = None,
    ) -> None:
        self.mapping = mapping or FieldMapping()
        self.is_plain = self.mapping == FieldMapping()
        self.words = {word.encode(): int(op) for word, op in (OP_WORDS | dict(self.mapping.words)).items()}
        self.shapes: list[Shape] = []
        self._on_layout, self._on_doubt = on_layout, on_doubt
        self._layouts: dict[tuple[str, ...], Layout] = {}
        self._told: set[str] = set()

    def events(self, record: Record) -> list[Event]:
        """All of them, or an ``EventError``."""
        is_wrapped = envelopes.is_connect_envelope(record)
        row = envelopes.payload_of(record) if is_wrapped else record
        if row is None:
            return []
        is_marked = not debezium.MARKS.isdisjoint(row)
        if is_marked and (change := debezium.row_change(row)):
            return self._of_change(change)
        layout = self._layout(row)
        events = with_ids(self._of_row(row, layout, self._op(row, layout)), self._value(row, layout, "id"))
        if not (is_wrapped or is_marked or self.mapping.time_unit) and len(self.shapes) < _MAX_SHAPES:
            self._learn(row, layout)
        return events

    def used_keys(self, keys: list[str]) -> Collection[str]:
        """Of a record with these top keys. All, where its values tell what it is, or a message would list them."""
        paths = Layout.of(keys, self.mapping).paths
        used = {path[0] for path in paths.values()}
        is_plain = debezium.MARKS.isdisjoint(keys) and "payload" not in keys
        return used if is_plain and {"src", "dst"} <= paths.keys() and used <= set(keys) else keys

    def _learn(self, row: Record, layout: Layout) -> None:
        # Our own format has its own scanner.
        if self.is_plain and layout.is_own and not isinstance(row.get("dst"), list):
            return
        if (shape := layout.shape(row)) and shape not in self.shapes:
            self.shapes.append(shape)

    def _of_change(self, change: debezium.RowChange) -> list[Event]:
        is_update = change.old is not None and change.new is not None
        added = self._of_version(change.new, Op.ADD, change.ts, is_update)
        taken = self._of_version(change.old, Op.SUBTRACT, change.ts, is_update)
        if repr([event[1:] for event in added]) == repr([event[1:] for event in taken]):
            return []
        # Adding first keeps the edge, and so its nodes' communities, through an update.
        row = change.new or change.old or {}
        return debezium.with_log_ids(added + taken, change, self._value(row, self._layout(row), "id"))

    def _of_version(self, row: Record | None, op: Op, changed_at: Any, is_update: bool) -> list[Event]:
        if row is None:
            return []
        layout = self._layout(row)
        src, dst, weight, ts = (self._value(row, layout, role) for role in ("src", "dst", "weight", "ts"))
        ts = None if layout.paths.get("ts") == ("ts",) else ts  # our own name counts seconds, from any beginning
        has_columns = all(end in layout.paths and layout.paths[end][0] in row for end in ("src", "dst"))
        is_no_edge = src in (None, "") or dst in (None, "") or weight == 0
        if is_update and has_columns and is_no_edge:
            return []
        if op is Op.SUBTRACT and (is_no_edge or (not is_update and debezium.is_only_a_key(src, dst, ts))):
            raise debezium.no_old_row()
        if not self.mapping.time_unit:
            debezium.check_time(ts)
        return self._of_row(row, layout, op, changed_at)

    def _of_row(self, row: Record, layout: Layout, op: Any, otherwise_at: Any = None) -> list[Event]:
        src, dst, weight, ts = (self._value(row, layout, role) for role in ("src", "dst", "weight", "ts"))
        if isinstance(weight, str) and (number := as_number(weight)) is not None:
            weight = number
        elif op not in (Op.DELETE, Op.DELETE_NODE):
            weight = debezium.decimal_in(weight)
        ts = otherwise_at if ts is None else _time(ts, self.mapping.time_unit)
        needs_dst = op is not Op.DELETE_NODE
        if op is None or isinstance(op, Op):
            for role in ("src", "dst") if needs_dst else ("src",):
                if (src if role == "src" else dst) is None:
                    raise EventError("bad_id", f"{role} is missing. {advice(row, self.mapping)}")
        else:
            checked_event(op, src)  # refuses the op
        sources, targets = self._nodes(src, "src"), self._nodes(dst, "dst") if needs_dst else [""]
        if len(sources) * len(targets) > MAX_EDGES_PER_EVENT:
            raise EventError("too_large", f"the event's lists give over {MAX_EDGES_PER_EVENT} edges")
        return [checked_event(op, source, target, weight, ts) for source in sources for target in targets]

    def _nodes(self, value: Any, role: str) -> list[str]:
        if value == []:
            raise EventError("bad_id", f"{role} is an empty list")
        ids = value if isinstance(value, list) else [value]
        return [self.mapping.node(checked_id(each, role), role) for each in ids]

    def _op(self, row: Record, layout: Layout) -> Any:
        """An op, or else the value that is none."""
        word = self._value(row, layout, "op")
        if isinstance(word, int) and self.mapping.words:
            word = str(word)
        op = self.mapping.op_of(word) if isinstance(word, str) else None
        return word if op is None else op

    @staticmethod
    def _value(row: Record, layout: Layout, role: str) -> Any:
        return value_at(row, layout.paths[role]) if role in layout.paths else None

    def _layout(self, row: Record) -> Layout:
        keys = tuple(row)
        if (layout := self._layouts.get(keys)) is None:
            layout = Layout.of(keys, self.mapping)
            if len(self._layouts) >= _MAX_LAYOUTS:
                self._layouts.clear()
            if len(keys) <= MAX_KEYS and sum(map(len, keys)) <= 100 * MAX_KEYS:
                self._layouts[keys] = layout
            if all(self._value(row, layout, end) is not None for end in ("src", "dst")):
                self._tell(self._on_layout, layout.text)
                for doubt in layout.doubts(keys, self.mapping) if self._on_doubt else ():
                    self._tell(self._on_doubt, doubt)
        return layout

    def _tell(self, listener: Callable[[str], None] | None, text: str) -> None:
        if listener and text not in self._told and len(self._told) < _MAX_TOLD and text.isprintable():
            self._told.add(text)
            listener(text)


def _time(value: Any, unit: str | None) -> Any:
    """Whatever a table's cell may hold. What is no time is left for the checks to name."""
    if isinstance(value, str) and not unit and (day := _COMPACT_DATE.fullmatch(value)):
        return "-".join(day.groups())
    is_number = as_number(value) is not None
    if not (unit if is_number else isinstance(value, str)):
        return value
    with suppress(ValueError):
        if not is_number:
            return parse_time(value)
    try:
        return spelling.read_time(str(value).strip(), unit, None, "point")
    except spelling.DateOrderUnknown as doubt:
        raise EventError("bad_time", f"ts: {doubt}".partition(": say")[0] + ". Write the year first") from None
    except (ValueError, OverflowError):
        return str(value) + f" ({unit})" * is_number
