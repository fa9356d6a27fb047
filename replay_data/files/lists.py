"""Cells that hold several ids, such as the recipients of a mail."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress

from replay_data.files.columns import Roles, columns_of
from replay_data.options import LIST_SEPARATORS, Reading
from tracker.events.usual_names import squeezed
from tracker.quoting import quoted

# How a column is split: at some characters, or in one of these ways. With "" it never is; with None, only a cell
# that is plainly several mail addresses.
ADDRESSES = "addresses"
BRACKETS = "brackets"
REST_OF_ROW = "rest of row"
AND = " and "  # as in BibTeX
# Ends each item of a list that came from a typed format.
ITEM_END = "\x1f"

_MARKS = {"semicolon": ";", "bar": "|", "comma": ","}
# Names hold these so often that only strong evidence makes a list of them.
_RARE_MARKS = "/ "
_ADDRESS = r"[^\s@,;|]++@[^\s@,;|]++"
_NAMED_ADDRESS = re.compile(r'[\s,;|]*+((?:"[^"]*+"|[^@";|])++@[^\s@,;|]++)\s*+(?:[,;|][\s,;|]*+|\Z)')
_BRACKETED = re.compile(r"\[.*\]|\{[^:]*\}", re.DOTALL)
_ITEM = re.compile(r"""\s*+(?:"([^"]*+)"|'([^']*+)'|([^,]++))""")
_PLURAL = re.compile(r".*(recipient|receiver|target|member|friend|author|participant|mention|tag|item|id)s|.*list")


def ids_in(cell: str | None, separator: str | None) -> Sequence[str | None]:
    if not cell or separator == "" or (separator is None and cell.count("@") < 2):
        return [cell]
    if separator in (None, ADDRESSES):
        return _addresses(cell) or [cell]
    if separator == BRACKETS:
        return _items(cell) if _BRACKETED.fullmatch(cell) else [cell]
    return list(map(str.strip, cell.split(AND))) if separator == AND else _parts(cell, separator)


def separators_of(
    rows: Sequence[Sequence[str]], roles: Roles, header: Sequence[str], reading: Reading
) -> tuple[str | None, str | None]:
    """How the cells of src and of dst are split. Those of members count as dst."""
    columns = columns_of(rows, len(roles))
    if "members" in roles:
        is_rest = roles[-1] == "members" and not header and any(len(row) > len(roles) for row in rows)
        return None, REST_OF_ROW if is_rest else _between_members(columns[roles.index("members")], reading)
    src, dst = (roles.index(end) for end in ("src", "dst"))

    def separator(place: int, other: int) -> str | None:
        if any(cell.endswith(ITEM_END) for cell in columns[place]):
            return ITEM_END
        if given := reading.options.list_separator:
            return LIST_SEPARATORS[given]
        title = "".join(header[place : place + 1]) or f"column {place + 1}"
        return _sniffed(columns[place], columns[other], title, reading)

    return separator(src, dst), separator(dst, src)


def _between_members(cells: Sequence[str], reading: Reading) -> str:
    if any(cell.endswith(ITEM_END) for cell in cells):
        return ITEM_END
    if given := reading.options.list_separator:
        return LIST_SEPARATORS[given]
    if 2 * sum(bool(_BRACKETED.fullmatch(cell)) for cell in cells) > len(cells):
        return BRACKETS
    if any(cell.count("@") > 1 and _addresses(cell) for cell in cells):
        return ADDRESSES
    if mark := next((mark for mark in (";", "|") if any(mark in cell for cell in cells)), None):
        return mark
    if any(AND in cell for cell in cells) and not any(
        re.search(r",[^,]*,", part) for cell in cells for part in cell.split(AND)
    ):
        return AND
    commas = {cell.count(",") for cell in cells}
    if commas - {0} and all(count % 2 for count in commas):
        example = quoted(max(cells[:20], key=len))
        raise reading.error(
            f"in {example} a comma may part members, or a surname from a first name. Say --list-separator comma for "
            "the first. For the second, put semicolons between the members; if each row has one, add group= to --fields"
        )
    if commas - {0}:
        return ","
    if any(" " in cell for cell in cells) and all(re.fullmatch(r"[\d ]+", cell) for cell in cells):
        return " "
    reading.note("its first rows have one member each: add group= to --fields, or say how --list-separator parts them")
    return ";"


def is_adjacency_list(rows: Sequence[Sequence[str]]) -> bool:
    """A row for each node, as long as it has neighbours."""
    if len({len(row) for row in rows}) < 3 or len({row[0] for row in rows}) < len(rows):
        return False
    nodes = {cell for row in rows for cell in row[:2]}
    further = [cell for row in rows for cell in row[2:]]
    return all(len(set(row)) == len(row) for row in rows) and 2 * sum(cell in nodes for cell in further) > len(further)


def _sniffed(cells: Sequence[str], others: Sequence[str], title: str, reading: Reading) -> str | None:
    """A name may hold a comma too. So the parts must be addresses or ids elsewhere, or the title a plural."""

    def split(separator: str, example: str) -> str:
        reading.note(
            f"{quoted(title)} holds lists such as {quoted(example)}, which give an edge for each id; "
            "--list-separator none overrides this"
        )
        return separator

    if example := next((cell for cell in cells if cell.count("@") > 1 and _addresses(cell)), None):
        return split(ADDRESSES, example)
    bracketed = [cell for cell in cells if _BRACKETED.fullmatch(cell)]
    example = next((cell for cell in bracketed if re.search("[,'\"]", cell)), None)
    if example and 2 * len(bracketed) > len(cells) and not any(map(_BRACKETED.fullmatch, others)):
        return split(BRACKETS, example)
    whole = {*cells, *others}
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for name, mark in _MARKS.items():
        lists = [cell for cell in cells if mark in cell and len(_parts(cell, mark)) > 1]
        if lists and set(lists).isdisjoint(others):
            # In "Paris, TX" the first part may well be an id.
            if _share_known(lists, mark, whole) >= 0.5 and any(_parts(cell, mark)[-1] in whole for cell in lists):
                sure[mark] = lists[0]
            elif not any(mark in cell for cell in others):
                doubtful[name] = lists[0]
    if sure:
        return split("".join(sure), next(iter(sure.values())))
    for mark in _RARE_MARKS:
        lists = [cell for cell in cells if mark in cell and len(_parts(cell, mark)) > 1]
        if lists and not any(mark in cell for cell in others) and _share_known(lists, mark, set(others)) >= 0.8:
            return split(mark, lists[0])
    for name, example in list(doubtful.items())[:1]:
        if _PLURAL.fullmatch(squeezed(title)) or (name == "semicolon" and not re.search(r"[&(:/]", example)):
            return split(_MARKS[name], example)
        reading.doubt(f"{quoted(example)} is read as one id; if it is a list, say --list-separator {name}")
    return None


def _share_known(lists: Sequence[str], mark: str, ids: set[str]) -> float:
    parts = [part for cell in lists for part in _parts(cell, mark)]
    return sum(part in ids for part in parts) / len(parts)


def _parts(cell: str, separator: str) -> list[str]:
    """``separator`` may be several characters, of which any parts the cell."""
    return [part for part in map(str.strip, re.split(f"[{re.escape(separator)}]", cell)) if part]


def _addresses(cell: str) -> list[str]:
    """Empty unless the whole cell is mail addresses, with or without names."""
    if all(re.fullmatch(_ADDRESS, word) and "<" not in word for word in cell.split()):
        return cell.split()
    found, at = [], 0
    while at < len(cell):
        if not (address := _NAMED_ADDRESS.match(cell, at)):
            return []
        found.append(address[1])
        at = address.end()
    return found


def _items(cell: str) -> list[str]:
    with suppress(ValueError, RecursionError):
        items = json.loads(cell, parse_int=str, parse_float=str)
        if all(isinstance(item, str) for item in items):
            return list(items)
    return [item for groups in _ITEM.findall(cell[1:-1]) if (item := "".join(groups).strip())]
