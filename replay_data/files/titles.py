"""Which column is which, by the titles in a header and by --fields."""

import re
from collections import Counter
from collections.abc import Sequence

from replay_data.files.columns import (
    ColumnDoubt,
    Roles,
    columns_of,
    ends_guessed,
    is_flag,
    kind_of,
    rises,
)
from replay_data.files.ends import Ends, Pair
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
_WORD_FOR = {"weight": "weight", "ts": "time"}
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
        self.is_wide = False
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
            (role, known), titles = next(iter(ends.items())), numbered(header)
            lacking, values = "dst" if role == "src" else "src", self._values(known)
            likely = [at for at in self.free() if values.shared((known, at))] or sorted(values.names - {known})
            flag = self.reading.advice(**{lacking: titles[likely[0]]}) if len(likely) == 1 else ""
            advice = f"Name it too, as in {flag or '--fields'}. The columns are {', '.join(map(quoted, titles[:40]))}"
            raise ColumnDoubt(f"no title says which column is {lacking}", advice)
        fitting = {role: place for role, place in found.items() if self.kind(place) in _KINDS_THAT_FIT.get(role, ())}
        if len(self.free()) - len(fitting) >= 2:
            self.places |= fitting
        if len(ends) == 2 and not self._starts_with_twins():
            self.places |= ends
        else:
            self._guess_ends()
        return False

    def _values(self, *ends: int) -> Ends:
        free = [at for at in self.free() if squeezed(self.header[at]) not in _OTHER_RECIPIENTS]
        return Ends(self.rows, {*free, *ends}, [at for at in (*free, *ends) if self.has_word(at, _IDENTIFIER)])

    def _advice(self, places: tuple[int, ...]) -> str:
        titles, roles = numbered(self.header), ("src", "dst") if len(places) > 1 else ("members",)
        named = {role: titles[at] for role, at in zip(roles, places, strict=True)}
        named |= {"weight": titles[self.places["weight"]]} if "weight" in self.places else {}
        advice = self.reading.advice
        return (advice(**named) or advice(**named | {"weight": ""})) if all(named.values()) else ""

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
            if role not in ("_", "src", "dst", *self.given):
                self.places.setdefault(role, place)
        pair, values = (free[roles.index("src")], free[roles.index("dst")]), self._values()
        if not (are_two_kinds(*(self.header[at] for at in pair)) or self._starts_with_twins() or values.bear_out(pair)):
            if not (only := values.only_pair()):
                raise values.doubt("neither titles nor values tell the columns of the nodes", [pair], self._advice)
            pair, self.is_wide = only, True
        self.places["src"], self.places["dst"] = pair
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
        dated = [at for at in self.free() if self.kind(at) == "date" or "date" in words_of(self.header[at])]
        self._tell_of_unused("ts", "the rows get no times", dated)
        return False

    def _names(self, place: int, role: str) -> bool:
        return any(len(word) > 1 and usual_role(word)[0] == role for word in words_of(self.header[place]))

    def _tell_of_unused(self, role: str, effect: str, places: list[int]) -> None:
        """Another input may use them."""
        places = [] if self.reading.options.mapping.input else [at for at in places if self.columns[at]][:3]
        for place in places:
            title = numbered(self.header)[place]
            if title and (flag := self.reading.advice(**{role: title})):
                return self.reading.doubt(f"{effect}; if {quoted(title)} is the {_WORD_FOR[role]}, say {flag}")
        for place in [at for at in places if self._names(at, role)][:1]:
            example = max(self.columns[place][:20], key=lambda cell: (any_number(cell) is None, "-" in cell))
            self.reading.doubt(f"{effect}, as {quoted(self.header[place])} has values such as {quoted(example)}")
        return None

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
        numbers.sort(key=lambda place: not self._names(place, "weight"))
        if not needs_title:
            is_signed = self.reading.options.signed is not None
            amounts = [place for place in numbers if is_signed or not is_flag(self.columns[place])]
            if self.is_wide:
                amounts = [at for at in amounts if self._names(at, "weight") and "-" not in "".join(self.columns[at])]
            amounts = [] if len(amounts) == 1 and self._describes_an_end(amounts[0]) else amounts
            if len(amounts) == 2 and not {"ts"} & {*self.places, *self.given} and rises(self.columns[amounts[1]]):
                self.places["ts"] = amounts.pop()
            if len(amounts) == 1 and ("ts" in self.places or not rises(self.columns[amounts[0]])):
                self.places["weight"] = amounts[0]
                counting = self.reading.fields_flag(weight="")
                tell = self.reading.doubt if self.free() and not self.is_wide else self.reading.note
                tell(f"{quoted(self.header[amounts[0]])} is taken for the weight; {counting} counts rows")
                return
        titled = [at for at in self.free() if usual_role(self.header[at])[0] == "weight"]
        self._tell_of_unused("weight", "each row counts 1", [at for at in numbers + titled if at in self.free()])

    def _describes_an_end(self, place: int) -> bool:
        """As orig_bytes does beside orig_host and resp_host."""
        src, dst = (set(words_of(self.header[self.places[end]])) for end in ("src", "dst"))
        return bool(src & dst) and not (src ^ dst).isdisjoint(words_of(self.header[place]))

    def check_ends(self) -> None:
        """Stops where the values speak for other ends than the titles do, and tells of other columns of nodes."""
        header, pair = self.header, (self.places["src"], self.places["dst"])
        src, dst = (header[at] for at in pair)
        for title in [title for title in header if squeezed(title) in _OTHER_RECIPIENTS and title != dst][:1]:
            self.reading.doubt(f"{quoted(title)} is not read: only {quoted(dst)} gives edges")
        if self.given.keys() & {"src", "dst"} or are_two_kinds(src, dst) or not self.free():
            return
        values, both = self._values(*pair), f"{quoted(src)} and {quoted(dst)}"
        are_years = all(re.fullmatch(r"(19|20)\d\d", cell) for at in pair for cell in self.columns[at])
        if len(values.names - {*pair}) > 1 and (are_years or {*map(self.kind, pair)} == {"date"}):
            raise values.doubt(f"{both} hold times", [pair], self._advice)
        if finer := None if are_known_ends(src, dst) else self._finer_ends():
            raise values.doubt(f"{both} may only say where the nodes belong", [finer, pair], self._advice)
        titled = [(header.index(one), header.index(other)) for one, other in pairs_of_ends(header)]
        if pair in titled and len(words_of(src)) == len(words_of(dst)):
            # Only another pair can beat a pair, and not one such as source_country, which describes the first.
            rivals = [each for each in titled if not {*words_of(header[each[0]])} & {*words_of(src)}]
        else:
            rivals = [each for each in values.sharing() if {*each} & {*pair} and values.names >= {*each} - {*pair}]
        if not values.shared(pair) and (rivals := list(filter(values.shared, rivals))):
            raise values.doubt(f"{both} have no id in common, and other columns have", [*rivals, pair], self._advice)

    def _finer_ends(self) -> Pair | None:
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
                    return places[0], places[1]
        return None
