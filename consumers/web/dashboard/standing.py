"""Who is at home where at one time, with the communities in order of size."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from sortedcontainers import SortedList

from consumers.web.labels import Label, Labeller

FLOW_ENDS = 10
FLOW_NODES = 30


class Standing:
    """A move costs a logarithm of the number of communities, and so does finding a page of the ranking."""

    def __init__(self, homes: Mapping[str, int]) -> None:
        self.homes = dict(homes)
        self.members: dict[int, set[str]] = {}
        for node, home in homes.items():
            self.members.setdefault(home, set()).add(node)
        self._labels: dict[int, Label] = {}

    @cached_property
    def ranking(self) -> "SortedList[tuple[int, int]]":
        return SortedList((-len(members), community) for community, members in self.members.items())

    def move(self, node: str, to: int | None) -> None:
        if (home := self.homes.pop(node, None)) is not None:
            self._toggle(home, node)
        if to is not None:
            self.homes[node] = to
            self._toggle(to, node)

    def label(self, community: int, name: Callable[[int, set[str]], Label]) -> Label:
        if community not in self._labels:
            self._labels[community] = name(community, self.members[community])
        return self._labels[community]

    def count_from(self, size: int) -> int:
        return self.ranking.bisect_left((1 - size, -1))

    def _toggle(self, community: int, node: str) -> None:
        members, is_ranked = self.members.pop(community, set()), "ranking" in vars(self)
        if is_ranked:
            self.ranking.discard((-len(members), community))
        self._labels.pop(community, None)
        members ^= {node}
        if members:
            self.members[community] = members
            if is_ranked:
                self.ranking.add((-len(members), community))


def flows_between(before: Standing, after: Standing, nodes: list[str], labeller: Labeller) -> list[dict[str, Any]]:
    """An end is a community, None for no home, or "other" for all but the largest few."""
    ends: list[list[int | str | None]] = []
    for standing in (before, after):
        homes = list(map(standing.homes.get, nodes))
        sizes = Counter(home for home in homes if home is not None)
        kept = {None, *sorted(sizes, key=lambda home: (-sizes[home], home))[:FLOW_ENDS]}
        ends.append([home if home in kept else "other" for home in homes])
    grouped: dict[tuple[object, object], list[str]] = {}
    for node, source, target in zip(nodes, *ends, strict=True):
        grouped.setdefault((source, target), []).append(node)
    return [
        {"from": source, "to": target, "count": len(some), "nodes": list(map(labeller.named, some[:FLOW_NODES]))}
        for (source, target), some in sorted(grouped.items(), key=lambda pair: -len(pair[1]))
    ]
