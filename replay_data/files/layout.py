"""How a table is laid out, worked out from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from replay_data.files.cells import EMPTY, any_number, is_date, read_number
from replay_data.files.columns import (
    ColumnDoubt,
    Roles,
    end_lacking_in_header,
    is_unknown_header,
    roles_given,
    roles_guessed,
    roles_in_header,
)
from replay_data.files.rows_core import split_rows
from replay_data.options import DELIMITERS, Reading
from tracker.quoting import quoted

SAMPLE_ROWS = 1000
_HEADER_WITHIN_ROWS = 30
_KONECT = re.compile(rb"\s*% *(sym|asym|bip|directed|undirected)[ \t]+([a-z]+)")
_KONECT_KINDS_WITHOUT_SIGNS = (b"dynamic", b"unweighted", b"positive", b"pos")
_CLOCK_OR_ZONE = re.compile(r"\d\d?:\d\d\S*|[AaPp][Mm]|UTC|Z|[+-]\d\d:\d\d")


@dataclass(frozen=True)
class Layout:
    """The rows begin at byte ``start``. ``exact`` says that a cell beyond the last role is a mistake."""

    delimiter: str
    roles: Roles
    start: int
    comment_marks: str
    exact: bool
    decimal: str
    time_unit: str | None
    minus_one_deletes: bool
    two_sided: bool


class _Row(NamedTuple):
    offset: int
    line: int
    cells: list[str]


def tidy(cells: list[str], delimiter: str) -> list[str]:
    """Without padding and empty cells at the end; between blanks, a date and its time become one cell."""
    tidied: list[str] = []
    for cell in (cell.strip(" \t\xa0") for cell in cells):
        if delimiter == " " and len(tidied) >= 2 and cell == "#":
            break
        if delimiter == " " and tidied and _CLOCK_OR_ZONE.fullmatch(cell) and is_date(tidied[-1]):
            tidied[-1] += f" {cell}"
        else:
            tidied.append(cell)
    while tidied and not tidied[-1]:
        tidied.pop()
    return tidied


def find_layout(head: bytes, reading: Reading) -> Layout | None:
    """None if the text has no rows."""
    options = reading.options
    konect = _KONECT.match(head)
    delimiter = _delimiter(head, reading, bool(konect))
    everything = _rows(head, delimiter)
    marks = "".join(mark for mark in "#%" if not _begins_ids(mark, everything))
    comments = [row for row in everything if f"{row.cells[0]} ".startswith((*marks, "# ", "% "))]
    rows = [row for row in everything if not f"{row.cells[0]} ".startswith((*marks, "# ", "% "))]
    rows = rows[bool(re.match(rb"%+MatrixMarket", head) or re.match(rb'"?sep=.', head)) :]
    if not rows:
        return None
    header, rows = _split_header(rows, comments, reading)
    if not rows:
        return None
    width = max(len(row.cells) for row in rows)
    if width < 2:
        message = f"a row needs two nodes, parted by a comma, semicolon, tab or blank: {quoted(rows[0].cells[0])}"
        raise reading.error(message, rows[0].line)
    if options.columns:
        roles = roles_given(options.columns)
        if len(roles) > max(width, len(header)):
            raise reading.error(f"--columns names {len(roles)} columns, and the rows have {width}", rows[0].line)
    elif named := roles_in_header(header):
        roles = named
    elif konect:
        roles = ("src", "dst", "weight", "ts")[:width]
    elif lacking := end_lacking_in_header(header or rows[0].cells):
        raise reading.error(f"the header has no column for {lacking}: name the columns with --columns", 1)
    else:
        roles = _guess(rows, header, reading)
    for row in comments:
        if row.offset > rows[0].offset and len(row.cells) == len(roles) and row.cells[0][1:2].isalnum():
            reading.note(f"rows that start with {row.cells[0][0]} are skipped as comments (line {row.line})")
            break
    if konect and konect[1] == b"bip":
        reading.note("the two sides number their nodes apart, so the second side's ids get the prefix r")
    return Layout(
        delimiter,
        roles,
        start=rows[0].offset,
        comment_marks=marks,
        exact=not (options.columns or konect),
        decimal=options.decimal or _decimal(rows, roles, delimiter, reading),
        time_unit=options.time_unit or _time_unit(rows, roles, header, reading),
        minus_one_deletes=bool(konect and konect[2] in _KONECT_KINDS_WITHOUT_SIGNS),
        two_sided=bool(konect and konect[1] == b"bip"),
    )


def _rows(head: bytes, delimiter: str, limit: int = SAMPLE_ROWS) -> list[_Row]:
    rows, line, counted = [], 1, 0
    for offset, cells in split_rows(head, delimiter, limit):
        line += head.count(b"\n", counted, offset)
        counted = offset
        if tidied := tidy(cells, delimiter):
            rows.append(_Row(offset, line, tidied))
    return rows


def _delimiter(head: bytes, reading: Reading, konect: bool) -> str:
    if given := reading.options.delimiter:
        return DELIMITERS.get(given, given)
    if declared := re.match(rb'"?sep=([,;\t|])', head):
        return declared[1].decode()
    shares = {}
    # In this order, since a comma or a blank may well stand inside the cells of a table parted otherwise.
    for delimiter in " ," if konect else "\t;|, ":
        rows = [row.cells for row in _rows(head, delimiter, 200)]
        rows = [cells for cells in rows if not cells[0].startswith(("#", "%"))] or rows
        if any(roles_in_header(cells) for cells in rows[:_HEADER_WITHIN_ROWS]) and delimiter != " ":
            return delimiter
        leading = [cell for cells in rows for cell in cells[: 1 if delimiter == "," else 2]]
        holds_blank_parted_rows = bool(leading) and any(
            2 * sum(bool(re.fullmatch(pattern, cell)) for cell in leading) >= len(rows)
            for pattern in (r"\d+[ \t]+\d+.*", r"\S+ +\S+ +\d+")
        )
        if not holds_blank_parted_rows or delimiter == " " or any(map(is_date, leading[:5])):
            shares[delimiter] = sum(len(cells) > 1 for cells in rows) / max(len(rows), 1)
    best = max(shares.values())
    return next(mark for mark, share in shares.items() if share >= 0.7 * best and (share or mark == " "))


def _begins_ids(mark: str, rows: list[_Row]) -> bool:
    """Hashtags, say: the mark also begins the second cell of rows."""
    return any(len(row.cells) > 1 and row.cells[0] != mark and re.match(rf"{mark}\w", row.cells[1]) for row in rows)


def _split_header(rows: list[_Row], comments: list[_Row], reading: Reading) -> tuple[list[str], list[_Row]]:
    wanted = reading.options.header
    if wanted is False:
        return [], rows
    usual_width = Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0]
    for place, row in enumerate(rows[:_HEADER_WITHIN_ROWS]):
        if roles_in_header(row.cells) and _is_header(row, rows[:place], rows[place + 1 :], usual_width):
            return row.cells, rows[place + 1 :]
    titles = next((place for place, row in enumerate(rows) if len(row.cells) > 1), 0)
    if titles:
        reading.note(f"what stands above line {rows[titles].line} is skipped as a title")
        rows = rows[titles:]
    for place, row in enumerate(rows[:3]):
        below = [row.cells for row in rows[place + 1 : place + 200]]
        if len(row.cells) >= usual_width and (wanted or is_unknown_header(row.cells, below)):
            reading.note(f"line {row.line} is read as a header (--no-header reads it as an edge)")
            return row.cells, rows[place + 1 :]
        if len(row.cells) == usual_width:
            break
    for row in reversed([row for row in comments if row.offset < rows[0].offset]):
        cells = [cell for cell in (row.cells[0].lstrip("#% "), *row.cells[1:]) if cell]
        if len(cells) == usual_width and roles_in_header(cells):
            return cells, rows
    return [], rows


def _is_header(row: _Row, above: list[_Row], below: list[_Row], usual_width: int) -> bool:
    """Nodes may well be called u and v. A header has no number, no edges above, and words of its own."""
    if any(any_number(cell) is not None for cell in row.cells):
        return False
    if len(row.cells) < usual_width and any(roles_in_header(later.cells) for later in below[:5]):
        return False
    if max(map(len, row.cells)) > 1:
        return sum(len(earlier.cells) == len(row.cells) for earlier in above) < 5
    return not above and not set(row.cells) & {cell for later in below for cell in later.cells}


def _guess(rows: list[_Row], header: list[str], reading: Reading) -> Roles:
    usual_width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    try:
        roles = roles_guessed([row.cells for row in rows if len(row.cells) <= usual_width + (len(rows) < 20)])
    except (ColumnDoubt, ValueError) as doubt:
        cause = doubt if isinstance(doubt, ColumnDoubt) else "the columns of the two nodes cannot be told"
        raise reading.error(
            f"{cause}. Name the columns with --columns, such as src,dst,weight or src,dst,ts", rows[0].line
        ) from None
    lack = "the header's names are not known" if header else "no header"
    reading.note(f"{lack}, so the columns are read as {','.join(roles)}; --columns overrides this")
    return roles + ("_",) * (len(header) - len(roles))


def _column(rows: list[_Row], roles: Roles, role: str) -> list[tuple[int, str]]:
    place = roles.index(role) if role in roles else None
    cells = ((row.line, row.cells[place]) for row in rows if place is not None and place < len(row.cells))
    return [(line, cell) for line, cell in cells if cell.lower() not in EMPTY]


def _decimal(rows: list[_Row], roles: Roles, delimiter: str, reading: Reading) -> str:
    doubtful = None
    for line, cell in _column(rows, roles, "weight") + _column(rows, roles, "ts"):
        as_point, as_comma = read_number(cell, "point"), read_number(cell, "comma")
        if (as_point is None) != (as_comma is None):
            return "point" if as_comma is None else "comma"
        if as_point != as_comma and ("," in cell or delimiter == ";"):
            doubtful = doubtful or (line, cell)
    if doubtful:
        message = f"{quoted(doubtful[1])} could be a fraction or over a thousand: say --decimal point or comma"
        raise reading.error(message, doubtful[0])
    return "point"


def _time_unit(rows: list[_Row], roles: Roles, header: list[str], reading: Reading) -> str | None:
    cells = _column(rows, roles, "ts")
    numbers = [any_number(cell) or 0 for _, cell in cells]
    if not any(numbers):
        return None
    place = roles.index("ts")
    title = header[place].lower() if place < len(header) else ""
    line, example = cells[0]
    if re.search(r"\d[eE]\+\d\d$", example) and len(example) < 12:
        raise reading.error(f"the time {quoted(example)} has lost its digits, as spreadsheets do to long numbers", line)
    if max(numbers) >= 1e14:
        return "ns" if max(numbers) >= 1e17 else "us"
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", cell) for _, cell in cells):
        reading.note(f"times such as {example} are read as yyyymmdd; --time-unit overrides this")
        return "yyyymmdd"
    if title in ("year", "day"):
        return title
    has_fractions = any(number % 1 for number in numbers)
    if ("date" in title or has_fractions) and min(numbers) > 20_000 and max(numbers) < 80_000:
        message = f"the date {quoted(example)} could be a spreadsheet's day or seconds: say --time-unit excel or s"
        raise reading.error(message, line)
    return None
