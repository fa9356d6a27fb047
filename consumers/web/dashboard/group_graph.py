"""The part of the graph that is drawn inside an open group."""

from typing import Any

import numpy as np

from consumers.web.community_queries import CommunityQueries
from consumers.web.labels import Labeller

_MOST_MEMBERS = 120
_MOST_SHARED = 12
_MOST_OUTSIDE = 6
_MOST_LINKS = 900


def group_graph(
    communities: CommunityQueries, groups: CommunityQueries, row: int, labeller: Labeller
) -> dict[str, Any]:
    """The most central members; the shared ones and the outsiders with most weight to those; the heaviest links.

    Only the links of the drawn members are read.
    """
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
    shares = np.round(weights[kept] / weights.max(), 2).tolist()
    return {
        "size": int(groups.homes.sizes[row]),
        "nodes": [
            labeller.named(name) | {"home": home, "role": role}
            for name, home, role in zip(groups.named(nodes), homes, roles, strict=True)
        ],
        "links": list(zip(sources[kept].tolist(), targets[kept].tolist(), shares, strict=True)),
    }
