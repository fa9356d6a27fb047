"""Tables of edges, read as events."""

import math
import re
import tempfile
import time
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

from replay_data.files import cells as spelling
from replay_data.files.columns import roles_in_header
from replay_data.files.layout import SAMPLE_ROWS, Layout, find_layout, tidy
from replay_data.files.rows_core import RowScanner, split_rows
from replay_data.files.unpacking import CHUNK_BYTES
from replay_data.options import Reading
from tracker.events.checks import MAX_SECONDS_AHEAD, checked_event
from tracker.events.decoding import MAX_LINE_BYTES, Rejection
from tracker.events.model import Event, EventBatch, EventError, Op
from tracker.events.times import EARLIEST_TIME
from tracker.events.usual_names import OP_WORDS
from tracker.quoting import quoted


def read_table(chunks: Iterator[bytes], reading: Reading, endless: bool) -> tuple[bool, Iterator[EventBatch]]:
    """Whether the rows have times, and their events in the file's order."""
    head = b""
    layout = None
    for chunk in chain(chunks, [None]):
        head += b"\n" if chunk is None else chunk
        if chunk is None or (endless and not chunk) or head.count(b"\n") > SAMPLE_ROWS or len(head) > MAX_LINE_BYTES:
            layout = find_layout(head[: head.rfind(b"\n") + 1], reading)
            if layout or len(head) > 4 * MAX_LINE_BYTES:
                break
    if layout is None:
        if len(head) > MAX_LINE_BYTES:
            raise reading.error(f"no row ends within the first {MAX_LINE_BYTES} bytes", 1)
        if re.search(rb'^[^#%\n]*"', head, re.MULTILINE) and head.count(b'"') % 2:
            raise reading.error("a quote is opened and never closed", 1 + head.count(b"\n", 0, head.rfind(b'"')))
        reading.note("it holds no rows of edges")
        return False, iter(())
    first_line = 1 + head.count(b"\n", 0, layout.start)
    chunks = chain([head[layout.start :]], chunks)
    order = reading.options.date_order
    if order is None and "ts" in layout.roles:
        order, chunks = _date_order(chunks, layout, endless)
    return "ts" in layout.roles, _batches(chunks, layout, _CarefulRows(layout, order, reading), first_line)


def _batches(chunks: Iterator[bytes], layout: Layout, careful: "_CarefulRows", line: int) -> Iterator[EventBatch]:
    scale = 0.0 if layout.time_unit is None else spelling.UNITS_PER_SECOND.get(layout.time_unit, -1.0)
    scanner = RowScanner(layout, scale, time.time() + MAX_SECONDS_AHEAD)
    scanner.line = line
    reading = careful.reading
    rest = b""
    for chunk in chain(chunks, [b"\n"]):
        text = rest + chunk
        op, weight, ts, names, offsets, used = scanner.scan(text, careful.event)
        rest = text[used:]
        if len(rest) > MAX_LINE_BYTES:
            raise reading.error(f"the row is over {MAX_LINE_BYTES} bytes long, or has an open quote", scanner.line)
        reading.summary.rows += len(op)
        yield EventBatch.of_buffers(op, weight, ts, names, offsets)
    if rest:
        raise reading.error("a quote is opened and never closed", scanner.line)


def _date_order(chunks: Iterator[bytes], layout: Layout, endless: bool) -> tuple[str | None, Iterator[bytes]]:
    """Reads on until a date tells day from month, and gives back all the chunks."""
    place = layout.roles.index("ts")
    passed = tempfile.SpooledTemporaryFile(16 * CHUNK_BYTES)  # noqa: SIM115  closed by the generator below
    order, in_doubt, rest = None, False, b""
    for chunk in chain(chunks, [b"\n"]):
        passed.write(chunk)
        whole, _, rest = (rest + chunk).rpartition(b"\n")
        if not re.search(rb"\d[./-]\d\d?[./-]\d", whole) and not in_doubt:
            break
        rows = (tidy(row, layout.delimiter) for _, row in split_rows(whole + b"\n", layout.delimiter, len(whole)))
        for number, row in enumerate(rows):
            orders = spelling.date_orders(row[place]) if place < len(row) else set()
            in_doubt |= bool(orders) or (place < len(row) and bool(re.match(r"\d\d?[./-]\d\d?[./-]", row[place])))
            if len(orders) == 1:
                order = orders.pop()
            if order or (number > SAMPLE_ROWS and not in_doubt):
                break
        if order or not in_doubt or endless:
            break

    def again() -> Iterator[bytes]:
        with passed:
            passed.seek(0)
            yield from iter(lambda: passed.read(CHUNK_BYTES), b"")

    return order, chain(again(), chunks)


class _CarefulRows:
    """Reads the rows that the scanner is unsure of. This defines what a row means."""

    def __init__(self, layout: Layout, date_order: str | None, reading: Reading) -> None:
        self.reading = reading
        self._layout = layout
        self._time = lru_cache(4096)(
            lambda text: spelling.read_time(text, layout.time_unit, date_order, layout.decimal)
        )

    def event(self, raw_cells: list[str], line: int, raw: bytes) -> Event | None:
        cells = tidy(raw_cells, self._layout.delimiter)
        if not cells or cells == ["\x1a"] or cells[0].startswith(tuple(self._layout.comment_marks)):
            return None
        try:
            event = self._event(cells, line)
        except EventError as error:
            if roles_in_header(cells) == self._layout.roles:  # files that were joined repeat their header
                return None
            if not (self.reading.options.skip_bad_rows and self.reading.on_bad_row):
                raise self.reading.error(f"{error} (--skip-bad-rows goes on past such rows)", line) from None
            self.reading.on_bad_row(Rejection(0, line, error.reason, str(error), raw), self.reading.place(line))
            event = None
        self.reading.summary.rows += event is None
        return event

    def _event(self, cells: list[str], line: int) -> Event | None:
        layout = self._layout
        if layout.exact and len(cells) > len(layout.roles):
            raise EventError("malformed", f"the row has {len(cells)} cells, and the table {len(layout.roles)} columns")
        row = dict(zip(layout.roles, cells, strict=False))
        op = OP_WORDS.get(row.get("op", "").lower() or "add")
        if op is None:
            raise EventError("bad_op", f"op must be add, reweight, delete or delete_node, not {quoted(row['op'])}")
        ts = self._ts(row, line)
        weight = None if op >= Op.DELETE else self._weight(row.get("weight", ""))
        if weight is not None and weight < 0:
            signed = self.reading.options.signed or ("delete" if layout.minus_one_deletes and weight == -1 else None)
            if signed is None:
                raise self.reading.error(
                    f"the weight {quoted(row['weight'])} is negative. Say what such rows mean: --signed drop "
                    "(leave them out), absolute (use their size) or delete (remove the edge)",
                    line,
                )
            if signed == "drop":
                self.reading.summary.drop("negative weight", 1)
                return None
            op, weight = (Op.DELETE, None) if signed == "delete" else (op, -weight)
        if weight == 0 and op == Op.ADD:
            self.reading.summary.drop("weight 0", 1)
            return None
        dst = row.get("dst")
        return checked_event(op, row.get("src"), f"r{dst}" if layout.two_sided and dst else dst, weight, ts)

    def _weight(self, text: str) -> float | None:
        if text.lower() in spelling.EMPTY:
            return None
        weight = spelling.read_number(text, self._layout.decimal)
        if weight is None:
            hint = " with this file's --decimal mark" if spelling.any_number(text) is not None else ""
            raise EventError("bad_weight", f"the weight {quoted(text)} is not a number{hint}")
        return weight

    def _ts(self, row: dict[str, str], line: int) -> float:
        text = row.get("ts", "")
        if text.lower() in spelling.EMPTY:
            return math.nan
        try:
            seconds = self._time(f"{text} {row['clock']}" if ":" in row.get("clock", "") else text)
        except spelling.DateOrderUnknown as doubt:
            raise self.reading.error(str(doubt), line) from None
        except ValueError as error:
            raise EventError("bad_time", str(error)) from None
        if not EARLIEST_TIME <= seconds <= time.time() + MAX_SECONDS_AHEAD:
            reason = "future_time" if seconds > 0 else "bad_time"
            raise EventError(reason, f"the time {quoted(text)} is over a day ahead of the clock, or out of range")
        return seconds
