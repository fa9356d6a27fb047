"""Which column is which: from --columns, from a header, or from the look of the values."""

from collections.abc import Sequence
from itertools import pairwise, zip_longest

from replay_data.errors import SourceError
from replay_data.files.cells import EMPTY, any_number, is_date
from tracker.events.usual_names import OP_WORDS, squeezed, usual_role
from tracker.quoting import quoted

Roles = tuple[str, ...]

# Unix seconds have been above this since 1973, and few weights are.
_LOOKS_LIKE_UNIX_TIME = 1e8
_SOCIOPATTERNS_STEP = 20


class ColumnDoubt(ValueError):
    """The values could be read in more than one way."""


def roles_given(columns: str) -> Roles:
    words = [word.strip() for word in columns.split(",")]
    roles = tuple("_" if word in ("_", "") else usual_role(word)[0] for word in words)
    for word, role in zip(words, roles, strict=True):
        if role == "_" and word not in ("_", ""):
            raise SourceError(f"--columns has {quoted(word)}: the names are src, dst, weight, ts, op and _")
        if role != "_" and roles.count(role) > 1:
            raise SourceError(f"--columns names {role} twice")
    if not {"src", "dst"} <= set(roles):
        raise SourceError("--columns must name src and dst")
    return roles


def roles_in_header(cells: Sequence[str]) -> Roles | None:
    """None unless the row names both ends of an edge."""
    found = [usual_role(cell) for cell in cells]
    roles = ["_"] * len(cells)
    for place in sorted(range(len(cells)), key=lambda place: found[place][1]):
        if found[place][0] not in roles:
            roles[place] = found[place][0]
    words = [squeezed(cell) for cell in cells]
    if "date" in words and "time" in words and roles[words.index("date")] == "ts":
        roles[words.index("time")] = "clock"
    return tuple(roles) if {"src", "dst"} <= set(roles) else None


def end_lacking_in_header(cells: Sequence[str]) -> str | None:
    """For a row of nothing but known titles, one end of an edge among them."""
    roles = {usual_role(cell)[0] if len(cell) > 1 else "_" for cell in cells}
    lacking = {"src", "dst"} - roles
    return lacking.pop() if len(lacking) == 1 < len(roles) and "_" not in roles else None


def roles_guessed(rows: Sequence[Sequence[str]]) -> Roles:
    columns = [[cell for cell in cells if cell.lower() not in EMPTY] for cells in zip_longest(*rows, fillvalue="")]
    kinds = [_kind(column) for column in columns]
    roles = ["_"] * len(columns)
    if len(columns) > 2:
        if "op" in kinds:
            roles[kinds.index("op")] = "op"
        first = roles.index("_")
        others = [place for place in range(first + 1, len(roles)) if roles[place] == "_"]
        if len(others) >= 2 and _leads_with_time(columns[first], kinds[first], [kinds[p] for p in others[:2]]):
            roles[first] = "ts"
    for end in ("src", "dst"):
        roles[roles.index("_")] = end
    rest = [place for place, role in enumerate(roles) if role == "_"]
    times = [place for place in rest if kinds[place] in ("date", "unix")]
    numbers = [place for place in rest if kinds[place] == "number"]
    if "ts" in roles and len(rest) == 2:  # SocioPatterns: the classes of the two people
        return tuple(roles)
    if any("weight" in cell for place in rest for cell in columns[place][:1]):
        raise ColumnDoubt("the weights stand inside attributes; write them as a column of their own")
    if not times and len(numbers) == 2 and "ts" not in roles and _rises(columns[numbers[1]]):
        times, numbers = numbers[1:], numbers[:1]
    if len(times) + ("ts" in roles) > 1 or len(numbers) > 1:
        raise ColumnDoubt("several columns could be the weight or the time")
    for place in times:
        roles[place] = "ts"
    for place in numbers:
        if "ts" not in roles and _rises(columns[place]):
            raise ColumnDoubt(f"column {place + 1} keeps rising, so it could be a time or a weight")
        if place == 2 and _could_be_an_end(*columns[:3]):
            raise ColumnDoubt("columns 2 and 3 hold the same values, so column 1 could be a time or a row number")
        roles[place] = "weight"
    if len(columns) > 2 and kinds[:3] == ["number", "text", "text"] and roles[0] == "src":
        raise ColumnDoubt("column 1 could be a node, a time or a row number")
    return tuple(roles)


def is_unknown_header(first: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Words, where all the rows below have numbers or dates."""
    if not rows or any(any_number(cell) is not None or is_date(cell) for cell in first):
        return False
    kinds = [_kind([cell for cell in cells if cell]) for cells in zip_longest(*rows, fillvalue="")]
    typed = [
        kind in ("number", "unix", "date") and cell.lower() not in EMPTY
        for kind, cell in zip(kinds, first, strict=False)
    ]
    return any(typed[2:]) or (len(typed) >= 2 and all(typed[:2]) and len(rows) >= 2)


def _kind(values: Sequence[str]) -> str:
    """By nine values in ten, so that one bad cell is reported as bad and does not hide its column."""
    enough = 0.9 * len(values) if len(values) > 20 else len(values) / 2 + 0.1
    numbers = [number for number in map(any_number, values) if number is not None]
    if len(numbers) >= enough:
        known = [number for number in numbers if number != 0]
        return "unix" if known and min(known) >= _LOOKS_LIKE_UNIX_TIME else "number"
    if sum(value.lower() in OP_WORDS for value in values) >= enough:
        return "op"
    return "date" if 2 * sum(map(is_date, values[:20])) > len(values[:20]) else "text"


def _numbers(values: Sequence[str]) -> list[float]:
    return [number for number in map(any_number, values) if number is not None]


def _rises(values: Sequence[str]) -> bool:
    numbers = _numbers(values)
    falls = sum(later < earlier for earlier, later in pairwise(numbers))
    return len(set(numbers)) >= 8 and falls <= len(numbers) / 50


def _leads_with_time(values: Sequence[str], kind: str, following: Sequence[str]) -> bool:
    if kind in ("date", "unix"):
        return following[0] != kind
    numbers = _numbers(values)
    in_steps = all(number % _SOCIOPATTERNS_STEP == 0 for number in numbers) and numbers == sorted(numbers)
    return kind == "number" and in_steps and len(set(numbers)) > 1 and following[0] == following[1]


def _could_be_an_end(first: Sequence[str], second: Sequence[str], third: Sequence[str]) -> bool:
    ends = set(second)
    return _rises(first) and len(ends & set(third)) > len(ends) / 2 > 2 * len(ends & set(first))
