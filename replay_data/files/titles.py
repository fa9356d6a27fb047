"""Which column is which, by the titles in a header and by --fields."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

from replay_data.files.columns import (
    ColumnDoubt,
    Roles,
    columns_of,
    ends_guessed,
    is_flag,
    kind_of,
    likelier_ends,
    rises,
)
from replay_data.options import Reading
from tracker.events.fields import FieldMapping
from tracker.events.spelling import any_number
from tracker.events.usual_names import (
    are_known_ends,
    are_two_kinds,
    names_a_time,
    pairs_of_ends,
    squeezed,
    usual_role,
    usual_roles,
    words_of,
)
from tracker.quoting import quoted

_KINDS_THAT_FIT = {"weight": ("number", "unix"), "ts": ("number", "unix", "date"), "op": ("op",)}
_ROW_NUMBER = re.compile(r"|index|idx|unnamed0|row(id|num|number)?|edgeid|indexlevel0")
_IDENTIFIER = re.compile(r"(?!.*[al]id)\w*id|no|key|code|zip|phone|hash|account")
_NO_AMOUNT = re.compile(r"type|kind|class|category|label|status|flag|is|has|age|port|index|step|month|layer|group")
_NO_EVENT_TIME = re.compile(r"birth.*|born|dob|expir.*|due|joined|signup|registered|registration")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_WHAT_HAPPENED = re.compile(r"event|type|action|relation|kind")
# May 2033. A larger number in a column without a telling title is likelier an account or a telephone.
_LATEST_GUESSED_TIME = 2e9
_OTHER_RECIPIENTS = ("cc", "bcc")


def roles_in_header(cells: Sequence[str]) -> Roles | None:
    """None unless the row names both ends of an edge."""
    places = {role: cells.index(title) for role, title in usual_roles(cells).items()}
    return _as_roles(places, cells) if {"src", "dst"} <= places.keys() else None


def is_named_header(cells: Sequence[str], mapping: FieldMapping) -> bool:
    """Whether the row has all the titles that --fields names, or without any, the usual ones."""
    named = [name for name in mapping.named.values() if name]
    if named:
        return (len(cells) > 1 or bool(mapping.members)) and all(place_of(name, cells) is not None for name in named)
    return roles_in_header(cells) is not None


def place_of(name: str, titles: Sequence[str]) -> int | None:
    """The column of this title; failing that, the only one that differs from it just in case and signs."""
    name, titles = name.replace("\\.", "."), numbered(titles)
    if name in titles:
        return titles.index(name)
    alike = [place for place, title in enumerate(titles) if squeezed(name) and squeezed(title) == squeezed(name)]
    return alike[0] if len(alike) == 1 else None


def numbered(titles: Sequence[str]) -> list[str]:
    """A second Account is Account.1, as pandas has it."""
    seen: Counter[str] = Counter()
    return [f"{title}.{count}" if (count := _counted(seen, title)) and title else title for title in titles]


def _counted(seen: Counter[str], title: str) -> int:
    seen[title] += 1
    return seen[title] - 1


def end_lacking_in_header(cells: Sequence[str]) -> str | None:
    """For a row of nothing but known titles, one end of an edge among them."""
    roles = {usual_role(cell)[0] if len(cell) > 1 else "_" for cell in cells}
    lacking = {"src", "dst"} - roles
    return lacking.pop() if len(lacking) == 1 < len(roles) and "_" not in roles else None


def roles_by_header(header: list[str], rows: list[list[str]], reading: Reading) -> tuple[Roles, bool]:
    """The roles, and whether the time is optional: a column that no usual title names, in a table that has them.

    Where the ends are given or have usual titles, only a title makes a column the weight. In other tables the
    values may too.
    """
    table = _Table(header, rows, reading)
    has_usual_titles = table.place_ends()
    time_is_optional = table.place_time(needs_title=has_usual_titles) and has_usual_titles
    table.place_weight(needs_title=has_usual_titles)
    if "members" not in table.places:
        table.check_ends()
    return _as_roles(table.places, table.header), time_is_optional


def _as_roles(places: dict[str, int], header: Sequence[str]) -> Roles:
    roles = ["_"] * len(header)
    for role, place in places.items():
        roles[place] = role
    words = [squeezed(cell) for cell in header]
    if "date" in words and "time" in words and (roles[words.index("date")], roles[words.index("time")]) == ("ts", "_"):
        roles[words.index("time")] = "clock"
    return tuple(roles)


class _Table:
    """``places`` gathers the column of each role."""

    def __init__(self, header: list[str], rows: list[list[str]], reading: Reading) -> None:
        self.reading, self.rows = reading, rows
        self.given = reading.options.mapping.named
        named = {role: place_of(name, header) for role, name in self.given.items() if name}
        self.places = {role: place for role, place in named.items() if place is not None}
        self.header = header
        self.columns = columns_of(rows, len(header))
        self._kinds: dict[int, str] = {}

    def kind(self, place: int) -> str:
        if place not in self._kinds:
            self._kinds[place] = kind_of(self.columns[place])
        return self._kinds[place]

    def free(self) -> list[int]:
        return [place for place in range(len(self.header)) if place not in self.places.values()]

    def has_word(self, place: int, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words_of(self.header[place])))

    def place_ends(self) -> bool:
        """Also places the roles that have usual titles. Returns whether the ends are given or have such titles."""
        header = self.header
        usual = usual_roles([header[place] for place in self.free()], without=self.given)
        if "members" in self.places:
            self.places |= {role: header.index(title) for role, title in usual.items() if role not in ("src", "dst")}
            return True
        for pair in reversed(pairs_of_ends(header)):
            for end, other, mine, theirs in (("src", "dst", *pair), ("dst", "src", *pair[::-1])):
                if self.places.get(end) == header.index(mine) and other not in self.given:
                    usual = {role: title for role, title in usual.items() if title != theirs} | {other: theirs}
        found = {role: header.index(title) for role, title in usual.items()}
        found = {role: place for role, place in found.items() if place not in self.places.values()}
        ends = {role: place for role, place in (found | self.places).items() if role in ("src", "dst")}
        is_given = bool(self.given.keys() & {"src", "dst"})
        if len(ends) == 2 and (is_given or are_known_ends(header[ends["src"]], header[ends["dst"]])):
            self.places |= found
            return True
        if is_given:
            lacking = "dst" if "src" in ends else "src"
            raise ColumnDoubt(f"no title says which column is {lacking}", self._advice_on_end(lacking, *ends.values()))
        fitting = {role: place for role, place in found.items() if self.kind(place) in _KINDS_THAT_FIT.get(role, ())}
        if len(self.free()) - len(fitting) >= 2:
            self.places |= fitting
        if len(ends) == 2 and not self._starts_with_twins():
            self.places |= ends
        else:
            self._guess_ends()
        return False

    def _advice_on_end(self, lacking: str, other: int) -> str:
        """The column with the same ids as the other end, or the only one that could be an end."""
        free = [
            place for place in self.free() if self.kind(place) in ("text", self.kind(other)) and self.columns[place]
        ]
        sharing = [place for place in free if not set(self.columns[place]).isdisjoint(self.columns[other])]
        titles = numbered(self.header)
        if len(sharing or free) == 1:
            return f"Name it too, as in {self.reading.fields_flag(**{lacking: titles[(sharing or free)[0]]})}"
        return f"Name it in --fields too. The columns are {', '.join(map(quoted, titles[:40]))}"

    def _starts_with_twins(self) -> bool:
        """Titles such as u1 and u2."""
        first, second = (words_of(title) for title in self.header[:2])
        return first[:-1] == second[:-1] and (*first[-1:], *second[-1:]) in (("1", "2"), ("a", "b"))

    def _is_verb_between_ids(self, first: int, second: int, third: int) -> bool:
        """As in visitor_id, event, item_id."""
        is_titled_id = [self.has_word(place, _IDENTIFIER) for place in (first, second, third)]
        return is_titled_id == [True, False, True] and self.has_word(second, _WHAT_HAPPENED)

    def _guess_ends(self) -> None:
        free = self.free()
        free = free[len(free) > 2 and bool(_ROW_NUMBER.fullmatch(squeezed(self.header[free[0]]))) :]
        if len(free) > 2 and self._is_verb_between_ids(*free[:3]):
            del free[1]
        if len(free) > 2 and are_two_kinds(self.header[free[0]], self.header[free[1]]):
            free = free[:2]
        kinds, first = [self.kind(place) for place in free], self.columns[free[0]]
        if len(free) > 3 and kinds[0] == "text" and set(kinds[1:]) == {"number"} and len(set(first)) == len(first):
            raise ColumnDoubt("a row has one name and many numbers, so it may not be one edge")
        roles = ends_guessed([self.columns[place] for place in free], kinds)
        for role, place in zip(roles, free, strict=True):
            if role != "_" and role not in self.given:
                self.places.setdefault(role, place)
        src, dst = (self.header[self.places[end]] for end in ("src", "dst"))
        self.reading.note(f"{quoted(src)} and {quoted(dst)} are taken for the nodes; --fields overrides this")
        sources, targets = (set(self.columns[self.places[end]]) for end in ("src", "dst"))
        are_numbers = self.kind(self.places["src"]) == self.kind(self.places["dst"]) == "number"
        options = self.reading.options
        is_settled = options.mapping.two_sided or options.one_sided or are_two_kinds(src, dst)
        if are_numbers and sources & targets and not (is_settled or self._starts_with_twins()):
            self.reading.note("an id in both is one node; if they are different kinds of things, say --two-sided")

    def place_time(self, needs_title: bool) -> bool:
        """Returns whether it chose a column by its values."""
        if "ts" in self.places or "ts" in self.given:
            return False
        free = [place for place in self.free() if not self.has_word(place, _NO_EVENT_TIME)]
        free.sort(key=lambda place: (not names_a_time(self.header[place]), "end" in self.header[place].lower()))
        for place in free:
            is_titled = names_a_time(self.header[place])
            may_be_numbers = is_titled or not (needs_title or self.has_word(place, _IDENTIFIER))
            if self._holds_dates(place, is_titled) or (may_be_numbers and self._holds_numbered_times(place)):
                self.places["ts"] = place
                return True
        for title in [self.header[place] for place in free if "date" in words_of(self.header[place])][:1]:
            flag = self.reading.fields_flag(ts=title)
            self.reading.note(f"the rows get no times, as {quoted(title)} does not read as dates; {flag} says why")
        return False

    def _holds_dates(self, place: int, is_titled: bool) -> bool:
        # A version such as 1.2.10 reads as a date too.
        return self.kind(place) == "date" and (is_titled or bool(re.search(r"\d{4}|\d/\d|:", self.columns[place][0])))

    def _holds_numbered_times(self, place: int) -> bool:
        values = self.columns[place]
        if values and names_a_time(self.header[place]) and all(map(_COMPACT_DATE.fullmatch, values)):
            return True
        if self.kind(place) != "unix" or "e" in values[0].lower():
            return False
        seconds = any_number(values[0]) or 0
        while seconds >= 1e11:  # milliseconds, or finer
            seconds /= 1000
        return seconds <= _LATEST_GUESSED_TIME

    def place_weight(self, needs_title: bool) -> None:
        if "weight" in self.places or "weight" in self.given:
            return
        numbers = [
            place
            for place in self.free()
            if self.kind(place) == "number"
            and not (self.has_word(place, _IDENTIFIER) or self.has_word(place, _NO_AMOUNT))
            and not (_ROW_NUMBER.fullmatch(squeezed(self.header[place])) or usual_role(self.header[place])[0] == "ts")
        ]
        numbers.sort(
            key=lambda place: not any(usual_role(word)[0] == "weight" for word in words_of(self.header[place]))
        )
        if not needs_title:
            is_signed = self.reading.options.signed is not None
            amounts = [place for place in numbers if is_signed or not is_flag(self.columns[place])]
            amounts = [] if len(amounts) == 1 and self._describes_an_end(amounts[0]) else amounts
            if len(amounts) == 2 and not {"ts"} & {*self.places, *self.given} and rises(self.columns[amounts[1]]):
                self.places["ts"] = amounts.pop()
            if len(amounts) == 1 and ("ts" in self.places or not rises(self.columns[amounts[0]])):
                self.places["weight"] = amounts[0]
                counting = self.reading.fields_flag(weight="")
                self.reading.note(f"{quoted(self.header[amounts[0]])} is taken for the weight; {counting} counts rows")
                return
        unused = [] if self.reading.options.mapping.input else [place for place in numbers if place in self.free()]
        for title in [self.header[place] for place in unused][:1]:
            flag = self.reading.fields_flag(weight=title)
            self.reading.note(f"each row counts 1; if {quoted(title)} is the weight, say {flag}")

    def _describes_an_end(self, place: int) -> bool:
        """As orig_bytes does beside orig_host and resp_host."""
        src, dst = (set(words_of(self.header[self.places[end]])) for end in ("src", "dst"))
        return bool(src & dst) and not (src ^ dst).isdisjoint(words_of(self.header[place]))

    def check_ends(self) -> None:
        """Stops where the values speak for other ends than the titles do, and tells of other columns of nodes."""
        header, flag = self.header, self.reading.fields_flag
        src, dst = header[self.places["src"]], header[self.places["dst"]]
        for title in [title for title in header if squeezed(title) in _OTHER_RECIPIENTS and title != dst][:1]:
            self.reading.note(f"{quoted(title)} is not read: only {quoted(dst)} gives edges")
        if self.given.keys() & {"src", "dst"} or are_two_kinds(src, dst):
            return
        if finer := None if are_known_ends(src, dst) else self._finer_ends():
            flag = partial(flag, weight=header[self.places["weight"]]) if "weight" in self.places else flag
            raise ColumnDoubt(
                f"{quoted(src)} and {quoted(dst)} may only say where {quoted(finer[0])} and {quoted(finer[1])} belong",
                f"Say which are the nodes: {flag(src=finer[0], dst=finer[1])} or {flag(src=src, dst=dst)}",
            )
        if likelier := self._likelier_ends(src, dst):
            first, second = likelier
            raise ColumnDoubt(
                f"{quoted(first)} and {quoted(second)} hold the same ids, and {quoted(src)} and {quoted(dst)} do not",
                f"Say which are the nodes: {flag(src=first, dst=second)} or {flag(src=src, dst=dst)}",
            )

    def _finer_ends(self) -> tuple[str, str] | None:
        """Two other columns that belong together and share ids, each of which tells an end, as accounts tell banks."""
        titles, ends = numbered(self.header), (self.places["src"], self.places["dst"])
        twins = [(title, f"{title}.1") for title in titles if f"{title}.1" in titles]
        for pair in twins + pairs_of_ends(titles):
            places = [titles.index(title) for title in pair]
            first, second = (set(self.columns[place]) for place in places)
            if set(places) <= set(self.free()) and (first & second or pair in twins):
                told = {
                    (row[fine], row[end])
                    for row in self.rows
                    for fine, end in zip(places, ends, strict=True)
                    if len(row) > max(fine, end)
                }
                if 0.9 * len(told) <= len(first | second) >= 1.5 * len({end for _, end in told}):
                    return pair
        return None

    def _likelier_ends(self, src: str, dst: str) -> tuple[str, str] | None:
        header, pairs = self.header, pairs_of_ends(self.header)
        if (src, dst) in pairs and len(words_of(src)) == len(words_of(dst)):
            # Only another pair can beat a pair, and not one such as source_country, which describes the first.
            others = [pair for pair in pairs if not {*words_of(pair[0])} & {*words_of(src)} and self._share_ids(*pair)]
            return others[0] if others and not self._share_ids(src, dst) else None
        has_text_end = "text" in (self.kind(self.places["src"]), self.kind(self.places["dst"]))
        rivals = [
            place
            for place in self.free()
            if squeezed(header[place]) not in _OTHER_RECIPIENTS
            and (self.kind(place) == "text" or (has_text_end and self.has_word(place, _IDENTIFIER)))
        ]
        other = likelier_ends(self.rows, _as_roles(self.places, header), rivals)
        return (header[other.index("src")], header[other.index("dst")]) if other else None

    def _share_ids(self, first: str, second: str) -> bool:
        return not set(self.columns[self.header.index(first)]).isdisjoint(self.columns[self.header.index(second)])
