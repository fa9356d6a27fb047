"""Makes events of a user's records. This defines the mapping: the compiled scanner follows the shapes learnt here."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

from tracker.events import debezium, envelopes, spelling
from tracker.events.checks import WITHOUT_WEIGHT, checked_event
from tracker.events.fields import FieldMapping, path_of
from tracker.events.groups import Group
from tracker.events.model import Event, EventError, Op
from tracker.events.record_layout import (
    FOLLOWS_KEY,
    MAX_KEYS,
    Layout,
    Path,
    Record,
    Shape,
    paired,
    records_at,
    value_at,
)
from tracker.events.record_parts import Parts, as_followers, batch_of, end_in, members_in, time_in
from tracker.events.row_events import RowEvents, Version
from tracker.events.suggestions import advice
from tracker.events.usual_names import OP_WORDS
from tracker.quoting import quoted
from tracker.times import as_number

Events = Sequence[Event | Group]

MAX_EDGES_PER_EVENT = 10_000
# The scanner tries them one by one. Records of further shapes take the careful way.
_MAX_SHAPES = 64
_MAX_LAYOUTS = 1024
_MAX_TOLD = 10


class RecordMapper:
    """Keep one for a stream. A record's events never depend on the records before it.

    ``on_layout`` hears once of each choice of fields, and ``on_doubt`` of what may be wrong with it.
    ``topic`` tells apart the rows of records that name no table.
    """

    def __init__(
        self,
        mapping: FieldMapping | None = None,
        on_layout: Callable[[str], None] | None = None,
        on_doubt: Callable[[str], None] | None = None,
        topic: str = "",
    ) -> None:
        self.mapping = mapping or FieldMapping()
        self.is_plain = self.mapping == FieldMapping()
        self.words = {word.encode(): int(op) for word, op in (OP_WORDS | dict(self.mapping.words)).items()}
        self.shapes: list[Shape] = []
        self.filter = self.mapping.filter
        self.wanted = [*filter(None, self.mapping.named.values()), *(self.filter.names if self.filter else ())]
        self.left_out = 0
        self.sample: list[Record] = []  # on which advice is tried
        self._advice: dict[tuple[str, ...], str] = {}
        self._is_careful = bool(self.mapping.time_unit or self.mapping.records)
        self._on_layout, self._on_doubt = on_layout, on_doubt
        self._layouts: dict[tuple[str, ...], Layout] = {}
        self._told: set[str] = set()
        self.rows = RowEvents(self._of_version, self._id_path, topic)
        self.has_fitted = False

    @property
    def readers(self) -> Sequence["RecordMapper"]:
        """Those whose shapes the scanner follows: of each input, and last of the records that fit none."""
        return [self]

    def records_in(self, document: Record) -> Iterator[Record]:
        """Those at the path of --records."""
        if envelopes.is_connect_envelope(document):
            document = envelopes.payload_of(document) or {}
        path = path_of(self.mapping.records)
        if path[0] not in (*document, "*"):
            shown = ", ".join(map(quoted, list(document)[:20]))
            raise EventError("malformed", f"--records names {quoted(path[0])}, and the record has {shown or 'nothing'}")
        return records_at(document, path, self.wanted)

    def events(self, record: Record, key: bytes | None = None) -> Events:
        """All of them, or an ``EventError``. ``key`` is that of a Kafka record which holds just this one."""
        is_wrapped = envelopes.is_connect_envelope(record)
        row = envelopes.payload_of(record) if is_wrapped else record
        if row is None:
            return []
        is_marked = not debezium.MARKS.isdisjoint(row)
        change = debezium.row_change(row) if is_marked or row.get("op") == "t" else None
        if change and (found := self.rows.of_change(change, key)) is not None:
            return found
        events = self._of_record(row, is_learnt=not (is_wrapped or is_marked or self._is_careful))
        return as_followers(events) if row.get(FOLLOWS_KEY) is True else events

    def _of_record(self, row: Record, is_learnt: bool) -> Events:
        layout = self._layout(row)
        events = self._of_row(row, layout)
        if is_learnt and "members" not in layout.paths:
            self._learn(row, layout)
        return events

    def used_keys(self, keys: list[str]) -> Collection[str]:
        """Of a record with these top keys. All, where its values tell what it is, or a message would list them."""
        layout = Layout.of(keys, self.mapping)
        used = {path[0] for path in (*layout.paths.values(), *layout.tested.values())}
        is_plain = debezium.MARKS.isdisjoint(keys) and "payload" not in keys and not self.mapping.records
        used |= {FOLLOWS_KEY}.intersection(keys)
        return used if is_plain and set(layout.ends) <= layout.paths.keys() and used <= set(keys) else keys

    def _learn(self, row: Record, layout: Layout) -> None:
        # Our own format has its own scanner.
        if self.is_plain and layout.is_own and not isinstance(row.get("dst"), list):
            return
        if len(self.shapes) < _MAX_SHAPES and (shape := layout.shape(row)) and shape not in self.shapes:
            self.shapes.append(shape)

    def _id_path(self, row: Record) -> Path | None:
        return () if self.mapping.id == "" else self._layout(row).paths.get("id")

    def _of_version(self, row: Record, op: Op, change: debezium.RowChange) -> Version:
        layout = self._layout(row)
        src, dst = (self._value(row, layout, end) for end in (layout.ends[0], layout.ends[-1]))
        weight, own_ts = (self._value(row, layout, role) for role in ("weight", "ts"))
        ts = None if layout.paths.get("ts") == ("ts",) else own_ts  # our own name counts seconds, from any beginning
        has_columns = all(end in layout.paths and layout.paths[end][0] in row for end in layout.ends)
        is_no_edge = src in (None, "") or dst in (None, "") or weight == 0
        if change.op == "u" and has_columns and is_no_edge:
            return Version([], own_ts is None)
        if op is Op.SUBTRACT and (is_no_edge or (change.op == "d" and debezium.is_only_a_key(src, dst, ts))):
            raise debezium.no_old_row()
        debezium.check_available([src, dst, weight])
        if not self.mapping.time_unit:
            debezium.check_time(ts)
        found = self._of_row(row, layout, op, change.ts)
        events = list(batch_of(found)) if "members" in layout.paths else [each for each in found if type(each) is Event]
        return Version(events, own_ts is None)

    def _of_row(self, row: Record, layout: Layout, op: Op | None = None, changed_at: Any = None) -> Events:
        """Debezium gives the op, and sees to the ids."""
        paths = [path for path in layout.paths.values() if len(path) > 1]
        events: list[Event | Group] = []
        for number, item in enumerate(paired(row, [*paths, *layout.tested.values()]) if paths else [row]):
            if self.filter and not self.filter.holds(
                {name: value_at(item, at) for name, at in layout.tested.items()}.get
            ):
                self.left_out += 1
                continue
            parts = self._parts(item, layout, self._op(item, layout) if op is None else op, changed_at)
            if op is None and (id := self._value(item, layout, "id")) not in (None, ""):
                parts = parts._replace(id=f"{id}\n{number}" if number else id)
            found = parts.events(self.mapping, MAX_EDGES_PER_EVENT)
            events += as_followers(found) if events else found
        return events

    def _parts(self, row: Record, layout: Layout, op: Any, otherwise_at: Any) -> Parts:
        if not (op is None or isinstance(op, Op)):
            checked_event(op, None)  # refuses the op
        values = {role: value_at(row, path) for role, path in layout.paths.items()}
        for role in layout.ends[: 1 if op is Op.DELETE_NODE else 2]:
            if values.get(role) is None:
                raise EventError("bad_id", f"{role} is missing. {self.advice_for(row)}")
        weight, ts, unit = values.get("weight"), values.get("ts"), self.mapping.time_unit
        if isinstance(weight, str) and (number := _amount(weight)) is not None:
            weight = number
        elif op not in WITHOUT_WEIGHT:
            weight = debezium.decimal_in(weight)
        if isinstance(ts, str) and (zone := spelling.unknown_zone(ts)):
            self._tell(self._on_doubt, f"the zone {zone} is left out, so such times are read as UTC")
        return Parts(
            op,
            sources=_listed(values.get("src")),
            targets=_listed(values.get("dst")),
            weight=weight,
            ts=otherwise_at if ts is None else time_in(ts, unit),
            until=end_in(values.get("until"), None if layout.paths.get("until") == ("__until",) else unit),
            members=members_in(values["members"]) if "members" in values else None,
        )

    def advice_for(self, row: Record) -> str:
        keys = tuple(row)
        if not self.sample or len(self._advice) >= _MAX_TOLD:
            return advice(row, [row], self.mapping, _try_mapping)
        if keys not in self._advice:
            self._advice[keys] = advice(row, self.sample, self.mapping, _try_mapping)
        return self._advice[keys]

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
            if self.mapping.input and layout.lacks(keys):
                return layout
            for name in [name for name, path in layout.tested.items() if path[0] not in row][:1]:
                shown = ", ".join(map(quoted, keys[:20]))
                where = "an input's where" if self.mapping.input else "--where"
                self._tell(self._on_doubt, f"a record has no field {quoted(name)}, which {where} names. It has {shown}")
            if all(self._value(row, layout, end) is not None for end in layout.ends):
                self._tell(self._on_layout, layout.text)
                for doubt in layout.doubts(keys, self.mapping) if self._on_doubt else ():
                    self._tell(self._on_doubt, doubt)
        return layout

    def _tell(self, listener: Callable[[str], None] | None, text: str) -> None:
        if listener and text not in self._told and len(self._told) < _MAX_TOLD and text.isprintable():
            self._told.add(text)
            listener(text)


def _listed(value: Any) -> list[Any]:
    """A null in a list is passed over."""
    if isinstance(value, list):
        return [each for item in value if item is not None for each in _listed(item)]
    return [value]


def _amount(text: str) -> float | None:
    """With a currency, commas may part the thousands."""
    amount, currency = spelling.without_currency(text)
    return spelling.read_number(amount, "point") if currency else as_number(text)


class _Trial(RecordMapper):
    def advice_for(self, row: Record) -> str:
        return ""


def _try_mapping(mapping: FieldMapping, sample: Sequence[Record]) -> bool:
    """Whether it reads most of the records, and gives edges."""
    trial, sound, edges = _Trial(mapping), 0, 0
    records = [each for one in sample for each in records_at(one, path_of(mapping.records), trial.wanted)]
    for record in records:
        with suppress(EventError):
            edges += sum(isinstance(each, Group) or each.src != each.dst for each in trial.events(record))
            sound += 1
    return edges > 0 and 2 * sound > len(records)
