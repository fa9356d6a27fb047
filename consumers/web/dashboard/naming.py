"""Whom a group is called after. That follows from the history and the time alone."""

from bisect import bisect_right
from dataclasses import dataclass, field

from consumers.storage.past import Past

NAMESAKES = 2
_MOST_KEPT = 200_000


@dataclass
class _Names:
    """A community's, each with the seq and the time of the change that brought it."""

    seqs: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    namesakes: list[list[str]] = field(default_factory=list)
    checked: int = -1


class Naming:
    """At its birth a community is called after its two strongest members, and anew at a change that finds both gone."""

    def __init__(self) -> None:
        self._names: dict[int, _Names] = {}
        self._seqs = 0, 0

    def follow(self, oldest_seq: int, last_seq: int) -> None:
        """Those of the changes that the history has."""
        if oldest_seq != self._seqs[0] or len(self._names) > _MOST_KEPT:
            self._names = {}
        self._seqs = oldest_seq, last_seq

    def namesakes(self, past: Past, community: int, at: float | None) -> list[str] | None:
        """None if it has never been reported. Before its birth it has its first name."""
        names = self._names.setdefault(community, _Names())
        while names.checked < self._seqs[1]:
            after, former = max([names.checked, *names.seqs[-1:]]), names.namesakes[-1:] or [[]]
            if (found := past.listing_without(community, former[0], after, NAMESAKES)) is None:
                names.checked = self._seqs[1]
            else:
                names.seqs.append(found[0])
                names.times.append(found[1])
                names.namesakes.append(found[2])
        if not names.namesakes:
            return None
        return names.namesakes[-1 if at is None else max(bisect_right(names.times, at) - 1, 0)]
