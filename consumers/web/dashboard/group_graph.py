"""The part of the graph that is drawn inside an open group."""

from collections.abc import Iterable

import numpy as np

from consumers.web.dashboard.panels import Answer, Panels
from tracker.settings import Level

_MOST_MEMBERS = 120
_MOST_SHARED = 12
_MOST_OUTSIDE = 6
_MOST_LINKS = 900


def group_graphs(panels: Panels, level: Level, ids: Iterable[int]) -> dict[int, Answer]:
    rows = {each: panels.at_level(level).row_of(each) for each in ids}
    return {each: _group_graph(panels, level, row) for each, row in rows.items() if row is not None}


def _group_graph(panels: Panels, level: Level, row: int) -> Answer:
    """The most central members; the shared ones and the outsiders with most weight to those; the heaviest links.

    Only the links of the drawn members are read.
    """
    communities, groups = panels.queries, panels.at_level(level)
    graph, own = groups.graph, groups.most_central(row, _MOST_MEMBERS)
    links = groups.links_of(own)
    sources, ends = np.repeat(np.arange(len(own)), graph.degrees[own]), graph.neighbours[links]
    weights, leaves = graph.weights[links], groups.home[ends] != row
    others, places = np.unique(ends[leaves], return_inverse=True)
    others = others[np.argsort(-np.bincount(places, weights[leaves]), kind="stable")]
    is_shared = np.isin(others, communities.cover[communities.home[own[0]]])
    is_shared &= communities.home[others] != communities.home[own[0]]
    parts = {"member": own, "shared": others[is_shared][:_MOST_SHARED], "outside": others[~is_shared][:_MOST_OUTSIDE]}
    nodes = np.concatenate(list(parts.values()))
    order = np.argsort(nodes)
    targets = order[np.searchsorted(nodes, ends, sorter=order) % len(nodes)]
    kept = np.flatnonzero((nodes[targets] == ends) & (sources < targets))
    kept = kept[np.argsort(-weights[kept], kind="stable")]
    is_firmest = np.zeros(len(kept), bool)  # so that no node loses its last link
    is_firmest[np.unique(targets[kept], return_index=True)[1]] = True
    kept = kept[np.argsort(~is_firmest, kind="stable")][:_MOST_LINKS]
    roles = [role for role, some in parts.items() for _ in some]
    homes = communities.cover.ids[communities.home[nodes]].tolist()
    names, pairs = groups.named(nodes), list(zip(sources[kept].tolist(), targets[kept].tolist(), strict=True))
    given = panels.graph.weights([(names[one], names[other]) for one, other in pairs])
    return {
        "size": int(groups.homes.sizes[row]),
        "nodes": [
            panels.labeller.named(name) | {"home": home, "role": role}
            for name, home, role in zip(names, homes, roles, strict=True)
        ],
        "links": [[*pair, weight and float(f"{weight:.6g}")] for pair, weight in zip(pairs, given, strict=True)],
    }
