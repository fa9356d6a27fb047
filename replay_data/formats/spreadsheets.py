"""Workbooks of Excel and LibreOffice, read with calamine."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, time
from typing import Any

from replay_data.files.converted import csv_chunks
from replay_data.files.sample import HEADER_WITHIN_ROWS
from replay_data.files.titles import is_named_header
from replay_data.options import Reading
from tracker.events.checks import LARGEST_EXACT_FLOAT
from tracker.extras import extra
from tracker.quoting import quoted

# Any zip archive that is no workbook has been unpacked by now.
MARKS = (b"\xd0\xcf\x11\xe0", b"PK\x03\x04")

Sheet = list[list[Any]]


def as_table(chunks: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """One sheet as CSV, a line for each row, so that titles and headers are found as in any table."""
    calamine = extra("python_calamine", "A spreadsheet")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(b"".join(chunks)))
        wanted = reading.options.sheet
        if wanted is not None and wanted not in book.sheet_names:
            raise reading.error(f"it has no sheet {quoted(wanted)}, only {', '.join(map(quoted, book.sheet_names))}")
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names if wanted in (None, name)}
        filled = {name: sheet for name, sheet in sheets.items() if sheet.start is not None}
        if not filled:
            return iter(())
        sheet = filled[_sheet_of_edges(filled, reading)]
        rows: Sheet = [[]] * sheet.start[0] + sheet.to_python()
    except calamine.CalamineError as error:
        raise reading.error(f"the spreadsheet cannot be read ({error}): save its edges as CSV") from None
    reading.options = replace(reading.options, delimiter="comma")
    return csv_chunks(([_text(cell) for cell in row] for row in rows), quote_all=False)


def _sheet_of_edges(sheets: dict[str, Any], reading: Reading) -> str:
    names = list(sheets)
    if len(names) > 1:
        tops = {name: sheets[name].to_python(nrows=HEADER_WITHIN_ROWS) for name in names}
        mapping = reading.options.mapping
        headed = [name for name in names if any(is_named_header(list(map(_text, row)), mapping) for row in tops[name])]
        if reading.is_of_nodes:
            headed = [name for name in names if name not in headed]
            headed = [name for name in headed if re.search("node|vert", name, re.IGNORECASE)] or headed
            if len(headed) != 1:
                raise reading.error(f"it has the sheets {', '.join(map(quoted, names))}: save that of the nodes alone")
            reading.note(f"the sheet {quoted(headed[0])} is read")
            return headed[0]
        if len(headed) != 1:
            raise reading.error(f"name the sheet of edges with --sheet: {', '.join(map(quoted, headed or names))}")
        reading.note(f"the sheet {quoted(headed[0])} is read; --sheet names another")
        return headed[0]
    return names[0]


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():  # a spreadsheet has no integers, so id 7 comes as 7.0
        return str(int(cell)) if abs(cell) < LARGEST_EXACT_FLOAT else f"{cell:.16e}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
