"""What a table may also mean, told from the structure of its first rows. These notes change nothing."""

from collections.abc import Sequence
from itertools import groupby

from replay_data.files.columns import Roles, columns_of, kind_of
from replay_data.files.lists import ids_in
from replay_data.files.titles import numbered
from replay_data.options import Reading
from tracker.events.usual_names import are_known_ends, names_people
from tracker.quoting import quoted

Rows = Sequence[Sequence[str]]


def tell_of_other_readings(
    header: list[str], rows: Rows, roles: Roles, separators: Sequence[str | None], reading: Reading
) -> None:
    if not header or reading.options.columns or reading.options.mapping.input or len(roles) > len(header):
        return
    titles, mapping = numbered(header), reading.options.mapping
    if "ts" in roles and "until" not in mapping.named:
        _tell_of_ends(titles, rows, roles, reading)
    if not {"src", "dst", "members"} & mapping.named.keys():
        _tell_of_participants(titles, rows, roles, separators, reading)


def _tell_of_ends(titles: list[str], rows: Rows, roles: Roles, reading: Reading) -> None:
    """A further column of times like the first, which can end the rows."""
    columns = columns_of(rows, len(roles))
    kind = kind_of(columns[roles.index("ts")])
    for title, role, column in zip(titles, roles, columns, strict=False) if kind != "number" else ():
        if role == "_" and column and kind_of(column) == kind and (flag := reading.advice(until=title)):
            return reading.doubt(f"{quoted(title)} is not read; {flag} ends each edge at that time")
    return None


def _tell_of_participants(
    titles: list[str], rows: Rows, roles: Roles, separators: Sequence[str | None], reading: Reading
) -> None:
    """Where the two ends have no id in common, one of them may be what the others took part in."""
    places, columns = [roles.index(end) for end in ("src", "dst")], columns_of(rows, len(roles))
    names = [titles[place] for place in places]
    lists = [[ids_in(cell, separators[end]) for cell in columns[place]] for end, place in enumerate(places)]
    ids = [{each for some in listed for each in some} for listed in lists]
    if are_known_ends(*names) or ids[0] & ids[1]:
        return
    for end in (0, 1):
        if any(len(some) > 1 for some in lists[end]) and (flag := reading.advice(members=names[end])):
            reading.note(f"to link those in {quoted(names[end])} with each other instead, say {flag}")
            return
    runs = [len(list(groupby(columns[place]))) for place in places]
    group = min((0, 1), key=lambda end: (names_people(names[end]), runs[end]))
    if len(ids[group]) < len(columns[places[group]]):
        flag = reading.fields_flag(members=names[1 - group], group=names[group])
        reading.note(
            f"to link each {quoted(names[1 - group])} with those of the same {quoted(names[group])}, say {flag}"
        )
