"""Tables of edges, read as events."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from replay_data.files.careful_rows import CarefulRows
from replay_data.files.layout import Layout, find_layout
from replay_data.files.matrices import is_matrix, matrix_as_table
from replay_data.files.rows_core import RowScanner, split_rows
from replay_data.files.sample import SAMPLE_ROWS, sample_of, tidy
from replay_data.files.unpacking import CHUNK_BYTES
from replay_data.options import Reading
from tracker.events import spelling
from tracker.events.decoding import MAX_LINE_BYTES
from tracker.events.model import EventBatch, Op
from tracker.quoting import quoted


def read_table(chunks: Iterator[bytes], reading: Reading, endless: bool) -> tuple[bool, Iterator[EventBatch]]:
    """Whether the rows have times, and their events in the file's order."""
    if reading.options.mapping.records:
        raise reading.error("--records is for JSON, and this is a table")
    head = b""
    layout = None
    for chunk in chain(chunks, [None]):
        head += b"\n" if chunk is None else chunk
        if chunk is None or (endless and not chunk) or head.count(b"\n") > SAMPLE_ROWS or len(head) > MAX_LINE_BYTES:
            sample = sample_of(head[: head.rfind(b"\n") + 1], reading)
            if not reading.options.mapping.members and is_matrix(sample, reading, is_whole=chunk is None):
                return read_table(matrix_as_table(chain([head], chunks), sample, reading), reading, endless=False)
            layout = find_layout(sample, reading)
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
        order, is_needed, chunks = _date_order(chunks, layout, endless)
        if is_needed and not order and layout.time_is_optional:
            reading.note(f"{quoted(layout.title('ts'))} is not read as the time until --date-order says dmy or mdy")
            layout = replace(layout, roles=tuple("_" if role == "ts" else role for role in layout.roles))
    reading.uses_columns(layout.described())
    batches = _batches(chunks, layout, CarefulRows(layout, order, reading), first_line)
    return "ts" in layout.roles, _with_sides_apart(batches, layout, reading) if layout.has_two_kinds else batches


def _batches(chunks: Iterator[bytes], layout: Layout, careful: CarefulRows, line: int) -> Iterator[EventBatch]:
    scale = 0.0 if layout.time_unit is None else spelling.UNITS_PER_SECOND.get(layout.time_unit, -1.0)
    scanner = RowScanner(layout, scale)
    scanner.line = line
    reading = careful.reading
    rest = b""
    for chunk in chain(chunks, [b"\n"]):
        text = rest + chunk
        columns, used = scanner.scan(text, careful.events)
        rest = text[used:]
        if len(rest) > MAX_LINE_BYTES:
            raise reading.error(f"the row is over {MAX_LINE_BYTES} bytes long, or has an open quote", scanner.line)
        reading.summary.rows += len(columns[0])
        yield EventBatch.of_buffers(*columns)
    if rest:
        raise reading.error("a quote is opened and never closed", scanner.line)


def _with_sides_apart(batches: Iterator[EventBatch], layout: Layout, reading: Reading) -> Iterator[EventBatch]:
    """Stops at the first id that stands at both ends."""
    sources: set[str] = set()
    targets: set[str] = set()
    for batch in batches:
        edges = batch[batch.op != Op.DELETE_NODE]
        new_sources, new_targets = set(batch.names.take(edges.src)), set(batch.names.take(edges.dst))
        sources |= new_sources
        targets |= new_targets
        if shared := (new_sources & targets) | (new_targets & sources):
            raise reading.error(
                f"the id {quoted(min(shared))} is in both {quoted(layout.title('src'))} and "
                f"{quoted(layout.title('dst'))}, which seem to be different kinds of things. "
                "--two-sided makes two nodes of it, and --no-two-sided one"
            )
        yield batch


def _date_order(chunks: Iterator[bytes], layout: Layout, endless: bool) -> tuple[str | None, bool, Iterator[bytes]]:
    """Reads on until a date tells day from month. Gives the order, whether one is needed, and all the chunks."""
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

    return order, in_doubt, chain(again(), chunks)
