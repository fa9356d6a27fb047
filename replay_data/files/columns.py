"""Which column is which: from --columns, or from the look of the values."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise, zip_longest

from replay_data.errors import SourceError
from tracker.events.spelling import EMPTY, any_number, is_date
from tracker.events.usual_names import OP_WORDS, usual_role
from tracker.quoting import quoted

Roles = tuple[str, ...]

# Unix seconds have been above this since 1973, and few weights are.
_LOOKS_LIKE_UNIX_TIME = 1e8
_SOCIOPATTERNS_STEP = 20
_ARROW = re.compile(r"<?[-=]+>?|[→↔]")


class ColumnDoubt(ValueError):
    """The values could be read in more than one way. ``advice`` is for a doubt that has a cure of its own."""

    def __init__(self, cause: str, advice: str | None = None, offers: str = "") -> None:
        super().__init__(cause)
        self.advice, self.offers = advice, offers


def roles_given(columns: str) -> Roles:
    words = [word.strip() for word in columns.split(",")]
    roles = tuple(word if word in ("_", "members", "until") else usual_role(word)[0] for word in words)
    for word, role in zip(words, roles, strict=True):
        if role == "_" and word not in ("_", ""):
            raise SourceError(
                f"--columns has {quoted(word)}: the names are src, dst, weight, ts, op, until, members and _"
            )
        if role != "_" and roles.count(role) > 1:
            raise SourceError(f"--columns names {role} twice")
    if set(roles) & {"src", "dst", "members"} not in ({"src", "dst"}, {"members"}):
        raise SourceError("--columns must name src and dst, or else members")
    return roles


def columns_of(rows: Sequence[Sequence[str]], width: int = 0) -> list[list[str]]:
    """Each column's values, without the empty ones."""
    columns = [[cell for cell in cells if cell.lower() not in EMPTY] for cells in zip_longest(*rows, fillvalue="")]
    return columns + [[] for _ in range(width - len(columns))]


def ends_guessed(columns: Sequence[Sequence[str]], kinds: Sequence[str]) -> list[str]:
    """The first two columns, unless an op or a time stands before them."""
    roles = ["_"] * len(columns)
    if len(columns) > 2:
        if "op" in kinds:
            roles[kinds.index("op")] = "op"
        first = roles.index("_")
        others = [place for place in range(first + 1, len(roles)) if roles[place] == "_"]
        if len(others) >= 2 and _leads_with_time(columns[first], kinds[first], [kinds[p] for p in others[:2]]):
            roles[first] = "ts"
    if roles.count("_") < 2:
        raise ColumnDoubt("the columns of the two nodes cannot be told")
    if roles[:3] == ["_"] * 3 and columns[1] and all(map(_ARROW.fullmatch, columns[1])):
        return ["src", "_", "dst", *roles[3:]]
    for end in ("src", "dst"):
        roles[roles.index("_")] = end
    if roles[:3] == ["src", "dst", "_"] and list(kinds[:3]) == ["number", "text", "text"]:
        raise ColumnDoubt("the first column could be a node, a time or a row number")
    return roles


def roles_guessed(rows: Sequence[Sequence[str]], unused: Collection[str], flags_are_weights: bool) -> Roles:
    """For a table without a header. The ``unused`` roles are not looked for."""
    columns = columns_of(rows)
    kinds = [kind_of(column) for column in columns]
    roles = ends_guessed(columns, kinds)
    rest = [place for place, role in enumerate(roles) if role == "_"]
    times = [place for place in rest if kinds[place] in ("date", "unix")]
    numbers = [place for place in rest if kinds[place] == "number" and "weight" not in unused]
    if "ts" in roles and len(rest) == 2:  # SocioPatterns: the classes of the two people
        return tuple(roles)
    if "weight" not in unused and any(re.search(r"weight\W*[:=]", "".join(columns[place][:1])) for place in rest):
        raise ColumnDoubt(
            "the weights stand inside attributes, where they cannot be read",
            "Write them as a column of their own, or go without them: --columns src,dst",
        )
    if not times and len(numbers) == 2 and "ts" not in roles and rises(columns[numbers[1]]):
        times, numbers = numbers[1:], numbers[:1]
    if len(times) + ("ts" in roles) > 1 or len(numbers) > 1:
        raise ColumnDoubt("several columns could be the weight or the time")
    for place in times:
        roles[place] = "ts"
    for place in numbers:
        if "ts" not in roles and rises(columns[place]):
            raise ColumnDoubt(f"column {place + 1} keeps rising, so it could be a time or a weight")
        roles[place] = "weight"
        if not flags_are_weights and set(_numbers(columns[place])) == {0, 1}:
            weighted = ",".join(roles)
            raise ColumnDoubt(
                f"column {place + 1} holds only 0 and 1, so it could be a weight or a yes and no",
                f"--columns {weighted.replace('weight', '_')} reads every row, and --columns {weighted} those with 1",
            )

    return tuple(roles)


def is_flag(values: Sequence[str]) -> bool:
    """A yes and no, or a sign."""
    return set(_numbers(values)) <= {-1, 0, 1}


def kind_of(values: Sequence[str]) -> str:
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


def rises(values: Sequence[str]) -> bool:
    numbers = _numbers(values)
    falls = sum(later < earlier for earlier, later in pairwise(numbers))
    return len(set(numbers)) >= 8 and falls <= len(numbers) / 50


def _leads_with_time(values: Sequence[str], kind: str, following: Sequence[str]) -> bool:
    if kind in ("date", "unix"):
        return following[0] != kind
    numbers = _numbers(values)
    in_steps = all(number % _SOCIOPATTERNS_STEP == 0 for number in numbers) and numbers == sorted(numbers)
    return kind == "number" and in_steps and len(set(numbers)) > 1 and following[0] == following[1]
