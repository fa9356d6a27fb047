"""The graph and AMSC's stable links in plain Python, computed from scratch, to hold the compiled core to.

It covers the edges and their weights under every event, window and weight scale; tendencies, core and quasi-stable
links and their basic communities; the pull of a community on a node; and whether a set is connected. It finds no
communities: offering, settling, release, merging and overlap have no second implementation.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

from tracker.events.model import Op

SCALES = {"linear": float, "sqrt": math.sqrt, "log": math.log1p, "none": lambda weight: 1.0, "auto": math.cbrt}


class ReferenceGraph:
    """Keeps each edge's contributions as exact fractions."""

    def __init__(self, window=None, weights="auto", half_life=None):
        self.window, self.half_life = window, half_life
        self.scale = SCALES[weights]
        self.clock = -math.inf
        self.contributions = {}
        self.arrivals = {}
        self._arrival_count = 0

    def apply(self, event):
        self.clock = max(self.clock, event.ts)
        for pair, parts in list(self.contributions.items()) if self.window or self.half_life else ():
            if self._stays(min(parts)[0]):
                continue
            if self.window is not None:
                self._set(pair, [(ts, weight) for ts, weight in parts if self._stays(ts)])
            elif not self._stays(max(parts)[0]):
                self._set(pair, [])
        if not self._stays(event.ts) and event.op != Op.DELETE_NODE:
            return
        pair = frozenset((event.src, event.dst))
        if event.op == Op.DELETE_NODE:
            for doomed in [pair for pair in self.contributions if event.src in pair]:
                self._set(doomed, [])
        elif event.op == Op.DELETE or event.weight == 0:
            self._set(pair, [])
        elif len(pair) == 2:
            for node in (event.src, event.dst):
                self._arrival_count += 1
                self.arrivals.setdefault(node, self._arrival_count)
            earlier = self.contributions.get(pair, []) if event.op == Op.ADD else []
            self._set(pair, [*earlier, (event.ts, Fraction(event.weight))])

    def _set(self, pair, parts):
        if parts:
            self.contributions[pair] = parts
        elif self.contributions.pop(pair, None):
            for node in pair:
                if not any(node in other for other in self.contributions):
                    del self.arrivals[node]

    def _stays(self, ts):
        return self.clock - ts < min(self.window or math.inf, 10 * (self.half_life or math.inf))

    def _faded(self, ts):
        return 0.5 ** ((self.clock - ts) / self.half_life) if self.half_life else 1

    def edges(self):
        return {
            pair: float(sum(weight * self._faded(ts) for ts, weight in parts))
            for pair, parts in self.contributions.items()
        }

    def rows(self):
        """An edge's total at its last event goes through the scale, and fades from then on. There is no ceiling."""
        rows = defaultdict(dict)
        for pair, weight in self.edges().items():
            one, other = pair
            faded = self._faded(max(self.contributions[pair])[0])
            rows[one][other] = rows[other][one] = self.scale(weight / faded) * faded
        return dict(rows)


def tendencies(rows):
    """For each node, the neighbours over an edge heavier than its mean."""
    return {
        node: {other for other, weight in row.items() if weight > math.fsum(row.values()) / len(row) * (1 + 1e-12)}
        for node, row in rows.items()
    }


def stable_links(rows, arrivals):
    """``{(node, neighbour): (is core, basic community)}``, from each end that holds the link."""
    tends_to = tendencies(rows)
    found = {}
    for node, row in rows.items():
        common = {other: row.keys() & rows[other].keys() for other in row}

        def rank(other, node=node, row=row, common=common):
            inner_edges = sum(second in rows[first] for first, second in combinations(common[other], 2))
            score = len(common[other] & tends_to[node]) + 2 * inner_edges
            return score, len(common[other]), row[other], -arrivals[other]

        core = [other for other in tends_to[node] if node in tends_to[other] and common[other]]
        for other in core or [max(row, key=rank)]:
            found[node, other] = (bool(core), {node, other} | common[other])
    return found


def pull(rows, node, members):
    """How much more weight the node has into the other members than chance would give."""
    strength = {each: sum(row.values()) for each, row in rows.items()}
    others = set(members) - {node}
    weight = sum(weight for other, weight in rows[node].items() if other in others)
    return weight - strength[node] * sum(strength[other] for other in others) / sum(strength.values())


def is_connected(rows, members):
    reached, waiting = set(), [next(iter(members))]
    while waiting:
        node = waiting.pop()
        if node not in reached:
            reached.add(node)
            waiting.extend(rows[node].keys() & members)
    return reached == set(members)
