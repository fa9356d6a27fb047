"""The two measures that the library offers, on communities by name."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any

from tracker.detection import as_snapshot
from tracker.events.fields import SECOND_SIDE
from tracker.frames.columns import as_array, columns_of
from tracker.frames.events import is_missing_value
from tracker.graph.cover import Cover
from tracker.lifecycle.given_groups import find_titles
from tracker.measures.quality import quality
from tracker.quoting import quoted
from tracker.tracker import Tracker


def modularity(graph: Any, communities: Any = None, *, weight: str | None = "weight") -> float:
    """How much more of the weight lies inside the communities than chance would put there: 0 is no more, 1 the limit.

    >>> import networkx
    >>> round(modularity(networkx.barbell_graph(4, 0), [range(4), range(4, 8)]), 3)
    0.423

    ``graph`` is a tracker, or anything that ``detect`` takes. ``communities`` are as for ``nmi``, and for a tracker
    its own by default. A node in k communities counts 1/k in each, which is Shen's EQ. Without overlap, it is
    Newman's modularity.
    """
    if communities is None and not isinstance(graph, Tracker):
        raise TypeError("modularity needs the communities, unless the graph is a Tracker")
    groups = groups_in(graph if communities is None else communities)
    snapshot = as_snapshot(graph.snapshot() if isinstance(graph, Tracker) else graph, weight)
    index = {_key(name): node for node, name in enumerate(snapshot.names)}
    if strangers := [node for group in groups for node in group if node not in index]:
        raise ValueError(f"{quoted(strangers[0])} is in a community, but is no node of the graph")
    cover = Cover.of(snapshot.node_count, ([index[node] for node in group] for group in groups))
    return quality(snapshot, cover).modularity


def nmi(one: Any, other: Any) -> float:
    """How well two sets of communities agree: 1 if they are the same, and near 0 if they are unrelated.

    >>> nmi([["a", "b"], ["c", "d"]], {"a": "red", "b": "red", "c": "blue", "d": "blue"})
    1.0

    Each is a list of groups of nodes, a mapping from node to label, a table with the columns node and community, or
    a tracker. A missing label is no group. This is the overlapping normalised mutual information in McDaid's max form,
    over the nodes of both.
    """
    from tracker.measures.agreement import agreement  # brings scipy, which a tracker alone does not need

    index: dict[Hashable, int] = {}
    both = [
        [[index.setdefault(node, len(index)) for node in group] for group in groups_in(each)] for each in (one, other)
    ]
    return agreement(*(Cover.of(len(index), groups) for groups in both)).nmi


def groups_in(communities: Any) -> list[list[Hashable]]:
    if isinstance(communities, Tracker):
        communities = communities.communities()
    columns = None if isinstance(communities, tuple) else columns_of(communities)
    places = find_titles([*columns, ""]) if columns else (None, None)  # both titles have to be known
    if columns and None not in places:
        nodes, labels = (as_array(list(columns.values())[place]).tolist() for place in places if place is not None)
        if "side" in columns:
            nodes = [
                SECOND_SIDE * (side == "dst") + str(node) for node, side in zip(nodes, columns["side"], strict=True)
            ]
        communities = _by_label(zip(nodes, labels, strict=True))
    elif isinstance(communities, Mapping) or hasattr(communities, "items"):
        communities = _by_label(communities.items())
    groups = list(communities)
    if odd := [group for group in groups if isinstance(group, str) or not isinstance(group, Iterable)]:
        raise TypeError(f"a community is a collection of nodes, not {quoted(odd[0])}")
    return [members for group in groups if (members := list(map(_key, group)))]


def _by_label(pairs: Iterable[tuple[Hashable, Any]]) -> Iterable[list[Hashable]]:
    groups: dict[Hashable, list[Hashable]] = {}
    for node, label in pairs:
        if not isinstance(label, Hashable):
            raise TypeError(f"a mapping gives each node one label, not {quoted(label)}: pass a list of the groups")
        if not is_missing_value(label) and label != "":
            groups.setdefault(label, []).append(node)
    return groups.values()


def _key(node: Hashable) -> Hashable:
    """As in a tracker, 7 and "7" are one node."""
    return str(node) if isinstance(node, Integral) else node
