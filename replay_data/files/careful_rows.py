"""Reading a table row by row. This defines what a row means: the compiled scanner only takes what it is sure of."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from replay_data.errors import SourceError
from replay_data.files.layout import Layout
from replay_data.files.lists import REST_OF_ROW, ids_in
from replay_data.files.sample import tidy
from replay_data.files.titles import roles_in_header
from replay_data.options import Reading
from replay_data.stream import Summary
from tracker.events import spelling
from tracker.events.checks import WITHOUT_WEIGHT
from tracker.events.decoding import Rejection
from tracker.events.inputs_mapper import fits_none
from tracker.events.model import EventError, Op
from tracker.events.record_mapper import Events
from tracker.events.record_parts import Parts, joined
from tracker.quoting import quoted
from tracker.times import EARLIEST_TIME, FUTURE_TIME

MAX_EDGES_OF_A_ROW = 100_000
_ROLE_AT_FAULT = {"bad_weight": "weight", "bad_time": "ts", "future_time": "ts", "bad_op": "op"}


class CarefulRows:
    def __init__(self, layout: Layout, date_order: str | None, reading: Reading) -> None:
        self.reading = reading
        self._layout = layout
        self._date_order = date_order
        self._currency = ""
        self._op = lru_cache(256)(layout.mapping.op_of)
        self._time = lru_cache(4096)(
            lambda text: spelling.read_time(text, layout.time_unit, date_order, layout.decimal)
        )

    def events(self, raw_cells: list[str], line: int, raw: bytes) -> Events:
        layout = self._layout
        cells = tidy(raw_cells, layout.delimiter)
        if not cells or cells == ["\x1a"] or cells[0].startswith(tuple(layout.comment_marks)):
            return ()
        if self._repeats_header(cells):
            return ()
        try:
            events = self._events(cells, line)
        except EventError as error:
            if roles_in_header(cells) == layout.roles:  # files that were joined may word their headers differently
                return ()
            if not (self.reading.options.skip_bad_rows and self.reading.on_bad_row):
                raise self.reading.error(f"{error}{self._advice(error, cells)}", line) from None
            self.reading.on_bad_row(Rejection(0, line, error.reason, str(error), raw), self.reading.place(line))
            events = []
        self.reading.summary.rows += 1
        if self.reading.on_record:
            self.reading.on_record(raw.decode(), events)
        return events

    def _repeats_header(self, cells: list[str]) -> bool:
        header = self._layout.header
        return len(header) > 1 and cells[1:] == header[1:] and cells[0].strip('\ufeff"') == header[0]

    def _events(self, cells: list[str], line: int) -> Events:
        layout = self._layout
        if layout.exact and len(cells) > len(layout.roles):
            raise EventError("malformed", f"the row has {len(cells)} cells, and the table {len(layout.roles)} columns")
        row = dict(zip(layout.roles, cells, strict=False))
        if layout.tested and not self._is_wanted(cells):
            self.reading.summary.drop("--where", 1)
            return []
        op = self._op(row["op"]) if row.get("op") else Op.ADD
        if op is None:
            raise EventError("bad_op", f"op must be one of {', '.join(op.label for op in Op)}, not {quoted(row['op'])}")
        ts = self._ts(row, line)
        weight = None if op in WITHOUT_WEIGHT else self._weight(row.get("weight", ""))
        if weight is not None and weight < 0:
            signed = self.reading.options.signed or ("delete" if layout.minus_one_deletes and weight == -1 else None)
            if signed is None:
                raise self.reading.error(
                    f"the weight {quoted(row['weight'])} is negative. Say what such rows mean: --signed drop "
                    "(leave them out), absolute (use their size) or delete (remove the edge). If "
                    f"{quoted(layout.title('weight'))} is no weight, say {self.reading.fields_flag(weight='')}",
                    line,
                )
            if signed == "drop":
                self.reading.summary.drop("negative weight", 1)
                return []
            op, weight = (Op.DELETE, None) if signed == "delete" else (op, -weight)
        if weight == 0 and op != Op.REWEIGHT:
            self._drop_weightless_row()
            return []
        id = None if row.get("id", "").lower() in spelling.EMPTY else row["id"]
        parts = Parts(op, weight=weight, ts=ts, until=self._until(row.get("until", ""), line), id=id)
        if "members" in layout.roles:
            members = self._listed("members", row, cells)
            parts = parts._replace(members=[each for each in members if (each or "").lower() not in ("n/a", "-")])
        else:
            targets = [None] if op is Op.DELETE_NODE else self._listed("dst", row, cells)
            parts = parts._replace(sources=ids_in(row.get("src"), layout.separators[0]), targets=targets)
        events = parts.events(layout.mapping, MAX_EDGES_OF_A_ROW, layout.dst_prefix)
        self.reading.summary.drop("an empty list" if parts.members is None else "under two members", not events)
        return events

    def _listed(self, role: str, row: dict[str, str], cells: list[str]) -> Sequence[str | None]:
        if (separator := self._layout.separators[1]) == REST_OF_ROW:
            return [cell for cell in cells[self._layout.roles.index(role) :] if cell]
        return ids_in(row.get(role), separator)

    def _is_wanted(self, cells: list[str]) -> bool:
        """An empty cell is null."""
        wanted, places = self._layout.mapping.filter, self._layout.tested
        assert wanted is not None
        return wanted.holds(lambda name: "".join(cells[places[name] : places[name] + 1]) or None)

    def _drop_weightless_row(self) -> None:
        if "weight 0" not in self.reading.summary.dropped:
            self.reading.note(
                f"{quoted(self._layout.title('weight'))} is the weight, so rows where it is 0 are left out; "
                f"{self.reading.fields_flag(weight='')} counts each row as 1 instead"
            )
        self.reading.summary.drop("weight 0", 1)

    def _weight(self, text: str) -> float | None:
        if text.lower() in spelling.EMPTY:
            if "weight" in self._layout.roles:
                self.reading.summary.missing["weight, taken as 1"] += 1
            return None
        amount, currency = spelling.without_currency(text)
        self._currency = self._currency or currency
        if currency not in ("", self._currency):
            self.reading.doubt("the weights are in several currencies, and are added up as they stand")
        weight = spelling.read_number(amount, self._layout.decimal)
        if weight is None:
            hint = " with this file's --decimal mark" if spelling.any_number(amount) is not None else ""
            raise EventError("bad_weight", f"the weight {quoted(text)} is not a number{hint}")
        return weight

    def _ts(self, row: dict[str, str], line: int) -> float:
        text = row.get("ts", "")
        if text.lower() in spelling.EMPTY:
            return math.nan
        try:
            return self._seconds(f"{text} {row['clock']}" if ":" in row.get("clock", "") else text, line)
        except (EventError, SourceError):
            if not self._layout.time_is_optional:
                raise
            self.reading.summary.missing["readable time"] += 1
            return math.nan

    def _until(self, text: str, line: int) -> float | None:
        if text.lower() in spelling.EMPTY or spelling.is_never(text):
            return None
        try:
            return self._seconds(text, line)
        except EventError as error:
            if error.reason == "future_time":
                return None
            raise

    def _seconds(self, text: str, line: int) -> float:
        if zone := spelling.unknown_zone(text):
            self.reading.doubt(f"the zone {zone} is left out, so such times are read as UTC")
        try:
            seconds = self._time(text)
        except spelling.DateOrderUnknown as doubt:
            raise self.reading.error(str(doubt), line) from None
        except ValueError as error:
            raise EventError("bad_time", str(error)) from None
        if not EARLIEST_TIME <= seconds < FUTURE_TIME:
            reason = "future_time" if seconds > 0 else "bad_time"
            raise EventError(reason, f"the time {quoted(text)} is not between the years 1 and 2099")
        return seconds

    def _advice(self, error: EventError, cells: list[str]) -> str:
        """Skipping is offered only where the table's first rows show that it is read rightly."""
        layout, reading = self._layout, self.reading
        role = _ROLE_AT_FAULT.get(error.reason)
        if role == "op":
            word = cells[layout.roles.index("op")].lower()
            meaning = reading.fields_flag(words=(*layout.mapping.words, (word, Op.ADD)))
            return f". Say what your words mean, as in {meaning}, or leave the column out: {reading.fields_flag(op='')}"
        faults = self._faults_in_first_rows()
        bad, rows = faults.total(), len(layout.first_rows)
        allowed = rows / 2 if layout.header or reading.options.columns else rows / 5
        if bad <= allowed and not (faults["malformed"] > max(1, rows / 10)):
            return " (--skip-bad-rows goes on past such rows)"
        doubt = f". {bad} of the first {rows} rows do not fit the columns {layout.described()}. "
        if role and role in layout.roles and (unused := reading.advice(**{role: ""})):
            return f"{doubt}If {quoted(layout.title(role))} is not the {'time' if role == 'ts' else role}, say {unused}"
        members = "" if layout.header else reading.advice(columns="members")
        return (
            f"{doubt}Check that this is a table with an edge in each row, and that cells with its delimiter are quoted"
            + (members and f". If each row lists who took part in one thing, say {members}")
        )

    def _faults_in_first_rows(self) -> Counter[str]:
        unheard = replace(self.reading, notify=None, summary=Summary(), trial=None)
        trial, faults = CarefulRows(self._layout, self._date_order, unheard), Counter[str]()
        for row in self._layout.first_rows:
            try:
                trial._events(row.cells, row.line)
            except EventError as error:
                faults[error.reason] += not self._repeats_header(row.cells)
            except SourceError:  # a doubt that has an option of its own
                continue
        return faults


class InputRows(CarefulRows):
    """Reads each row by all inputs that fit it."""

    def __init__(self, inputs: Sequence[CarefulRows], reading: Reading) -> None:
        super().__init__(inputs[0]._layout, inputs[0]._date_order, reading)
        self._inputs = inputs

    def _events(self, cells: list[str], line: int) -> Events:
        if not (fitting := [each for each in self._inputs if _has_ends(each._layout, cells)]):
            raise fits_none([title for title, cell in zip(self._layout.header, cells, strict=False) if cell])
        wanted = [each for each in fitting if not each._layout.tested or each._is_wanted(cells)]
        self.reading.summary.drop("--where", not wanted)
        return joined(each._events(cells, line) for each in wanted)

    def _advice(self, error: EventError, cells: list[str]) -> str:
        return " (--skip-bad-rows goes on past such rows)"


def _has_ends(layout: Layout, cells: list[str]) -> bool:
    row = dict(zip(layout.roles, cells, strict=False))
    is_of_one_node = layout.mapping.op_of(row.get("op", "")) is Op.DELETE_NODE
    return bool(row.get("members") or (row.get("src") and (row.get("dst") or is_of_one_node)))
