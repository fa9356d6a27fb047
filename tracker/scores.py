"""The two measures that the library offers, on communities by name."""

from collections.abc import Hashable
from typing import Any

from tracker.detection import as_snapshot
from tracker.frames.groups import groups_in, node_key
from tracker.graph.cover import Cover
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

    A tracker is judged by its damped weights, as in its summary. For the weights as they were given, ask for
    ``modularity(tracker.to_networkx(), tracker)``.
    """
    if communities is None and not isinstance(graph, Tracker):
        raise TypeError("modularity needs the communities, unless the graph is a Tracker")
    groups = groups_in(graph if communities is None else communities)
    snapshot = as_snapshot(graph.snapshot() if isinstance(graph, Tracker) else graph, weight)
    index = {node_key(name): node for node, name in enumerate(snapshot.names)}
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
