"""The graph, with each node's tendencies and stable links kept exact. A node is a number, and a lower one is older."""

import math
from collections.abc import Iterable
from typing import NamedTuple

# The lower end first.
Link = tuple[int, int]
# So that equal weights never tend, however their sum was rounded.
_ROUNDING = 1 + 1e-12


def link(one: int, other: int) -> Link:
    return (one, other) if one < other else (other, one)


class Outcome(NamedTuple):
    """Of the change of one edge, whose ends have ``common`` neighbours."""

    common: set[int]
    gained: list[Link]
    lost: list[Link]


class Neighbourhoods:
    def __init__(self) -> None:
        self.weights: dict[int, dict[int, float]] = {}
        self.tends_to: dict[int, set[int]] = {}
        self.core: dict[int, set[int]] = {}
        self.quasi_stable: dict[int, int] = {}
        # For each edge: how many common neighbours its ends have, and how many edges there are among those.
        self._triangles: dict[int, dict[int, int]] = {}
        self._inner_edges: dict[int, dict[int, int]] = {}

    def held_by(self, node: int) -> set[int]:
        """The other ends of its core links, or else of its quasi-stable link."""
        return {self.quasi_stable[node]} if node in self.quasi_stable else set(self.core.get(node, ()))

    def is_stable(self, one: int, other: int) -> bool:
        quasi_stable = self.quasi_stable.get
        return quasi_stable(one) == other or quasi_stable(other) == one or other in self.core.get(one, ())

    def basic_community(self, one: int, other: int) -> set[int]:
        return {one, other} | (self.weights[one].keys() & self.weights[other].keys())

    def points_into(self, node: int, nodes: set[int]) -> bool:
        return self.quasi_stable.get(node) in nodes or not nodes.isdisjoint(self.tends_to[node])

    def change(self, u: int, v: int, weight: float) -> Outcome:
        """Sets the edge's weight; 0 deletes it."""
        for end in [end for end in (u, v) if end not in self.weights]:
            self.weights[end], self._triangles[end], self._inner_edges[end] = {}, {}, {}
            self.tends_to[end], self.core[end] = set(), set()
        common, sign = self.weights[u].keys() & self.weights[v].keys(), (weight > 0) - (v in self.weights[u])
        # For each node whose stable links may change, the edges whose scores have.
        rescored = self._count_closure(u, v, common, sign) if sign else {u: {v}, v: {u}}
        flipped = {end: self._reweigh(end, other, weight) for end, other in ((u, v), (v, u))}
        before = {node: self.held_by(node) for node in {*rescored, *flipped[u], *flipped[v]}}
        for end in (u, v):
            for other in flipped[end] | rescored[end]:
                self._judge_core(end, other)
        for node, held in before.items():
            has_only_risen = sign > 0 and not flipped.get(node, set()) - {u, v}
            is_untouched = sign <= 0 and node not in flipped and held.isdisjoint(rescored.get(node, ()))
            self._choose_quasi_stable(node, rescored.get(node, ()) if has_only_risen or is_untouched else None)
        return Outcome(common, *self._difference(before))

    def forget_if_alone(self, node: int) -> bool:
        if is_alone := not self.weights[node]:
            for table in (self.weights, self.tends_to, self.core, self._triangles, self._inner_edges):
                del table[node]
        return is_alone

    def _count_closure(self, u: int, v: int, common: set[int], sign: int) -> dict[int, set[int]]:
        triangles, inner_edges = self._triangles, self._inner_edges
        rescored, ends_inside = {u: common | {v}, v: common | {u}}, 0
        for node in common:
            inside = self.weights[node].keys() & common
            ends_inside += len(inside)
            for end in (u, v):
                triangles[end][node] = triangles[node][end] = triangles[node][end] + sign
                inner_edges[end][node] = inner_edges[node][end] = inner_edges[node][end] + sign * len(inside)
            for other in inside:
                inner_edges[node][other] += sign
            rescored[node] = inside | {u, v}
        for table, count in ((triangles, len(common)), (inner_edges, ends_inside // 2)):
            if sign > 0:
                table[u][v] = table[v][u] = count
            else:
                del table[u][v], table[v][u]
        return rescored

    def _reweigh(self, node: int, other: int, weight: float) -> set[int]:
        """Returns the neighbours toward which its tendency has flipped."""
        row, former = self.weights[node], self.tends_to[node]
        if weight:
            row[other] = weight
        else:
            del row[other]
        mean = math.fsum(row.values()) / max(len(row), 1) * _ROUNDING
        self.tends_to[node] = {neighbour for neighbour, each in row.items() if each > mean}
        return former ^ self.tends_to[node]

    def _judge_core(self, one: int, other: int) -> None:
        is_core = other in self.tends_to[one] and one in self.tends_to[other] and self._triangles[one][other] > 0
        for node, neighbour in ((one, other), (other, one)):
            (self.core[node].add if is_core else self.core[node].discard)(neighbour)

    def _choose_quasi_stable(self, node: int, rivals: Iterable[int] | None) -> None:
        """``rivals`` are the only edges that can have overtaken the present one. None is for all."""
        row, tended, present = self.weights[node], self.tends_to[node], self.quasi_stable.pop(node, None)
        triangles, inner_edges = self._triangles[node], self._inner_edges[node]

        def rank(other: int) -> tuple[int, int, float, int]:
            tended_in_common = len(self.weights[other].keys() & tended) if tended else 0
            return tended_in_common + 2 * inner_edges[other], triangles[other], row[other], -other

        if row and not self.core[node]:
            self.quasi_stable[node] = max(row if rivals is None or present is None else (present, *rivals), key=rank)

    def _difference(self, before: dict[int, set[int]]) -> tuple[list[Link], list[Link]]:
        """A link that has only changed between core and quasi-stable is in neither list."""
        gained, lost = set[Link](), set[Link]()
        for node, held in before.items():
            for other in held ^ self.held_by(node):
                was_stable = other in held or node in (before[other] if other in before else self.held_by(other))
                if was_stable != self.is_stable(node, other):
                    (lost if was_stable else gained).add(link(node, other))
        return sorted(gained), sorted(lost)
