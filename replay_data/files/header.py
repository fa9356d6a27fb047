"""Which of a table's first rows is its header, if any is."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from replay_data.errors import SourceError
from replay_data.files.columns import kind_of
from replay_data.files.sample import HEADER_WITHIN_ROWS, Row, Sample
from replay_data.files.titles import is_named_header, place_of, roles_in_header
from replay_data.options import Reading
from tracker.events.spelling import EMPTY, any_number, is_date
from tracker.events.usual_names import are_known_ends, is_title_word, usual_role, words_of
from tracker.quoting import quoted

_ROWS_COMPARED = 200
_PLACEHOLDERS = re.compile(
    r"(?P<letter>[a-z])_?1,(?P=letter)_?2|(?P<stem>[a-z]{3,})[eo]r,(?P=stem)e[de]|a,b|x,y|left,right|who,whom|first,second"
)
_YES_AND_NO = frozenset({"yes", "no", "true", "false", "y", "n", "t", "f"})
_MARKDOWN_RULE = re.compile(r"(:?-{3,}:?)+")


def split_header(sample: Sample, reading: Reading) -> tuple[list[str], list[Row]]:
    """The titles, which may be none, and the rows below them."""
    mapping = reading.options.mapping
    names = [name for name in mapping.named.values() if name]
    if reading.converted_from:
        header, rows = sample.rows[0].cells, sample.rows[1:]
    elif reading.options.header is False:
        header, rows = [], sample.rows
    else:
        header, rows = (_named_header(sample, reading) if names else None) or _found_header(sample, reading)
    if names and not is_named_header(header, mapping):
        raise _absent_title(names, header or sample.rows[0].cells, reading)
    return header, rows[bool(header and rows and _MARKDOWN_RULE.fullmatch("".join(rows[0].cells))) :]


def _named_header(sample: Sample, reading: Reading) -> tuple[list[str], list[Row]] | None:
    for place, row in enumerate(sample.rows[:HEADER_WITHIN_ROWS]):
        if is_named_header(row.cells, reading.options.mapping):
            return row.cells, sample.rows[place + 1 :]
    return next(
        ((cells, sample.rows) for cells in _comments_above(sample) if is_named_header(cells, reading.options.mapping)),
        None,
    )


def _absent_title(names: list[str], titles: list[str], reading: Reading) -> SourceError:
    absent = next((name for name in names if place_of(name, titles) is None), None)
    if absent is None:
        return reading.error("--fields goes by a header's titles. For a table without a header there is --columns")
    return reading.error(
        f"--fields names {quoted(absent)}, and the columns are {', '.join(map(quoted, titles[:40]))}. "
        "For a table without a header there is --columns"
    )


def _found_header(sample: Sample, reading: Reading) -> tuple[list[str], list[Row]]:
    rows = sample.rows
    usual_width = Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0]
    for place, row in enumerate(rows[:HEADER_WITHIN_ROWS]):
        if _is_usual_header(row, rows[:place], rows[place + 1 :], usual_width):
            return row.cells, rows[place + 1 :]
    titles = next((place for place, row in enumerate(rows) if len(row.cells) > 1), 0)
    if titles:
        reading.note(f"what stands above line {rows[titles].line} is skipped as a title")
        rows = rows[titles:]
    for place, row in enumerate(rows[:3]):
        below = [row.cells for row in rows[place + 1 :]]
        is_wide = len(row.cells) >= usual_width
        if is_wide and reading.options.header:
            return row.cells, rows[place + 1 :]
        if is_wide and (_heads_numbers(row.cells, below) or _heads_names(row.cells, below)):
            reading.note(f"line {row.line} is read as a header (--no-header reads it as an edge)")
            return row.cells, rows[place + 1 :]
        if len(row.cells) == usual_width:
            break
    for cells in _comments_above(sample):
        has_titles = len(cells) > 4 and sample.delimiter != " " and _heads_numbers(cells, [row.cells for row in rows])
        if len(cells) == usual_width and (has_titles or roles_in_header(cells)):
            return cells, rows
    return [], rows


def _comments_above(sample: Sample) -> list[list[str]]:
    """Their cells, the nearest first."""
    above = [row.cells for row in reversed(sample.comments) if row.offset < sample.rows[0].offset]
    comments = [[cell for cell in (cells[0].lstrip("#% "), *cells[1:]) if cell] for cells in above]
    # One cell too many is a label, as in "#fields" or "Columns:".
    width = max(len(row.cells) for row in sample.rows)
    return [cells[len(cells) == width + 1 :] for cells in comments]


def _is_usual_header(row: Row, above: list[Row], below: list[Row], usual_width: int) -> bool:
    """Nodes may well be called u and v, or gene1 and gene2. A header has no number, no edges above, and words of
    its own."""
    roles = roles_in_header(row.cells)
    if not roles or any(any_number(cell) is not None for cell in row.cells):
        return False
    if len(row.cells) < usual_width and any(roles_in_header(later.cells) for later in below[:5]):
        return False
    if max(map(len, row.cells)) == 1:
        return not above and not set(row.cells) & {cell for later in below for cell in later.cells}
    rows_above = sum(len(earlier.cells) == len(row.cells) for earlier in above)
    ends = [row.cells[roles.index(end)] for end in ("src", "dst")]
    others = [other.cells for other in (*above, *below) if other.cells != row.cells]
    if (are_known_ends(*ends) and not re.search(r"\d", ends[0])) or _heads_numbers(row.cells, others):
        return rows_above < 5
    cells = {cell for other in others for cell in other}
    if are_known_ends(*ends):
        return rows_above < 5 and cells.isdisjoint(ends)
    return not rows_above and not {words_of(end)[:1] for end in ends} & {words_of(cell)[:1] for cell in cells}


def _heads_numbers(first: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Words, where all the rows below have numbers or dates."""
    if rows and len(first) > 2 and not first[0] and all(row[0].isdigit() for row in rows):
        return True  # a data frame's row numbers have no title
    if not rows or not _are_words(first):
        return False
    columns = zip_longest(*rows[:_ROWS_COMPARED], fillvalue="")
    typed = [
        kind_of([cell for cell in cells if cell]) in ("number", "unix", "date") and title.lower() not in EMPTY
        for cells, title in zip(columns, first, strict=False)
    ]
    return any(typed[2:]) or (len(typed) >= 2 and any(typed[:2]) and len(rows) >= (2 if all(typed[:2]) else 3))


def _heads_names(first: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Words that no row repeats, and that are typical of titles or are written unlike all the ids below."""
    rows = [row for row in rows if row != first and len(row) > 1]
    if rows and first == list(map(str, range(len(first)))):  # as pandas titles columns that have no names
        return len(rows) > 1 and all(_are_words(row[:2]) for row in rows)
    if not rows or len(first) < 2 or not _are_words(first) or {cell for row in rows for cell in row} & {*first} - {""}:
        return False
    rows = rows[:_ROWS_COMPARED]
    if _reads_like_titles(first):
        return 4 * sum(map(_reads_like_titles, rows)) <= len(rows)
    titles_a_weight = any(len(cell) > 2 and usual_role(cell)[0] == "weight" for cell in first[2:])
    if titles_a_weight or _are_placeholders(first, rows) or _heads_a_category(first, rows):
        return True
    styles = [{_style(row[place]) for row in rows} for place in (0, 1)]
    differs = [len(styles[place]) == 1 and _style(first[place]) not in styles[place] for place in (0, 1)]
    is_unlike = all(differs) or (any(differs) and _are_two_kinds(rows))
    return len(rows) >= 3 and is_unlike and not re.search(r"@|\d\d", first[0] + first[1])


def _are_two_kinds(rows: Sequence[Sequence[str]]) -> bool:
    """As meetings and people: each column repeats its values, and has none of the other's."""
    one, other = ({row[place] for row in rows} for place in (0, 1))
    return one.isdisjoint(other) and max(len(one), len(other)) < len(rows)


def _are_placeholders(first: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Such as V1 and V2, a and b, or inviter and invitee, above ids that are not of that make."""
    found = _PLACEHOLDERS.fullmatch(f"{first[0]},{first[1]}".lower())
    ids = [cell for row in rows for cell in row[:2]]
    if found is None or len(rows) < 2:
        return False
    if found["letter"]:
        return not any(re.fullmatch(r"[^\W\d]{1,2}_?\d+", cell) for cell in ids)
    return bool(found["stem"]) or min(map(len, ids)) > 1


def _heads_a_category(first: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """A further column has very few values, or yes and no, and the first row has none of them."""
    for place in range(2, len(first)):
        cells = [row[place] for row in rows if len(row) > place]
        values = {cell.lower() for cell in cells}
        if values and values <= _YES_AND_NO:
            return first[place].lower() not in _YES_AND_NO
        if len(cells) >= 3 and len(values) <= max(1, len(cells) / 30):
            return len(cells) >= 30 or _style(first[place]) not in set(map(_style, cells))
    return False


def _are_words(cells: Sequence[str]) -> bool:
    return not any(any_number(cell) is not None or is_date(cell) for cell in cells)


def _reads_like_titles(cells: Sequence[str]) -> bool:
    titled = [any(map(is_title_word, words_of(cell))) and not re.search(r"@|\d\d", cell) for cell in cells if cell]
    return sum(titled) >= 2 and any(titled[:2])


def _style(cell: str) -> tuple[bool, ...]:
    return "@" in cell, "/" in cell, any(map(str.isdigit, cell)), cell.islower(), cell.isupper()
