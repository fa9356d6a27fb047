"""What COPRA-PC and OCRA-CF share: when to stop, how labels become communities, and the guard against flooding.

Both follow Gregory, "Finding overlapping communities in networks by label propagation", New J. Phys. 12, 2010.

In a graph with hubs, a label that is common wins votes for being common, until all hold it. With the *guard*, only
votes beyond chance count: from a label's support goes its share of all votes in the graph, the node's own aside. What
is left above 0 is scaled to sum to 1, and nodes are updated one at a time. That is the rule of Barber and Clark,
"Detecting network communities by propagating labels under constraints", Phys. Rev. E 80, 2009, for several labels.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.measures.quality import FLOODED_SHARE
from tracker.static.parameters import one_of
from tracker.static.propagation_core import Labels

# Supports that differ by less than this count as equal, so that rounding errors decide nothing.
TIE = 1e-9
GUARD = one_of(("auto", "on", "off"))


def with_guard(guard: str, find: Callable[[bool], Cover]) -> Cover:
    """``find`` runs a method, with the guard or as published."""
    published = None if guard == "on" else find(False)
    if published is not None and (guard == "off" or published.sizes.max() <= FLOODED_SHARE * published.node_count):
        return published
    guarded = replace(find(True), is_guarded=True)
    return guarded if published is None or guarded.sizes.max() < published.sizes.max() else published


def rounds(labels: Labels, limit: int) -> Iterator[int]:
    """Round numbers from 1, until Gregory's stop rule holds.

    That is after a round in which no label dies out, and none has fewer holders than at any time since the last one
    died out. Waiting for equal counts would not do, as tied nodes can change labels for ever.
    """
    fewest_holders = None
    for number in range(1, limit + 1):
        yield number
        counts = labels.holder_counts()
        if fewest_holders is None or np.count_nonzero(counts) < np.count_nonzero(fewest_holders):
            fewest_holders = counts
        elif np.all(counts >= fewest_holders):
            return
        else:
            fewest_holders = np.minimum(fewest_holders, counts)


def communities(graph: Snapshot, nodes: NDArray[np.int32], group_ids: NDArray[np.int32]) -> Cover:
    """The connected groups of each label's holders, less those inside another, and with lone nodes moved."""
    groups = Cover.of_pairs(graph.node_count, nodes, group_ids).ranked()
    return _without_lone_nodes(graph, _without_contained(groups))


def _without_contained(groups: Cover) -> Cover:
    """The groups come largest first, so a group can only lie in an earlier one."""
    shared = (groups.matrix @ groups.matrix.T).tocoo()
    contained = np.zeros(len(groups), bool)
    contained[shared.row[(shared.data == groups.sizes[shared.row]) & (shared.col < shared.row)]] = True
    kept = ~contained[groups.rows]
    return Cover.of_pairs(groups.node_count, groups.members[kept], groups.rows[kept])


def _without_lone_nodes(graph: Snapshot, groups: Cover) -> Cover:
    """A node that is a community on its own joins the one to which it has the most weight."""
    rows, sizes, first_member = groups.rows.copy(), groups.sizes.copy(), groups.members[groups.indptr[:-1]]
    by_node = np.argsort(groups.members, kind="stable")
    starts = np.append(0, np.cumsum(groups.membership_counts))
    for node in np.sort(first_member[(sizes == 1) & (graph.degrees[first_member] > 0)]).tolist():
        own = by_node[starts[node]]
        if sizes[rows[own]] > 1:
            continue
        weights: Counter[int] = Counter()
        for link in range(graph.indptr[node], graph.indptr[node + 1]):
            neighbour = graph.neighbours[link]
            for row in rows[by_node[starts[neighbour] : starts[neighbour + 1]]].tolist():
                weights[row] += graph.weights[link]
        rows[own] = best = max(weights, key=lambda row: (weights[row], sizes[row], -first_member[row]))
        sizes[best] += 1
        first_member[best] = min(first_member[best], node)
    return Cover.of_pairs(groups.node_count, groups.members, rows)
