"""A table's first rows, split into cells."""

import re
from typing import NamedTuple

from replay_data.files.rows_core import split_rows
from replay_data.files.titles import is_named_header
from replay_data.options import DELIMITERS, Reading
from tracker.events.spelling import any_number, is_date

SAMPLE_ROWS = 1000
HEADER_WITHIN_ROWS = 30
_KONECT = re.compile(rb"\s*% *(sym|asym|bip|directed|undirected)[ \t]+([a-z]+)")
_CLOCK_OR_ZONE = re.compile(r"\d\d?:\d\d\S*|[AaPp][Mm]|UTC|Z|[+-]\d\d:\d\d")
_REMARK_CLOCK_OR_ZONE = re.compile("[#:MmUZ]")  # each has one of these, and most rows have none
_SHORTEST_ID_WITH_BLANK = 7


class Row(NamedTuple):
    offset: int
    line: int
    cells: list[str]


class Sample(NamedTuple):
    """``konect`` is the two words of a KONECT header, and ``matrix_size`` the size line of Matrix Market."""

    delimiter: str
    rows: list[Row]
    comments: list[Row]
    comment_marks: str
    konect: tuple[str, str] | None = None
    matrix_size: list[str] | None = None


def sample_of(head: bytes, reading: Reading) -> Sample:
    if reading.converted_from:
        return Sample(",", tidy_rows(head, ","), [], "")
    konect = _KONECT.match(head)
    delimiter = _delimiter(head, reading, bool(konect))
    everything = tidy_rows(head, delimiter)
    marks = "".join(mark for mark in "#%" if not _begins_ids(mark, everything))
    comments = [row for row in everything if f"{row.cells[0]} ".startswith((*marks, "# ", "% "))]
    rows = [row for row in everything if not f"{row.cells[0]} ".startswith((*marks, "# ", "% "))]
    size = rows[0].cells if rows and re.match(rb"%+MatrixMarket", head) else None
    rows = rows[bool(size or re.match(rb'"?sep=.', head)) :]
    return Sample(delimiter, rows, comments, marks, (konect[1].decode(), konect[2].decode()) if konect else None, size)


def tidy(cells: list[str], delimiter: str) -> list[str]:
    """Without padding and empty cells at the end; between blanks, a date and its time become one cell."""
    tidied = [cell.strip(" \t\xa0") for cell in cells]
    if delimiter == " " and _REMARK_CLOCK_OR_ZONE.search("".join(tidied)):
        words, tidied = tidied, []
        for word in words:
            if len(tidied) >= 2 and word == "#":
                break
            if tidied and _CLOCK_OR_ZONE.fullmatch(word) and is_date(tidied[-1]):
                tidied[-1] += f" {word}"
            else:
                tidied.append(word)
    while tidied and not tidied[-1]:
        tidied.pop()
    return tidied


def tidy_rows(head: bytes, delimiter: str, limit: int = SAMPLE_ROWS) -> list[Row]:
    rows, line, counted = [], 1, 0
    for offset, cells in split_rows(head, delimiter, limit):
        line += head.count(b"\n", counted, offset)
        counted = offset
        if tidied := tidy(cells, delimiter):
            rows.append(Row(offset, line, tidied))
    return rows


def _delimiter(head: bytes, reading: Reading, konect: bool) -> str:
    if given := reading.options.delimiter:
        return DELIMITERS.get(given, given)
    if declared := re.match(rb'"?sep=([,;\t|])', head):
        return declared[1].decode()
    shares, unquoted = {}, re.sub(rb'(?<![^\n,;|\t ])"(?:[^"]|"")*+"', b"", head)
    if (members := reading.options.mapping.members) and head.lstrip().partition(b"\n")[0].strip(
        b'" '
    ) == members.encode():
        return "\t"  # its only column
    # In this order, since a comma or a blank may well stand inside the cells of a table parted otherwise.
    for delimiter in " ," if konect else "\t;|, ":
        rows = [row.cells for row in tidy_rows(head, delimiter, 200)]
        rows = rows if delimiter.encode() in unquoted else [cells[:1] for cells in rows]
        rows = [cells for cells in rows if not cells[0].startswith(("#", "%"))] or rows
        mapping = reading.options.mapping
        if delimiter != " " and any(
            len(row) > 1 and is_named_header(row, mapping) for row in rows[:HEADER_WITHIN_ROWS]
        ):
            return delimiter
        if delimiter == " " or not _are_parted_by_blanks(rows, delimiter):
            shares[delimiter] = sum(len(cells) > 1 for cells in rows) / max(len(rows), 1)
    best = max(shares.values())
    return next(mark for mark, share in shares.items() if share >= 0.7 * best and (share or mark == " "))


def _are_parted_by_blanks(rows: list[list[str]], delimiter: str) -> bool:
    """As "1 2 0,5" is, though it holds the delimiter. "555 0100,555 0101" is not: its ids have blanks."""
    leading = [cell for cells in rows for cell in cells[: 1 if delimiter == "," else 2]]
    if not leading or any(map(is_date, leading[:5])):
        return False
    if not any(
        2 * sum(bool(re.fullmatch(pattern, cell)) for cell in leading) >= len(rows)
        for pattern in (r"\d+[ \t]+\d+.*", r"\S+ +\S+ +\d+")
    ):
        return False
    has_titles = len({len(cells) for cells in rows}) == 1 < len(rows[0]) and not re.search(r"\d", "".join(rows[0]))
    return not has_titles and 2 * sum(_has_ids_with_blanks(cells, delimiter) for cells in rows) <= len(rows)


def _has_ids_with_blanks(cells: list[str], delimiter: str) -> bool:
    if len(cells) < 2 or "{" in cells[0]:
        return False
    first, second = cells[0].split(), cells[1].split()
    if len(first) == len(second) > 1 and min(map(len, cells[:2])) >= _SHORTEST_ID_WITH_BLANK:
        return delimiter != "\t" or len(cells[0]) == len(cells[1])
    if delimiter == "\t" or not (first and second):
        return False
    # Between blanks, the delimiter would stand within one of the two ids, or in a weight that is no number.
    return len(first) <= 2 or (delimiter == "," and first[-1].isdigit() and any_number(second[0]) is None)


def _begins_ids(mark: str, rows: list[Row]) -> bool:
    """Hashtags, say: the mark also begins the second cell of rows."""
    return any(len(row.cells) > 1 and row.cells[0] != mark and re.match(rf"{mark}\w", row.cells[1]) for row in rows)
