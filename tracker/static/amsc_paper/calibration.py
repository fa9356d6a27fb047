"""The paper's algorithms 3, 4 and 5."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator

from tracker.static.amsc_paper.communities import Communities
from tracker.static.amsc_paper.neighbourhoods import Link, Neighbourhoods, Outcome, link

# A weight of 0 deletes the edge.
Edge = tuple[Hashable, Hashable, float]


class Amsc:
    """It begins with MSC on the ``first`` graph. ``cases`` counts how often each case has come up."""

    def __init__(self, first: Iterable[Edge] = ()) -> None:
        self.graph, self.communities = Neighbourhoods(), Communities()
        self.cases: Counter[str] = Counter()
        self.names: dict[int, Hashable] = {}
        self._nodes: dict[Hashable, int] = {}
        self._last_node = 0
        for one, other, weight in first:
            self.graph.change(self._node(one), self._node(other), weight)
        for stable in sorted({link(node, other) for node in self.names for other in self.graph.held_by(node)}):
            self._pool(stable)
        self.communities.merge_pool(self.graph.points_into)

    def calibrate(self, difference: Iterable[Edge]) -> None:
        """It has each edge at most once."""
        reweights, adds, deletes = list[Edge](), list[Edge](), list[Edge]()
        for edge in difference:
            is_there = self._nodes.get(edge[1]) in self.graph.weights.get(self._nodes.get(edge[0], 0), ())
            if is_there or edge[2]:
                (adds if not is_there else reweights if edge[2] else deletes).append(edge)
        for algorithm, edges in ((self._reweight, reweights), (self._add, adds), (self._delete, deletes)):
            for one, other, weight in edges:
                algorithm(self._node(one), self._node(other), weight)
            self.communities.merge_pool(self.graph.points_into)

    def members(self) -> list[list[Hashable]]:
        return [[self.names[node] for node in nodes] for nodes in self.communities.members.values()]

    def edges(self) -> Iterator[Edge]:
        for node, row in self.graph.weights.items():
            yield from ((self.names[node], self.names[other], row[other]) for other in row if node < other)

    def _reweight(self, u: int, v: int, weight: float) -> None:
        self._calibrate_neighbourhood(self.graph.change(u, v, weight))

    def _calibrate_neighbourhood(self, outcome: Outcome) -> None:
        """Algorithm 3. It is all that a reweight needs, and a part of the other two."""
        if not (outcome.gained or outcome.lost):
            self.cases["3.1: the stable links stand"] += 1
        for gained in outcome.gained:
            if gained not in self.communities.basic:
                self.cases["3.2: a link has become stable"] += 1
                self._pool(gained)
        for lost in outcome.lost:
            community = self.communities.remove(lost)
            if self.communities.are_together(*lost):
                self.cases["3.2: a lost link's ends are still together"] += 1
            else:
                self.cases["3.2: a lost link releases its community"] += 1
                if community is not None:
                    self.communities.release(community)

    def _add(self, u: int, v: int, weight: float) -> None:
        """Algorithm 4."""
        communities = self.communities
        if u not in self.graph.weights or v not in self.graph.weights:
            self.cases["4: a new node, in no community until its link is pooled"] += 1
        outcome = self.graph.change(u, v, weight)
        for one, other in outcome.gained:  # algorithm 3 sees to a link that ends there
            shared = communities.of_node[one] & communities.of_node[other]
            if shared and not communities.are_together(one, other):
                self.cases["4.2: a stable link between two basic communities of one community"] += 1
                for community in sorted(shared):
                    communities.release(community)
        for stable, end in self._triangles(u, v, outcome):
            self.cases["4.3: it closes a triangle over a stable link"] += 1
            communities.join(stable, end)
        if link(u, v) in outcome.gained:
            self.cases["4.1: the new edge is a stable link"] += 1
            self._pool(link(u, v))
        self._calibrate_neighbourhood(outcome)

    def _delete(self, u: int, v: int, weight: float) -> None:
        """Algorithm 5."""
        communities, outcome = self.communities, self.graph.change(u, v, weight)
        if not (self.graph.weights[u] or self.graph.weights[v]):
            self.cases["5.1: the edge stood alone"] += 1
            communities.remove(link(u, v))
        else:
            if link(u, v) in outcome.lost:
                self.cases["5.2: it was a stable link"] += 1
            for gained in outcome.gained:
                if len(toward := set(gained) - {u, v}) == 1:
                    shared = communities.basic_of[toward.pop()]
                    of_u, of_v = shared & communities.basic_of[u], shared & communities.basic_of[v]
                    if of_u and of_v:
                        self.cases["5.3: a new stable link toward a node that both ends share"] += 1
                        communities.pool.update(communities.owner[basic] for basic in of_u | of_v)
            for stable, end in self._triangles(u, v, outcome):
                communities.leave(stable, end)
                stem = link(end, next(iter(self.graph.weights[end])))
                if len(self.graph.weights[end]) == 1 and stem not in communities.basic:
                    self.cases["5.4: an end now hangs on a basic community as a leaf"] += 1
                    communities.add(stem, stem, communities.owner[stable])
                else:
                    self.cases["5.4: an end leaves a basic community"] += 1
            self._calibrate_neighbourhood(outcome)
        for end in (u, v):
            if self.graph.forget_if_alone(end):
                communities.forget(end)
                del self._nodes[self.names.pop(end)]

    def _triangles(self, u: int, v: int, outcome: Outcome) -> list[tuple[Link, int]]:
        """Each stable link that makes a triangle with the edge, and the end that is not on it."""
        sides = ((link(one, node), other) for node in sorted(outcome.common) for one, other in ((u, v), (v, u)))
        return [(side, end) for side, end in sides if side in self.communities.basic]

    def _pool(self, stable: Link) -> None:
        self.communities.add(stable, self.graph.basic_community(*stable))

    def _node(self, name: Hashable) -> int:
        if name not in self._nodes:
            self._last_node += 1
            self._nodes[name], self.names[self._last_node] = self._last_node, name
        return self._nodes[name]
