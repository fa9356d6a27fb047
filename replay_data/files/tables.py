"""Tables of edges, read as events."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from replay_data.errors import SourceError
from replay_data.files.careful_rows import CarefulRows, InputRows
from replay_data.files.layout import Layout, find_layout
from replay_data.files.matrices import is_matrix, matrix_as_table
from replay_data.files.rows_core import RowScanner, split_rows
from replay_data.files.sample import HEADER_WITHIN_ROWS, SAMPLE_ROWS, sample_of, tidy
from replay_data.files.titles import is_named_header, place_of
from replay_data.files.unpacking import CHUNK_BYTES
from replay_data.options import Reading, ReadOptions
from tracker.events import spelling
from tracker.events.decoding import MAX_LINE_BYTES
from tracker.events.fields import FieldMapping
from tracker.events.inputs_mapper import is_own_format
from tracker.events.model import EventBatch, Op
from tracker.quoting import quoted

_LINES_TRIED = 200
_OWN_FORMAT = FieldMapping("src", "dst")


def read_table(chunks: Iterator[bytes], reading: Reading, endless: bool) -> tuple[bool, Iterator[EventBatch]]:
    """Whether the rows have times, and their events in the file's order."""
    if reading.options.mapping.records:
        raise reading.error("--records is for JSON, and this is a table")
    head = b""
    found: list[tuple[Layout, Reading]] = []
    for chunk in chain(chunks, [None]):
        head += b"\n" if chunk is None else chunk
        if chunk is None or (endless and not chunk) or head.count(b"\n") > SAMPLE_ROWS or len(head) > MAX_LINE_BYTES:
            found = []
            for own in _readings(rows := head[: head.rfind(b"\n") + 1], reading):
                own.trial = own.trial or partial(_is_plausible, rows, own)
                sample, mapping = sample_of(rows, own), own.options.mapping
                if not (mapping.members or mapping.input) and is_matrix(sample, own, is_whole=chunk is None):
                    return read_table(matrix_as_table(chain([head], chunks), sample, own), own, endless=False)
                found += [(layout, own)] if (layout := find_layout(sample, own)) else []
            if found or len(head) > 4 * MAX_LINE_BYTES:
                break
    if not found:
        if len(head) > MAX_LINE_BYTES:
            raise reading.error(f"no row ends within the first {MAX_LINE_BYTES} bytes", 1)
        if re.search(rb'^[^#%\n]*"', head, re.MULTILINE) and head.count(b'"') % 2:
            raise reading.error("a quote is opened and never closed", 1 + head.count(b"\n", 0, head.rfind(b'"')))
        reading.note("it holds no rows of edges")
        return False, iter(())
    start, layouts, readers = found[0][0].start, [], []
    chunks = chain([head[start:]], chunks)
    for layout, own in found:
        order = reading.options.date_order
        if order is None and "ts" in layout.roles:
            order, is_needed, chunks = _date_order(chunks, layout, endless)
            if is_needed and not order and layout.time_is_optional:
                own.doubt(f"{quoted(layout.title('ts'))} is not read as the time until --date-order says dmy or mdy")
                layout = replace(layout, roles=tuple("_" if role == "ts" else role for role in layout.roles))
        reading.uses_columns(layout.described())
        reading.summary.fitted.add(layout.mapping.input)
        layouts.append(layout)
        readers.append(CarefulRows(layout, order, own))
    careful = InputRows(readers, reading) if layouts[0].mapping.input else readers[0]
    batches = _batches(chunks, RowScanner(layouts), careful, 1 + head.count(b"\n", 0, start))
    for layout in [layout for layout in layouts if layout.has_two_kinds]:
        batches = _with_sides_apart(batches, layout, reading)
    return any("ts" in layout.roles for layout in layouts), batches


def _is_plausible(head: bytes, reading: Reading, options: ReadOptions) -> bool:
    """Whether most of these rows give edges. A doubt that has an option of its own does not count against them."""
    settled: dict[str, Any] = {"date_order": options.date_order or "dmy"}
    settled |= {} if options.signed or options.mapping.weight else {"signed": "drop"}
    options, bad = replace(options, **settled, one_sided=True, skip_bad_rows=True), list[str]()
    trial = Reading("", options, on_bad_row=lambda _, place: bad.append(place), trial=lambda _: False)
    trial.converted_from = reading.converted_from
    try:
        batches = list(read_table(iter([b"".join(head.splitlines(True)[:_LINES_TRIED])]), trial, endless=False)[1])
    except SourceError:
        return False
    return 2 * len(bad) < trial.summary.rows and any(each.src != each.dst for batch in batches for each in batch)


def _readings(head: bytes, reading: Reading) -> list[Reading]:
    """One for each input whose columns the table has. A table in our own format needs none."""
    options, found = reading.options, list[Reading]()
    if not options.mapping.inputs:
        return [reading]
    titles: list[list[str]] = []
    for part in [*options.mapping.parts(), None]:
        own = replace(reading, options=replace(options, mapping=part or _OWN_FORMAT, one_sided=True))
        needed = FieldMapping(part.src, part.dst, part.weight, members=part.members) if part else _OWN_FORMAT
        titles = [row.cells for row in sample_of(head, own).rows[:HEADER_WITHIN_ROWS]]
        headers = [cells for cells in titles if is_named_header(cells, needed) and (part or is_own_format(cells))]
        for header in headers[: bool(part or not found)]:
            mapping = part or replace(_OWN_FORMAT, fold_ids=options.mapping.fold_ids, excluded=options.mapping.excluded)
            mapping = replace(mapping, id=None) if mapping.id and place_of(mapping.id, header) is None else mapping
            found.append(replace(own, options=replace(own.options, mapping=mapping)))
    if titles and not found:
        raise reading.error(f"it has the columns of no input. Its own are {', '.join(map(quoted, titles[0][:40]))}")
    return found


def _batches(chunks: Iterator[bytes], scanner: RowScanner, careful: CarefulRows, line: int) -> Iterator[EventBatch]:
    scanner.line = line
    reading = careful.reading
    rest = b""
    for chunk in chain(chunks, [b"\n"]):
        text = rest + chunk
        columns, used = scanner.scan(text, careful.events)
        rest = text[used:]
        if len(rest) > MAX_LINE_BYTES:
            raise reading.error(f"the row is over {MAX_LINE_BYTES} bytes long, or has an open quote", scanner.line)
        reading.summary.rows += scanner.rows
        reading.summary.drop("--where", scanner.left_out)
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
