"""What the values in a table's first rows say of which two columns are the nodes."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations

from replay_data.files.columns import ColumnDoubt, kind_of
from tracker.events.spelling import EMPTY
from tracker.quoting import quoted

Pair = tuple[int, int]

_MOST_COLUMNS = 60
_MOST_OFFERS = 3
_NUMBERED = re.compile(r"-?\d+(\.0)?|\d{4,}\.\d+")  # a whole number, or as papers of arXiv are


class Ends:
    """``free`` are the columns that have no other role, and ``titled_ids`` those whose titles say that they are ids."""

    def __init__(self, rows: Sequence[Sequence[str]], free: Iterable[int], titled_ids: Collection[int] = ()) -> None:
        self._cells = {at: ["".join(row[at : at + 1]) for row in rows] for at in sorted(free)[:_MOST_COLUMNS]}
        self._ids = {at: Counter(cell for cell in own if cell.lower() not in EMPTY) for at, own in self._cells.items()}
        kinds = {at: kind_of(list(ids)) for at, ids in self._ids.items() if ids}
        self._numbered = {at for at in kinds if all(map(_NUMBERED.fullmatch, self._ids[at]))}
        self.names = {at for at, kind in kinds.items() if kind == "text" or (at in titled_ids and at in self._numbered)}

    def sharing(self, least_share: float = 1 / 3) -> list[Pair]:
        """The pairs that plainly have the same ids, likeliest first. Of ids and their names, only the first."""
        found: dict[tuple[int, ...], Pair] = {}
        for pair in combinations(sorted(self.names | self._numbered), 2):
            if self.shared(pair) >= max(2, max(len(self._ids[at]) for at in pair) * least_share):
                ends, numbers = [cell for at in pair for cell in self._cells[at]], dict[str, int]()
                found.setdefault(tuple(numbers.setdefault(cell, len(numbers)) for cell in ends), pair)
        named = [pair for pair in found.values() if self.names.issuperset(pair)]
        numbered = [pair for pair in found.values() if pair not in named]  # whose ranges may merely overlap
        numbered.sort(key=lambda pair: -(self.shared(pair) ** 2) / self._count(pair))
        return sorted(named, key=lambda pair: -self.shared(pair)) + numbered

    def shared(self, pair: Pair) -> int:
        """A column that mostly copies the other shares nothing."""
        one, other = (self._cells.get(at, []) for at in pair)
        common = len(self._ids.get(pair[0], Counter()).keys() & self._ids.get(pair[1], ()))
        return common if common and 2 * sum(map(str.__eq__, one, other)) <= len(one) else 0

    def bear_out(self, pair: Pair) -> bool:
        """Whether the two share ids, or else are the only ones that can be ids."""
        if len(self._cells) == 2:
            return True
        if not (self.names | self._numbered).issuperset(pair):
            return False
        others = [each for each in self.sharing() if each != pair]
        named = [each for each in others if self.names.issuperset(each)]
        if self.begins_early(pair):
            return False
        if self.shared(pair):  # numbers may do so by chance
            return self.names.issuperset(pair) or all(self._count(each) <= self._count(pair) for each in named)
        fewest = min(len(self._ids[at]) for at in pair)
        has_rival = named or any(set(each).isdisjoint(pair) and self._count(each) > fewest for each in others)
        is_one_thing = self._describes(*pair) and self._describes(*pair[::-1])  # as a cup's id and its name are
        return not (has_rival or (is_one_thing and self.names - {*pair})) and self._stands_out(pair)

    def begins_early(self, pair: Pair) -> bool:
        """Its second shares its ids with a later column instead, so the first may be a row's number or weight."""
        plain = self.sharing()
        return pair not in plain and any(each[0] == pair[1] and self.shared(each) > 2 for each in plain)

    def only_pair(self) -> Pair | None:
        named = [pair for pair in self.sharing() if self.names.issuperset(pair)]
        return named[0] if len(named) == 1 and self._stands_out(named[0]) else None

    def doubt(self, cause: str, first: Sequence[Pair], advice: Callable[[tuple[int, ...]], str]) -> ColumnDoubt:
        """With the likeliest readings that work. One column alone is a list of members."""
        lists = [(at,) for at in sorted(self.names) if self._holds_lists(at)]
        by_recurring = sorted(self.names, key=lambda at: (-self._recurring(at, ()), at))
        others = [at for at in by_recurring[1:] if not self._describes(at, by_recurring[0])]
        richest = tuple(sorted([by_recurring[0], others[0]])) if others else ()
        offers: list[str] = []
        likeliest = dict.fromkeys([*self.sharing(0)[:2], *lists[:2], *first[:-1], richest, first[-1]])
        possible = {at for at in self.names | self._numbered if len(self._ids[at]) > 1}
        for places in [each for each in likeliest if each and possible >= self._ids.keys() & each]:
            if len(offers) < _MOST_OFFERS and (flags := advice(places)):
                rows = list(dict.fromkeys(zip(*(self._cells.get(at, ()) for at in places), strict=False)))[:2]
                offers.append(f"\n  {flags}   as in {'; '.join(' - '.join(map(quoted, row)) for row in rows)}")
        return ColumnDoubt(cause, offers="".join(offers))

    def _stands_out(self, pair: Pair) -> bool:
        """No other column has more ids that come again, unless it only describes one of the two. Where none of an
        end's come again, it may be a key of the rows, and any other column is as likely."""
        least = min(self._recurring(at, pair) for at in pair)
        others = [at for at in self.names.difference(pair) if len(self._ids[at]) > 1]
        rivals = [at for at in others if self._recurring(at, ()) > least or (not least and len(self._cells[at]) > 3)]
        return all(any(self._describes(rival, at) for at in pair) for rival in rivals)

    def _recurring(self, at: int, beside: Sequence[int]) -> int:
        others = [self._ids[other] for other in beside if other != at]
        return sum(count > 1 or any(id in ids for ids in others) for id, count in self._ids[at].items())

    def _describes(self, at: int, other: int) -> bool:
        told = set(zip(self._cells[other], self._cells[at], strict=True))
        return len(told) == len(set(self._cells[other])) < len(self._cells[other])

    def _holds_lists(self, at: int) -> bool:
        return 2 * sum(any(mark in cell for mark in (";", "|", ", ", " and ")) for cell in self._ids[at]) > len(
            self._ids[at]
        )

    def _count(self, pair: Pair) -> int:
        return len(self._ids[pair[0]] | self._ids[pair[1]])
