"""DOC: greedy modularity gives each node a home, and its belonging may add a second community.

Modularity is the weight inside communities beyond what chance would put there. DOC merges communities for as long as
that rises, which leaves each node in one, its *home*. A node with much of its weight in another joins that one too.

Every node is in one community or two, so one that truly belongs to three is not found. The seed is ignored.

Scores
------
A node's *strength* is the summed weight of its edges. vol(C) is the summed strength of the nodes at home in C, W that
of all nodes, and w(A, B) the weight between A and B::

    gain(A, B)      = W · w(A, B) − resolution · vol(A) · vol(B)      modularity rises by 2 · gain / W²
    belonging(v, C) = w(v, C) / strength(v)

A community C other than its home *qualifies* for v if the belonging is above ``high``, or if it is at least ``low``
and above vol(C) / W, the share that chance would give.

Steps
-----
1. Merge. Start with each node alone. Merge the two linked communities with the largest gain, until no gain is above 0.
2. Move. A node whose belonging at home is below ``low`` moves to the qualifying community where its belonging is
   highest, if there is one. Sweep over the nodes until none moves, at most 100 times.
3. Overlap. Each node also joins the qualifying community where its belonging is highest, if there is one.

With ``resolution="auto"``, step 1 runs at 1, and then again at the resolution that fits its last result. With I twice
the weight inside communities, and E = Σ vol(C)² / W what chance would give for I::

    p = I / E        q = (W − I) / (W − E)        next resolution = (p − q) / ln(p / q)

That ends when the resolution would change by less than 5%, or after 10 runs. A graph of over 500,000 edges gets 5 runs
with longer steps.

Parameters
----------
resolution : float or "auto", default "auto"
    A higher value gives smaller communities. The paper's is 1. A number needs only one run of step 1.
low : float, default 0.4
    The least belonging that keeps a node at home, or lets it into a community that beats chance.
high : float, default 0.55
    Above this belonging a community qualifies, whatever chance would give.

Where we depart from the paper
------------------------------
Resolution
    The paper: Plain modularity, which fuses small communities. Here: Estimated from the graph. ``resolution=1`` gives
    the paper's.
Finding the best merge
    The paper: A forest of balanced (AVL) trees, in O(n log² n). Here: A heap, which also gives the best merge each
    time. We claim no such bound.
The first gains
    The paper: The pseudocode scores the pairs without an edge, and drops a factor of 2 that later gains have. Here:
    Linked pairs are scored, by one formula throughout.
A belonging between ``low`` and ``high``
    The paper: The gain of joining is weighted by a sigmoid of the belonging. Here: The plain gain in modularity, at
    resolution 1.
Leaving home
    The paper: The prose expels a node whose belonging is below ``low``; the pseudocode never does. Here: It moves if
    another community qualifies, and else stays, so every node has a place.
Order of the decisions
    The paper: Not given. Here: All moves first, one node at a time and for at most 100 sweeps; then the overlaps.

Examples
--------
Node 10 has half of its edges in each of two cliques. It is in both, unless ``low`` asks for more than half.

>>> import networkx as nx
>>> from tracker import detect
>>> graph = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5))
>>> graph.add_edges_from((10, node) for node in (0, 1, 5, 6))
>>> sorted(map(sorted, detect(graph, "doc")))
[[0, 1, 2, 3, 4, 10], [5, 6, 7, 8, 9, 10]]
>>> sorted(map(sorted, detect(graph, "doc", low=0.55)))
[[0, 1, 2, 3, 4, 10], [5, 6, 7, 8, 9]]

The paper's resolution fuses small communities: a ring of 30 cliques comes out as 15 pairs.

>>> ring = nx.ring_of_cliques(30, 4)
>>> len(detect(ring, "doc", resolution=1)), len(detect(ring, "doc"))
(15, 30)

References
----------
Qiao, Han, Zhang, Zou, Wang et al., "Algorithm for Detecting Overlapping Communities from Complex Network Big Data" (in
Chinese), Journal of Software, 2017, doi:10.13328/j.cnki.jos.005155.

Step 1 is from Clauset, Newman and Moore, Phys. Rev. E 70, 066111, 2004, and the estimate of the resolution from
Newman, Phys. Rev. E 94, 052315, 2016.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.doc_core import merge_greedily, move_and_overlap
from tracker.static.parameters import number, parameter

_MAX_RUNS = 10
_RESOLUTION_TOLERANCE = 0.05
# On a larger graph the estimate keeps rising through all the runs. Doubled steps get as far in half of them.
_LARGE_GRAPH_EDGES = 500_000


@dataclass(frozen=True)
class Parameters:
    """The module's docstring explains each one."""

    resolution: float | str = parameter("auto", number(1e-9, word="auto"))
    low: float = parameter(0.4, number(0, 1))
    high: float = parameter(0.55, number(0, 1))


def doc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Every node is in one community or two. The seed plays no part."""
    if isinstance(parameters.resolution, str):
        _, home = partition_at_estimated_resolution(graph)
    else:
        home = merge_greedily(graph, parameters.resolution)
    shared_nodes, second_communities = move_and_overlap(graph, home, parameters.low, parameters.high)
    return Cover.of_homes(home, shared_nodes, second_communities)


def partition_at_estimated_resolution(graph: Snapshot) -> tuple[float, NDArray[np.int32]]:
    """Merges and estimates in turn. Returns the last resolution used, and each node's home at it."""
    step_length = 2 if graph.edge_count > _LARGE_GRAPH_EDGES else 1
    resolution = estimate = 1.0
    for _ in range(_MAX_RUNS // step_length):
        resolution = estimate * min(estimate / resolution, 2) ** (step_length - 1)
        home = merge_greedily(graph, resolution)
        estimate = _estimate_resolution(graph, home) or resolution
        if abs(estimate - resolution) < _RESOLUTION_TOLERANCE * resolution:
            break
    return resolution, home


def _estimate_resolution(graph: Snapshot, home: NDArray[np.int32]) -> float | None:
    """The resolution that fits these communities best, by Newman's formula; None where that is undefined."""
    total = float(graph.strengths.sum())
    inside = float(graph.weights[home[graph.sources] == home[graph.neighbours]].sum())
    if inside == 0 or math.isclose(inside, total):
        return None
    expected = float(np.sum(np.bincount(home, graph.strengths) ** 2)) / total
    if math.isclose(expected, total):
        return None
    within, between = inside / expected, (total - inside) / (total - expected)
    return (within - between) / math.log(within / between) if within > between else None
