"""Communities as unions of basic ones, and the pool from which they are merged by homology."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import chain

from tracker.static.amsc_paper.neighbourhoods import Link

# Whether a node points to any of some nodes.
PointsInto = Callable[[int, set[int]], bool]


class Communities:
    """A basic community is known by its stable link, and a community by a number."""

    def __init__(self) -> None:
        self.basic: dict[Link, set[int]] = {}
        self.owner: dict[Link, int] = {}
        self.links: dict[int, set[Link]] = {}
        self.members: dict[int, dict[int, int]] = {}  # with how many of its basic communities hold each
        self.basic_of: defaultdict[int, set[Link]] = defaultdict(set)
        self.of_node: defaultdict[int, set[int]] = defaultdict(set)
        self.pool: set[int] = set()
        self._last = 0

    def are_together(self, one: int, other: int) -> bool:
        """In one basic community."""
        return not self.basic_of[one].isdisjoint(self.basic_of[other])

    def add(self, link: Link, nodes: Iterable[int], community: int | None = None) -> None:
        """Without a ``community`` it joins the pool."""
        if community is None:
            community = self._last = self._last + 1
            self.links[community], self.members[community] = set(), {}
            self.pool.add(community)
        self.basic[link], self.owner[link] = set(), community
        self.links[community].add(link)
        for node in nodes:
            self.join(link, node)

    def remove(self, link: Link) -> int | None:
        """Returns its community, if any of that is left."""
        for node in list(self.basic[link]):
            self.leave(link, node)
        community = self.owner.pop(link)
        del self.basic[link]
        self.links[community].remove(link)
        if self.links[community]:
            return community
        self._end(community)
        return None

    def join(self, link: Link, node: int) -> None:
        community = self.owner[link]
        self.basic[link].add(node)
        self.basic_of[node].add(link)
        self.members[community][node] = self.members[community].get(node, 0) + 1
        self.of_node[node].add(community)

    def leave(self, link: Link, node: int) -> None:
        community = self.owner[link]
        self.basic[link].remove(node)
        self.basic_of[node].remove(link)
        self.members[community][node] -= 1
        if not self.members[community][node]:
            del self.members[community][node]
            self.of_node[node].remove(community)

    def forget(self, node: int) -> None:
        del self.basic_of[node], self.of_node[node]

    def release(self, community: int) -> None:
        self.pool.add(community)
        for link in sorted(self.links[community])[1:]:
            nodes = set(self.basic[link])
            self.remove(link)
            self.add(link, nodes)

    def merge_pool(self, points_into: PointsInto) -> None:
        """The smallest set joins the homologous one that it overlaps most. What results is tried again."""
        waiting = [(len(self.members[community]), community) for community in self.pool]
        heapq.heapify(waiting)
        while waiting:
            size, community = heapq.heappop(waiting)
            if community in self.pool and size == len(self.members[community]):
                self.pool.remove(community)
                if (partner := self._partner(community, points_into)) is not None:
                    merged = self._merge(community, partner)
                    self.pool.add(merged)
                    heapq.heappush(waiting, (len(self.members[merged]), merged))

    def _partner(self, community: int, points_into: PointsInto) -> int | None:
        own = self.members[community]
        overlaps = Counter(chain.from_iterable(map(self.of_node.__getitem__, own)))
        del overlaps[community]
        ranking = [(-count, -len(self.members[other]), other) for other, count in overlaps.items()]
        heapq.heapify(ranking)
        while ranking:
            other = heapq.heappop(ranking)[2]
            overlap = own.keys() & self.members[other].keys()
            if _leans(own, overlap, points_into) or _leans(self.members[other], overlap, points_into):
                return other
        return None

    def _merge(self, one: int, other: int) -> int:
        absorbed, kept = sorted((one, other), key=lambda community: (len(self.members[community]), -community))
        for link in self.links[absorbed]:
            self.owner[link] = kept
        self.links[kept] |= self.links[absorbed]
        for node, count in self.members[absorbed].items():
            self.members[kept][node] = self.members[kept].get(node, 0) + count
            self.of_node[node].remove(absorbed)
            self.of_node[node].add(kept)
        self._end(absorbed)
        return kept

    def _end(self, community: int) -> None:
        del self.links[community], self.members[community]
        self.pool.discard(community)


def _leans(members: Iterable[int], overlap: set[int], points_into: PointsInto) -> bool:
    """All but at most one of the members outside the overlap point into it. Two sets are then homologous."""
    misses = (node for node in members if node not in overlap and not points_into(node, overlap))
    return next(misses, None) is None or next(misses, None) is None
