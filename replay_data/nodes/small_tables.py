"""Tables that are read whole: of nodes, and of groups."""

import re
from collections.abc import Callable
from pathlib import Path

from replay_data.errors import SourceError
from replay_data.files.sample import HEADER_WITHIN_ROWS, Row, tidy_rows
from replay_data.files.text import without_encoding_flag
from replay_data.formats.recognition import text_of
from replay_data.options import Reading

# A comma or a blank may well stand inside the cells of a table parted otherwise.
_DELIMITERS = "\t;|, "
_SAMPLE_ROWS = 200
# A row put after the last. An open quote swallows it.
_END = "\x04"

IsHeader = Callable[[list[str]], bool]


def whole_text(path: Path, reading: Reading, most_bytes: int) -> bytes:
    text = bytearray()
    try:
        for chunk in text_of(path, reading)[1]:
            text += chunk
            if len(text) > most_bytes:
                raise reading.error(f"a table of nodes may have {most_bytes >> 20} MB: leave out columns or rows")
    except SourceError as error:
        raise SourceError(without_encoding_flag(error)) from None
    text += b"\n"
    return bytes(text)


def rows_of(text: bytes, is_header: IsHeader, reading: Reading) -> list[Row]:
    """Without comments, unless one is the header."""
    rows = _rows(text + _END.encode() + b"\n", _delimiter(text, is_header), is_header)
    if not rows or rows.pop().cells != [_END]:
        raise reading.error("a quote is opened and never closed", 1 + text.count(b"\n", 0, text.rfind(b'"')))
    return rows


def unguarded(cell: str) -> str:
    """Without the apostrophe that --output puts before what a spreadsheet would run."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("' ")[:1] in tuple("=+-@\t\r") else cell


def _rows(text: bytes, delimiter: str, is_header: IsHeader, limit: int | None = None) -> list[Row]:
    rows: list[Row] = []
    for row in tidy_rows(text, delimiter, limit or len(text)):
        first, *others = row.cells
        if re.match(r"[#%]( |$)", first):
            uncommented = [cell for cell in (first.lstrip("#% "), *others) if cell]
            if not rows and is_header(uncommented):
                rows.append(row._replace(cells=uncommented) if delimiter == " " or len(first) > 1 else row)
        elif not first.startswith("sep="):
            rows.append(row)
    return rows


def _delimiter(text: bytes, is_header: IsHeader) -> str:
    samples = {mark: [row.cells for row in _rows(text, mark, is_header, _SAMPLE_ROWS)] for mark in _DELIMITERS}
    for mark, rows in samples.items():
        if mark != " " and any(map(is_header, rows[:HEADER_WITHIN_ROWS])):
            return mark
    return next((mark for mark, rows in samples.items() if 2 * sum(len(row) > 1 for row in rows) > len(rows)), ",")
