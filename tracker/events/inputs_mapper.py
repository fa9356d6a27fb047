"""Makes events of records that several inputs may fit."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from tracker.events import debezium
from tracker.events.fields import USUAL_ROLES, FieldMapping
from tracker.events.model import Event, EventError, Op
from tracker.events.record_layout import Layout, Path, Record
from tracker.events.record_mapper import Events, RecordMapper
from tracker.events.record_parts import joined
from tracker.events.row_events import Version
from tracker.quoting import quoted

Listener = Callable[[str], None] | None

# Its shapes give no ends, so the scanner knows that the input does not fit.
_UNFIT = Layout({}, False, {})
# `produce` sets it on what it has made by inputs, which might otherwise fit them again.
MAPPED_KEY = "__mapped"


def mapper_for(
    mapping: FieldMapping | None, on_layout: Listener = None, on_doubt: Listener = None, topic: str = ""
) -> RecordMapper:
    return (InputsMapper if mapping and mapping.inputs else RecordMapper)(mapping, on_layout, on_doubt, topic)


def is_own_format(names: Collection[str]) -> bool:
    """With any further field it is a user's record, which must not get past the inputs and their filters."""
    return "src" in names and all(name in USUAL_ROLES or name.startswith("__") for name in names)


def fits_none(names: Sequence[str]) -> EventError:
    shown = ", ".join(map(quoted, names[:20]))
    return EventError("bad_id", f"it has the fields of no input. It has values for {shown or 'nothing'}")


class InputsMapper(RecordMapper):
    """A record stands or falls whole. One in our own format, which fits no input, is read as it is."""

    def __init__(
        self, mapping: FieldMapping | None, on_layout: Listener = None, on_doubt: Listener = None, topic: str = ""
    ) -> None:
        super().__init__(mapping, on_layout, on_doubt, topic)
        self._inputs = [RecordMapper(part, on_layout, on_doubt) for part in self.mapping.parts(topic)]
        self._own = RecordMapper(FieldMapping(fold_ids=self.mapping.fold_ids), on_layout)
        self._own.is_plain = False  # so the scanner follows only the shapes that have passed here
        self._topic = topic
        self.wanted = list(dict.fromkeys(name for each in self._inputs for name in each.wanted))

    @property
    def readers(self) -> Sequence[RecordMapper]:
        return [*self._inputs, self._own]

    def used_keys(self, keys: list[str]) -> Collection[str]:
        fitting = [each for each in self._inputs if not Layout.of(keys, each.mapping).lacks(keys)]
        used = {key for each in fitting for key in each.used_keys(keys)}
        return keys if not used or is_own_format(used) else used

    def advice_for(self, row: Record) -> str:
        return ""

    def _of_record(self, row: Record, is_learnt: bool) -> Events:
        is_mapped = MAPPED_KEY in row
        fitting = [] if is_mapped else self._fitting(row)
        if not fitting and (row.get("src") is None or not is_own_format(row)):
            raise _fits_none(row)
        events = joined(each._of_record(row, is_learnt) for each in fitting or [self._own])
        self.left_out += not events and any(each.left_out for each in fitting)
        for each in self._inputs:
            each.left_out = 0
            if is_learnt and each not in fitting:
                layout = each._layout(row)
                if is_mapped or layout.lacks(row):
                    each._learn(row, _UNFIT)
                elif "members" not in layout.paths:
                    each._learn(row, layout)
        return events

    def _of_version(self, row: Record, op: Op, change: debezium.RowChange) -> Version:
        """Where no input has values, one that has the columns tells what that means."""
        fitting = self._fitting(row) or [each for each in self._inputs if not each._layout(row).lacks(row)][:1]
        if not fitting:
            raise debezium.no_old_row() if op is Op.SUBTRACT else _fits_none(row)
        versions = [each._of_version(row, op, change) for each in fitting]
        events = [each for each in joined(version.events for version in versions) if type(each) is Event]
        return Version(events, all(version.is_undated for version in versions))

    def _id_path(self, row: Record) -> Path | None:
        paths = (each._id_path(row) for each in self._inputs)
        return next((path for path in paths if path is not None and (not path or path[0] in row)), None)

    def _fitting(self, row: Record) -> list[RecordMapper]:
        fitting = []
        for each in self._inputs:
            layout, input = each._layout(row), each.mapping.input
            if lacking := layout.lacks(row):
                if input and input.topic == self._topic and not each.has_fitted and "src" not in row:
                    number = self.mapping.inputs.index(input) + 1
                    doubt = f"input {number} does not fit a record of {self._topic}, which has no {quoted(lacking[0])}"
                    self._tell(self._on_doubt, doubt)
                continue
            ends = layout.ends[: 1 if each._op(row, layout) is Op.DELETE_NODE else 2]
            if all(_is_given(self._value(row, layout, end)) for end in ends):
                each.has_fitted = True
                fitting.append(each)
        return fitting


def _is_given(value: Any) -> bool:
    return value is not None and value != ""


def _fits_none(row: Record) -> EventError:
    return fits_none([key for key, value in row.items() if _is_given(value)])
