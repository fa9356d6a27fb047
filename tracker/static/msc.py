"""MSC: small groups form around each node's firmest edges, and merge where their members lean toward each other.

This is the snapshot method on which the tracker's paper builds. It lacks the tracker's test against chance, is much
less accurate, and is kept as a baseline. Every node is in a community, and may be in many. The seed is ignored.

Scores
------
A node u *tends to* a neighbour v if their edge is heavier than the mean of u's edges. With CN the common neighbours of
u and v::

    score(u, v) = the nodes of CN that u tends to + 2 · the edges inside CN

Two kinds of edge are *stable links*. A *core link* has ends that tend to each other and have a common neighbour. A
node without one takes its edge of the highest score as its *quasi-stable link*. A node *points to* the neighbours that
it tends to, and to the other end of its quasi-stable link.

Two overlapping sets are *homologous* if, in at least one of them, all but at most one of the nodes outside the overlap
point to a node in the overlap.

Steps
-----
1. Find the stable links. Among edges of equal score, a node prefers more common neighbours, then more weight.
2. Each stable link gives a *basic community*: its two ends and their common neighbours. Equal ones count once, and a
   node without edges is a set of its own.
3. Take the smallest set that has not been tried, and merge it with the homologous set that it overlaps most; of equals,
   the larger. Only 256 of each node's sets are looked at, which bounds the work at a hub.
4. A merged set counts as not tried. Repeat step 3 until all have been tried.

Parameters
----------
There are none.

Where we depart from the paper
------------------------------
Merging
    The paper: All that is homologous, which chains into one community on most graphs. Here: Each set, smallest first,
    joins only the homologous set that it overlaps most.
Looking for a partner
    The paper: Among all overlapping sets. Here: Among at most 256 of each node's sets. At a hub, a partner can be
    missed or its overlap counted too low.
A tie for a node's best edge
    The paper: No rule. Here: More common neighbours win, then the heavier edge, then the earlier node.

Examples
--------
Two triangles share c. Their heavy edges are core links, and none of a, b, d and e points to c, so they stay apart.

>>> import networkx as nx
>>> from tracker import detect
>>> graph = nx.Graph([("a", "c"), ("b", "c"), ("d", "c"), ("e", "c")])
>>> graph.add_edges_from([("a", "b"), ("d", "e")], weight=3)
>>> sorted(map(sorted, detect(graph, "msc")))
[['a', 'b', 'c'], ['c', 'd', 'e']]

Each leaf of a star makes a pair with the hub, and points to it. The pairs merge into one community.

>>> sorted(map(sorted, detect(nx.star_graph(4), "msc")))
[[0, 1, 2, 3, 4]]

References
----------
Yang, Zhang and Yang, "Identifying Online Communities by Calibrating Structure Stability", Acta Automatica Sinica
40(10), 2014.
"""

from dataclasses import dataclass

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.msc_core import BasicCommunities


@dataclass(frozen=True)
class Parameters:
    """MSC has none."""


def msc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """The paper's baseline, without the tracker's test against chance. The seed plays no part."""
    sets = BasicCommunities(graph)
    sets.merge_homologous()
    return Cover.of_pairs(graph.node_count, *sets.memberships())
