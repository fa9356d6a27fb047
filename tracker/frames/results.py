"""Communities in the shapes that other libraries take."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from tracker.events.fields import SECOND_SIDE
from tracker.extras import extra
from tracker.graph.cover import Community

_INTEGER = re.compile(r"0|-?[1-9][0-9]*")


def are_integers(names: Iterable[str]) -> bool:
    """Whether each name is how an integer is written: 007 is not."""
    return all(map(_INTEGER.fullmatch, names))


def membership_columns(communities: Iterable[Community[Any]], has_parents: bool) -> dict[str, list[Any]]:
    """A row for each member of each community."""
    columns: dict[str, list[Any]] = {"node": [], "community": [], "home": []} | ({"parent": []} if has_parents else {})
    for community in communities:
        shared = set(community.shared)
        columns["node"] += community.members
        columns["community"] += [community.id] * len(community)
        columns["home"] += [node not in shared for node in community]
        if has_parents:
            columns["parent"] += [community.parent] * len(community)
    return columns


def with_sides(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The ids of a two-sided graph as they were given, and a column that says which side each is on."""
    nodes = columns["node"]
    sides = ["dst" if node.startswith(SECOND_SIDE) else "src" for node in nodes]
    return columns | {"node": [node.removeprefix(SECOND_SIDE) for node in nodes], "side": sides}


def as_networkx(
    edges: Iterable[tuple[str, str, float]],
    communities: Iterable[Community[str]],
    node_of: Callable[[str], Hashable] = str,
) -> Any:
    """The members and the edges among them. ``communities`` lists a node's ids, and ``community`` is the first.

    That is its home, if that is one of these communities. Where that has a ``parent``, so has the node.
    """
    ids: dict[str, list[int]] = {}
    parents: dict[int, dict[str, int]] = {}
    for community in communities:
        shared = set(community.shared)
        parents[community.id] = {} if community.parent is None else {"parent": community.parent}
        for name in community:
            ids.setdefault(name, []).insert(len(ids.get(name, ())) if name in shared else 0, community.id)
    graph = extra("networkx", "A networkx graph").Graph()
    for name, own in ids.items():
        graph.add_node(node_of(name), community=own[0], communities=own, **parents[own[0]])
    graph.add_weighted_edges_from(
        (node_of(src), node_of(dst), weight) for src, dst, weight in edges if src in ids and dst in ids
    )
    return graph
