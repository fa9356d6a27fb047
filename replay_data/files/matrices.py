"""Tables with a row and a column for each node, whose cells are weights."""

from collections.abc import Iterator, Sequence
from itertools import chain

from replay_data.files.converted import edge_table
from replay_data.files.rows_core import split_rows
from replay_data.files.sample import Row, Sample, tidy
from replay_data.files.titles import roles_in_header
from replay_data.options import Reading
from tracker.events.fields import folded
from tracker.events.spelling import EMPTY, any_number
from tracker.quoting import quoted

# A few edges with weights and times may be square and symmetric by chance.
_SURELY_SQUARE = 5
_ROWS_CHECKED = 20


def is_matrix(sample: Sample, reading: Reading, is_whole: bool) -> bool:
    options = reading.options
    if options.matrix is not None:
        return options.matrix and bool(sample.rows)
    rows = [row.cells for row in _below_title(sample.rows)]
    if options.columns or any(options.mapping.named.values()) or sample.konect or sample.matrix_size or len(rows) < 3:
        return False
    first, below = rows[0], rows[1:]
    if not roles_in_header(first) and _names_the_rows(first, below):
        return True
    if roles_in_header(first) or not all(_are_weights(row[1:]) for row in below[:_ROWS_CHECKED]):
        return False
    labels = [row[0] for row in below]
    if _has_corner(first, below):
        if not first[0]:  # people by events, say. A data frame's row numbers look the same, but are numbers
            return len(set(labels)) == len(labels) and not any(_are_weights([label]) for label in labels)
    elif labels == first[: len(labels)]:
        return len(labels) == len(first) or not is_whole
    square = below if len(below) == len(first) or not _are_weights(first) else rows
    if len(first) < 3 or not all(len(row) == len(first) and _are_weights(row[:1]) for row in square):
        return False
    if len(square) > len(first) or (is_whole and len(square) < len(first)):
        return False
    has_no_loops = all(not any_number(row[place]) for place, row in enumerate(square))
    return has_no_loops or (square is rows and len(square) >= _SURELY_SQUARE and _is_symmetric(square))


def matrix_as_table(chunks: Iterator[bytes], sample: Sample, reading: Reading) -> Iterator[bytes]:
    """A symmetric matrix holds each edge once. In any other, the two directions add up."""
    first_rows = _below_title(sample.rows)
    titles, has_header, has_labels = _titles([row.cells for row in first_rows])
    spelling = folded if reading.options.mapping.fold_ids else str
    titles = list(map(spelling, titles))
    cells: dict[tuple[str, str], str] = {}
    labels: list[str] = []
    for number, row in enumerate(_all_rows(chunks, sample, first_rows[0].offset, reading)):
        if number or not has_header:
            weights = row[has_labels:]
            if len(weights) > len(titles) or not (has_labels or len(labels) < len(titles)):
                raise reading.error(f"row {number + 1} of the matrix does not fit its {len(titles)} columns")
            labels.append(spelling(row[0]) if has_labels else titles[len(labels)])
            for title, cell in zip(titles, weights, strict=False):
                if cell != "0" and cell.lower() not in EMPTY and any_number(cell) != 0:
                    cells[labels[-1], title] = cell
    for names in (titles, labels):
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise reading.error(f"the matrix has two rows or columns named {quoted(twice)}")
    is_one_sided = not reading.options.mapping.two_sided
    odd = set(labels) ^ set(titles)
    if is_one_sided and odd and {*map(folded, labels)} & {*map(folded, titles)} and not reading.options.one_sided:
        if {*map(folded, labels)} == {*map(folded, titles)}:
            raise reading.error(f"the matrix's rows and columns spell {quoted(min(odd))} differently: say --fold-ids")
        raise reading.error(
            f"the matrix's rows and columns share some names, but not {quoted(min(odd))}. "
            "--two-sided makes two nodes of a shared name, and --no-two-sided one"
        )
    if is_one_sided and all(any_number(cells.get((b, a), "0")) == any_number(cell) for (a, b), cell in cells.items()):
        place = {label: number for number, label in enumerate(labels)}
        cells = {(a, b): cell for (a, b), cell in cells.items() if place[a] <= place.get(b, len(place))}
    reading.note(f"read as a matrix of {len(labels):,} by {len(titles):,}; --no-matrix reads an edge from each row")
    return edge_table(("source", "target", "weight"), ((a, b, cell) for (a, b), cell in cells.items()), reading)


def _titles(rows: Sequence[list[str]]) -> tuple[list[str], bool, bool]:
    """The columns' names; whether the first row holds them; and whether each row starts with its own."""
    first, below = rows[0], rows[1:]
    labels = [row[0] for row in below]
    if below and not _has_corner(first, below):
        return first, True, True
    if not first[0] or _names_the_rows(first, below):
        return first[1:], True, True
    if not _are_weights(first[1:]):
        has_labels = not _are_weights(labels) or len(below) > len(first)
        return first[has_labels:], True, has_labels
    has_labels = not _are_weights([first[0], *labels])
    if not has_labels and len(below) == len(first):
        return first, True, False
    count = max(map(len, rows)) - has_labels
    is_square = has_labels and len(rows) == count
    return [row[0] for row in rows] if is_square else list(map(str, range(count))), False, has_labels


def _all_rows(chunks: Iterator[bytes], sample: Sample, start: int, reading: Reading) -> Iterator[list[str]]:
    rest = b""
    for chunk in chain([next(chunks)[start:]], chunks, [b"\n"]):
        whole, _, rest = (rest + chunk).rpartition(b"\n")
        if whole.count(b'"') % 2:
            raise reading.error("a quote in the matrix is not closed on its line")
        for _, row in split_rows(whole + b"\n", sample.delimiter, len(whole) + 1):
            cells = tidy(row, sample.delimiter)
            if cells and not f"{cells[0]} ".startswith((*sample.comment_marks, "# ", "% ")):
                yield cells


def _below_title(rows: list[Row]) -> list[Row]:
    rows = rows[next((place for place, row in enumerate(rows) if len(row.cells) > 1), 0) :]
    cells = [row.cells for row in rows]
    return rows[len(cells) > 3 and _names_the_rows(cells[1], cells[2:]) and not _names_the_rows(cells[0], cells[1:]) :]


def _names_the_rows(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether the titles after the corner are the rows' names. A stray row, column or cell does not hide that."""
    titles, labels = set(map(folded, first[1:])), {folded(row[0]) for row in below}
    if any_number(first[0]) is not None or not _has_corner(first, below) or not len(below) <= len(titles) + 2:
        return False
    cells = [cell for row in below[:_ROWS_CHECKED] for cell in row[1:]]
    are_weights = 2 * sum(_are_weights([cell]) for cell in cells) >= len(cells)
    return are_weights and len(labels & titles) >= max(2, len(below) - 2, min(len(below), len(titles) - 1))


def _has_corner(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """R writes no cell above the rows' names."""
    return all(len(row) <= len(first) for row in below)


def _are_weights(cells: Sequence[str]) -> bool:
    return all(cell == "0" or cell.lower() in EMPTY or any_number(cell) is not None for cell in cells)


def _is_symmetric(rows: Sequence[Sequence[str]]) -> bool:
    corner = range(min(len(rows), _ROWS_CHECKED))
    return all(any_number(rows[a][b]) == any_number(rows[b][a]) for a in corner for b in corner)
