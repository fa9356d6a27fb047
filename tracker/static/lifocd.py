"""LiFOCD: every node's neighbourhood is a community, which shrinks and grows by local scores.

A node and its neighbours are a first guess at a community. Members with few links inside leave, and outsiders with
many join. What counts as few or many is decided for each node, by how well it does in its other communities.

The result is small dense groups, which may overlap. Trees and other sparse parts are in no community. Weights and the
seed are ignored.

Scores
------
With d the number of neighbours that node v has in community S::

    stay(v, S) = (d − k + 1) / (|S| − k)  if d > k, else 0      how much of S the node knows
    join(v, S) = d / degree(v)                                  how much of the node lies in S

A node has a *cut-off* for each score, which lies in the first dip below its best scores:

1. Take its scores in the communities where it is a member with d > k, except the one that it founded.
2. Count them in a histogram h of B = max(20, degree(v)) buckets. A score x falls in bucket ceil(x · B) − 1.
3. With t the highest bucket in use, try j = t − 1, t − 2, ..., 1 until h[j] ≤ h[t] and h[j − 1] ≥ h[j].
4. The cut-off is j / B, or 0 if there is no such j.

Steps
-----
1. Seed. Each node with at least k neighbours founds a community of itself and them. The neighbours are its *fringe*:
   the members that may still be removed.
2. Drop duplicates. Go through the communities, largest first, then by most inner edges. Drop S if a community T that
   was kept has |S ∩ T| / |S| > dup.
3. Shrink. Remove each fringe node with d ≤ k, or with a stay score below its cut-off. Drop the communities that have
   k members or fewer. If one of the others lost a node, go back to step 2.
4. Grow. Admit each neighbour of the fringe with d > k and a join score above its cut-off. These nodes are the new
   fringe, and the old fringe stays for good. If any node was admitted, go back to step 2.

Parameters
----------
k : int, default 2
    A member needs more than k neighbours inside. At 1 a triangle is a community, which suits sparse graphs.
dup : float, default 0.6
    From 0.5 to 1. A higher value keeps more communities that resemble each other.

Where we depart from the paper
------------------------------
Staying
    The paper: At least k neighbours inside in the prose, more than k in the formula. Here: More than k.
Joining
    The paper: No least number of links. Here: More than k links into the community, as for staying.
The founder
    The paper: Does not say whether a node's histogram counts the community that it founded. Here: Left out, as its
    score there starts at the top on any graph.
Finding the cut-off
    The paper: Leaves the details open. Here: The search starts below the highest bucket, and a score on a boundary
    falls in the lower bucket.
A score of 0
    The paper: Unclear when the cut-off is 0 too. Here: The node leaves.
Duplicates
    The paper: Does not say which pairs are compared, or which of two goes. Here: All that share a node. The smaller
    goes, then the one with fewer inner edges.
Order of the nodes
    The paper: Said not to matter. Here: It decides exact ties between duplicates.

Examples
--------
Two cliques share node 10. Node 11 has a single edge, and is left out.

>>> import networkx as nx
>>> from tracker import detect
>>> graph = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5))
>>> graph.add_edges_from((10, node) for node in (0, 1, 2, 5, 6, 7))
>>> graph.add_edge(9, 11)
>>> sorted(map(sorted, detect(graph, "lifocd")))
[[0, 1, 2, 3, 4, 10], [5, 6, 7, 8, 9, 10]]

In a triangle each node has two neighbours, which is too few at the default k.

>>> list(detect(nx.complete_graph(3), "lifocd"))
[]
>>> sorted(map(sorted, detect(nx.complete_graph(3), "lifocd", k=1)))
[[0, 1, 2]]

References
----------
Li, Ji, Huang and Lan, "A fast overlapping community mining algorithm for large-scale networks" (in Chinese), Acta
Electronica Sinica, 2019.

The method is in essence that of Bandyopadhyay, Chowdhary and Sengupta, "FOCS: Fast Overlapped Community Search",
IEEE TKDE 27(11), 2015.
"""

from dataclasses import dataclass

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.lifocd_core import Neighbourhoods
from tracker.static.parameters import number, parameter, whole


@dataclass(frozen=True)
class Parameters:
    """The module's docstring explains each one."""

    k: int = parameter(2, whole(1))
    dup: float = parameter(0.6, number(0.5, 1))


def lifocd(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Small dense groups. It ignores weights and the seed, and leaves the sparse parts in no community."""
    communities = Neighbourhoods(graph, parameters.k)
    communities.seed()
    while True:
        communities.drop_duplicates(parameters.dup)
        if not communities.shed_weak_fringe() and not communities.admit_strong_neighbours():
            return Cover.of_pairs(graph.node_count, *communities.memberships())
