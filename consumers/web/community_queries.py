"""What readers ask about a view's communities, each worked out once."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.measures.quality import conductances
from tracker.names import Names, natural_key
from tracker.settings import Level
from tracker.views.view import View

CENTRAL_MEMBERS = 5
_NEIGHBOURS = 20
_MAP_LINKS_EACH = 3


class CommunityQueries:
    """At another ``level``, its communities are the circles or the regions."""

    def __init__(self, view: View, level: Level = "community") -> None:
        self.view, self.graph, self.cover = view, view.snapshot, view.cover_at(level)
        assert isinstance(view.snapshot.names, Names) and self.cover.home is not None
        self.names, self.home = view.snapshot.names, self.cover.home
        self.homes = view.homes_at(level)
        self._other_levels: dict[Level, CommunityQueries] = {}

    def at(self, level: Level) -> "CommunityQueries":
        """From the queries about communities, those about a level of the same view."""
        if level != "community" and level not in self._other_levels:
            self._other_levels[level] = CommunityQueries(self.view, level)
        return self._other_levels.get(level, self)

    def children_of(self, parent: int) -> NDArray[np.int64]:
        """The rows of the groups inside one of the level above, largest first."""
        assert self.cover.parents is not None
        return np.compress(self.cover.parents[self.largest_first] == parent, self.largest_first)

    def row_of(self, community: int) -> int | None:
        row = int(np.searchsorted(self.cover.ids, community))
        return row if row < len(self.cover) and self.cover.ids[row] == community else None

    @cached_property
    def largest_first(self) -> NDArray[np.int64]:
        return np.argsort(-self.cover.sizes, kind="stable")

    def summary(self, row: int) -> dict[str, Any]:
        return {
            "id": int(self.cover.ids[row]),
            "size": int(self.cover.sizes[row]),
            "at_home": int(self.homes.sizes[row]),
            "central": self.named(self.most_central(row, CENTRAL_MEMBERS)),
        } | ({} if self.cover.parents is None else {"parent": int(self.cover.parents[row]) or None})

    def members(self, row: int) -> dict[str, list[str]]:
        nodes = self.cover[row]
        return {
            "members": sorted(self.named(nodes), key=natural_key),
            "shared": sorted(self.named(nodes[self.home[nodes] != row]), key=natural_key),
        }

    def details(self, row: int) -> dict[str, Any]:
        nodes = self.cover[row]
        links = self.links_of(nodes)
        ends, weights = self.graph.neighbours[links], self.graph.weights[links]
        inside = np.isin(ends, nodes)
        totals = (
            np.array([weights[inside].sum()]),
            np.array([weights.sum()]),
            float(self.graph.strengths.sum()),
        )
        toward = np.bincount(self.home[ends[~inside]], weights[~inside], len(self.cover))
        shared = np.bincount(self.cover.rows[np.isin(self.cover.members, nodes)], minlength=len(self.cover))
        shared[row] = 0
        closest = np.lexsort((-shared, -toward))[:_NEIGHBOURS]
        return {
            **self.summary(row),
            "edges": int(inside.sum()) // 2,
            "density": int(inside.sum()) / max(len(nodes) * (len(nodes) - 1), 1),
            "conductance": float(conductances(*totals)[0]),
            "neighbours": [
                {**self.summary(other), "weight": float(toward[other]), "shared_members": int(shared[other])}
                for other in closest.tolist()
                if toward[other] or shared[other]
            ],
        }

    def links_between(self, rows: NDArray[np.int64]) -> list[dict[str, Any]]:
        """For each of these communities, its strongest few ties to the others."""
        count = len(rows) + 1
        place = np.full(len(self.cover), len(rows), np.int32)
        place[rows] = np.arange(len(rows))
        spot = place[self.home]
        pairs = np.repeat(spot * count, self.graph.degrees) + spot[self.graph.neighbours]
        weights = np.bincount(pairs, self.graph.weights, count * count).reshape(count, count)[:-1, :-1]
        shared = np.bincount(spot[self.cover.members] * count + place[self.cover.rows], minlength=count * count)
        shared = shared.reshape(count, count)[:-1, :-1]
        np.fill_diagonal(weights, 0)
        strongest = np.argsort(-weights, kind="stable")[:, :_MAP_LINKS_EACH].tolist()
        chosen = {(min(a, b), max(a, b)) for a, others in enumerate(strongest) for b in others if weights[a, b]}
        ids = self.cover.ids[rows].tolist()
        return [
            {
                "ends": [ids[a], ids[b]],
                "weight": float(weights[a, b]),
                "shared": int(shared[a, b] + shared[b, a]),
            }
            for a, b in sorted(chosen)
        ]

    def search(self, text: str, also: set[str], offset: int, limit: int) -> tuple[int, list[dict[str, Any]]]:
        """Those whose id holds the text in any case, and ``also`` these: an exact match first, then the strongest."""
        wanted = text.casefold()
        found = np.array([node for node, name in enumerate(self._folded_names) if wanted in name], np.int64)
        if also:
            found = np.union1d(found, np.flatnonzero([name in also for name in self.names]))
        inexact = [self._folded_names[node] != wanted for node in found.tolist()]
        page = found[np.lexsort((-self.graph.strengths[found], inexact))][offset : offset + limit]
        homes, degrees = self.cover.ids[self.home[page]].tolist(), self.graph.degrees[page].tolist()
        rows = zip(self.named(page), homes, degrees, strict=True)
        return len(found), [{"id": name, "home": home, "degree": degree} for name, home, degree in rows]

    def most_central(self, row: int, count: int) -> NDArray[np.int32]:
        """The nodes at home there with the most weight to the others."""
        nodes = self.homes[row]
        return nodes[np.argsort(-self._inner_strengths[nodes], kind="stable")[:count]]

    def at_home(self, row: int) -> Iterator[str]:
        yield from self.named(self.homes[row])

    def named(self, nodes: NDArray[np.integer]) -> list[str]:
        return list(self.names.take(nodes))

    @cached_property
    def _inner_strengths(self) -> NDArray[np.float64]:
        at_home = np.repeat(self.home, self.graph.degrees) == self.home[self.graph.neighbours]
        return np.add.reduceat(self.graph.weights * at_home, self.graph.indptr[:-1])

    @cached_property
    def _folded_names(self) -> list[str]:
        return [name.casefold() for name in self.names]

    def links_of(self, nodes: NDArray[np.integer]) -> NDArray[np.int64]:
        degrees = self.graph.degrees[nodes]
        links: NDArray[np.int64] = np.repeat(self.graph.indptr[nodes] - np.cumsum(degrees) + degrees, degrees)
        return links + np.arange(len(links))


_queries: WeakKeyDictionary[TrackedGraph, CommunityQueries] = WeakKeyDictionary()


def queries_of(graph: TrackedGraph, *, current: bool = False) -> CommunityQueries:
    view, queries = graph.view(current=current), _queries.get(graph)
    if queries is None or queries.view is not view:
        queries = _queries[graph] = CommunityQueries(view)
    return queries
