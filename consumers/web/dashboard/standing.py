"""Who is at home where at one time, with the communities in order of size."""

from collections.abc import Mapping
from functools import cached_property

from sortedcontainers import SortedList


class Standing:
    """A move costs a logarithm of the number of communities, and so does finding a page of the ranking."""

    def __init__(self, homes: Mapping[str, int]) -> None:
        self.homes = dict(homes)
        self.members: dict[int, set[str]] = {}
        for node, home in homes.items():
            self.members.setdefault(home, set()).add(node)

    @cached_property
    def ranking(self) -> "SortedList[tuple[int, int]]":
        return SortedList((-len(members), community) for community, members in self.members.items())

    def move(self, node: str, to: int | None) -> None:
        if (home := self.homes.pop(node, None)) is not None:
            self._toggle(home, node)
        if to is not None:
            self.homes[node] = to
            self._toggle(to, node)

    def count_from(self, size: int) -> int:
        return self.ranking.bisect_left((1 - size, -1))

    def _toggle(self, community: int, node: str) -> None:
        members, is_ranked = self.members.pop(community, set()), "ranking" in vars(self)
        if is_ranked:
            self.ranking.discard((-len(members), community))
        members ^= {node}
        if members:
            self.members[community] = members
            if is_ranked:
                self.ranking.add((-len(members), community))
