"""How a table is laid out, worked out from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass

from replay_data.files.columns import ColumnDoubt, Roles, roles_given, roles_guessed
from replay_data.files.ends import Ends
from replay_data.files.header import split_header
from replay_data.files.lists import REST_OF_ROW, is_adjacency_list, separators_of
from replay_data.files.other_readings import tell_of_other_readings
from replay_data.files.sample import Row, Sample
from replay_data.files.titles import end_lacking_in_header, numbered, place_of, roles_by_header
from replay_data.options import Reading
from tracker.events.fields import ROLES, FieldMapping, described
from tracker.events.model import Op
from tracker.events.spelling import EMPTY, any_number, is_rounded_id, read_number, without_currency
from tracker.events.usual_names import are_two_kinds
from tracker.quoting import quoted

_KONECT_KINDS_WITHOUT_SIGNS = ("dynamic", "unweighted", "positive", "pos")


@dataclass(frozen=True)
class Layout:
    """The rows begin at byte ``start``. ``exact`` says that a cell beyond the last role is a mistake.

    ``separators`` says how the cells of src and of dst are split into lists. ``time_is_optional`` is for a column
    that only looks like a time. ``has_two_kinds`` says that no id should stand at both ends.
    """

    delimiter: str
    roles: Roles
    header: list[str]
    first_rows: list[Row]
    comment_marks: str
    exact: bool
    decimal: str
    time_unit: str | None
    time_is_optional: bool
    minus_one_deletes: bool
    mapping: FieldMapping
    dst_prefix: str
    separators: tuple[str | None, str | None]
    has_two_kinds: bool
    tested: dict[str, int]  # the column of each name in --where
    is_previewed: bool

    @property
    def start(self) -> int:
        return self.first_rows[0].offset

    @property
    def has_plain_rows(self) -> bool:
        """Whether the compiled scanner can read any row by itself."""
        needs_care = {"clock", "members", "until"} & set(self.roles) or self.is_previewed
        return not (needs_care or any(self.separators)) and self.mapping.op_of("add") is Op.ADD

    def title(self, role: str) -> str:
        place = self.roles.index(role)
        return "".join(numbered(self.header)[place : place + 1]) or f"column {place + 1}"

    def described(self) -> str:
        """The columns that are used, in the manner of --fields."""
        titles = {role: self.title(role) for role in ROLES if role in self.roles}
        if "clock" in self.roles:
            titles["ts"] += f" and {self.title('clock')}"
        shown = {
            role: title if title.isprintable() and len(title) < 60 else quoted(title) for role, title in titles.items()
        }
        return described(shown)


def find_layout(sample: Sample, reading: Reading) -> Layout | None:
    """None if the text has no rows."""
    options, mapping, konect = reading.options, reading.options.mapping, sample.konect
    if not sample.rows:
        return None
    header, rows = split_header(sample, reading)
    if not rows:
        return None
    has_members = mapping.members or "members" in (options.columns or "")
    if max(len(row.cells) for row in rows) < 2 and not has_members:
        message = f"a row needs two nodes, parted by a comma, semicolon, tab or blank: {quoted(rows[0].cells[0])}"
        raise reading.error(message, rows[0].line)
    cells = [row.cells for row in rows]
    if not (header or konect or options.columns or options.list_separator) and is_adjacency_list(cells):
        reading.note("each row is read as a node and its neighbours; --columns overrides this")
        roles: Roles = ("src", "dst")
        separators: tuple[str | None, str | None] = (None, REST_OF_ROW)
        time_is_optional = False
    else:
        roles, time_is_optional = _roles(sample, header, rows, reading)
        roles = tuple("_" if mapping.named.get("ts" if role == "clock" else role) == "" else role for role in roles)
        separators = separators_of(cells, roles, header, reading)
        tell_of_other_readings(header, cells, roles, separators, reading)
    for line, cell in (each for end in ("src", "dst") for each in _column(rows, roles, end)):
        if is_rounded_id(cell):
            raise reading.error(f"the id {quoted(cell)} has lost its last digits as a float: export ids as text", line)
    for row in sample.comments:
        if row.offset > rows[0].offset and len(row.cells) == len(roles) and row.cells[0][1:2].isalnum():
            reading.doubt(f"rows that start with {row.cells[0][0]} are skipped as comments (line {row.line})")
            break
    dst_prefix = mapping.prefixes[1]
    if konect and konect[0] == "bip" and not dst_prefix:
        reading.note("the two sides number their nodes apart, so the second side's ids get the prefix r")
        dst_prefix = "r"
    return Layout(
        sample.delimiter,
        roles,
        header,
        rows,
        comment_marks=sample.comment_marks,
        exact=not (options.columns or konect or REST_OF_ROW in separators),
        decimal=options.decimal or _decimal(rows, roles, sample.delimiter, reading),
        time_unit=options.time_unit or _time_unit(rows, roles, header, reading),
        time_is_optional=time_is_optional,
        minus_one_deletes=bool(konect and konect[1] in _KONECT_KINDS_WITHOUT_SIGNS),
        mapping=mapping,
        dst_prefix=dst_prefix,
        separators=separators,
        has_two_kinds=not (dst_prefix or options.one_sided) and _has_two_kinds(sample, header, roles),
        tested=_tested(header, reading),
        is_previewed=reading.on_record is not None,
    )


def _tested(header: list[str], reading: Reading) -> dict[str, int]:
    tested, wanted = {}, reading.options.mapping.filter
    for name in wanted.names if wanted else ():
        if (place := place_of(name, header)) is None:
            titles = f"the columns are {', '.join(map(quoted, header[:40]))}" if header else "the table has no header"
            raise reading.error(f"--where names {quoted(name)}, and {titles}")
        tested[name] = place
    return tested


def _roles(sample: Sample, header: list[str], rows: list[Row], reading: Reading) -> tuple[Roles, bool]:
    """The roles, and whether the time is optional."""
    width = max(len(row.cells) for row in rows)
    if reading.options.columns:
        roles = roles_given(reading.options.columns)
        if len(roles) > max(width, len(header)):
            raise reading.error(f"--columns names {len(roles)} columns, and the rows have {width}", rows[0].line)
        return roles, False
    if sample.konect and not header:
        return ("src", "dst", "weight", "ts")[:width], False
    if not any(reading.options.mapping.named.values()) and (lacking := end_lacking_in_header(header or rows[0].cells)):
        raise reading.error(f"the header has no column for {lacking}: name the columns with --fields", 1)
    usual_width = max(Counter(len(row.cells) for row in rows).most_common(1)[0][0], len(header))
    cells = [row.cells for row in rows if len(row.cells) <= usual_width + (len(rows) < 20)]
    try:
        if header:
            return roles_by_header(header, cells, reading)
        return _guess(cells, sample.matrix_size is not None, reading), False
    except ColumnDoubt as doubt:
        advice = doubt.advice or _general_advice(header, rows, reading)
        offers = doubt.offers and f"Try one of these:{doubt.offers}\n"
        raise reading.error(f"{doubt}. {offers}{advice}", rows[0].line) from None


def _general_advice(header: list[str], rows: list[Row], reading: Reading) -> str:
    widths = {len(row.cells) for row in rows}
    if len(widths) > 3 and not header:
        other = _or("each lists who took part in one thing", reading.advice(columns="members"))
        return f"The rows have {min(widths)} to {max(widths)} cells: check that each is one edge{other}"
    are_numbers = all(any_number(cell or "0") is not None for row in rows for cell in row.cells[1:])
    other = _or("it is a matrix", reading.advice(matrix=True)) if min(widths) > 3 and are_numbers else ""
    if header:
        return f"Name any of the columns with --fields: {', '.join(map(quoted, header[:40]))}{other}"
    return f"Name the columns with --columns, such as src,dst,weight or src,dst,ts, where _ skips one{other}"


def _or(case: str, flags: str) -> str:
    return flags and f". If {case}, say {flags}"


def _guess(rows: list[list[str]], is_matrix_market: bool, reading: Reading) -> Roles:
    roles = roles_guessed(rows, reading.options.mapping.named, flags_are_weights=is_matrix_market)
    pair = roles.index("src"), roles.index("dst")

    def advice(places: tuple[int, ...]) -> str:
        ends = dict(zip(places, ("src", "dst") if len(places) > 1 else ("members",), strict=True))
        rest = ("_" if at in pair else role for at, role in enumerate(roles))
        return reading.advice(columns=",".join(ends.get(at, role) for at, role in enumerate(rest)))

    free = [at for at, role in enumerate(roles) if role in ("src", "dst", "_")]
    ends = Ends(rows, [at for at, role in enumerate(roles) if at in free or role == "weight"])
    if ends.begins_early(pair) or not Ends(rows, free).bear_out(pair):
        raise ends.doubt("there is no header, and the values do not tell the columns of the nodes", [pair], advice)
    reading.note(f"no header, so the columns are read as {','.join(roles)}; --header or --columns overrides this")
    return roles


def _has_two_kinds(sample: Sample, header: list[str], roles: Roles) -> bool:
    if sample.matrix_size:
        return len(set(sample.matrix_size[:2])) == 2
    titles = dict(zip(roles, header, strict=False))
    return are_two_kinds(titles.get("src", ""), titles.get("dst", ""))


def _column(rows: list[Row], roles: Roles, role: str) -> list[tuple[int, str]]:
    place = roles.index(role) if role in roles else None
    cells = ((row.line, row.cells[place]) for row in rows if place is not None and place < len(row.cells))
    return [(line, cell) for line, cell in cells if cell.lower() not in EMPTY]


def _decimal(rows: list[Row], roles: Roles, delimiter: str, reading: Reading) -> str:
    doubtful = None
    amounts = [(line, without_currency(cell)[0]) for line, cell in _column(rows, roles, "weight")]
    for line, cell in amounts + _column(rows, roles, "ts"):
        as_point, as_comma = read_number(cell, "point"), read_number(cell, "comma")
        if (as_point is None) != (as_comma is None):
            return "point" if as_comma is None else "comma"
        if as_point != as_comma and ("," in cell or delimiter == ";"):
            doubtful = doubtful or (line, cell)
    if doubtful:
        message = f"{quoted(doubtful[1])} could be a fraction or over a thousand: say --decimal point or comma"
        raise reading.error(message, doubtful[0])
    return "point"


def _time_unit(rows: list[Row], roles: Roles, header: list[str], reading: Reading) -> str | None:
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
    reading.summary.may_count_years |= all(re.fullmatch(r"1[5-9]\d\d|20\d\d", cell) for _, cell in cells)
    has_fractions = any(number % 1 for number in numbers)
    if ("date" in title or has_fractions) and min(numbers) > 20_000 and max(numbers) < 80_000:
        message = f"the date {quoted(example)} could be a spreadsheet's day or seconds: say --time-unit excel or s"
        raise reading.error(message, line)
    return None
