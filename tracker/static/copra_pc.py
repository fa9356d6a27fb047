"""COPRA-PC: labels spread in order of PageRank, and a node's clustering says how many it may hold.

Each node starts with a label of its own, and again and again takes the labels that are common among its neighbours.
A dense group soon agrees on one, and its holders are a community. A node between groups keeps several. One whose
neighbours mostly know each other is likely to lie inside a single group, so it asks more of a label.

Every node is in a community. Where hubs meet weak structure, one label can flood the graph. The seed breaks ties.

Scores
------
A node y holds each label c with a *coefficient*, and its coefficients sum to 1. With w(x, y) an edge's weight,
strength(x) the summed weight at x, and sums over the neighbours y of x::

    support(x, c) = Σ w(x, y) · coefficient(y, c) / strength(x)
    clustering(x) = the share of the pairs of x's neighbours that are linked
    threshold(x)  = clustering(x) if that is above mu, else 1 / v
    pagerank(x)   = 0.15 / n + 0.85 · Σ w(x, y) · pagerank(y) / strength(y)      for n nodes with an edge

Steps
-----
1. Give each node its own label, and sort the nodes by PageRank, lowest first.
2. Visit the nodes in that order. Each keeps the labels whose support reaches its threshold, or else the best supported
   one, drawn at random among equals. The supports, scaled to sum to 1, are its new coefficients, which later nodes of
   the same round already see.
3. Repeat step 2 until a round in which no label dies out, and none has fewer holders than at any time since the last
   one died out.
4. Each connected group of a label's holders is a community, unless it lies inside another. A node left alone joins the
   community to which it has the most weight.

Parameters
----------
v : float, default 3
    The most labels that a node of low clustering can hold. A higher value finds more overlap, and floods more often.
mu : float, default 0.2
    Clustering above this is the node's threshold. At 1, every node has the threshold 1 / v, as in plain COPRA.
guard : str, default "auto"
    With "on", only votes beyond chance count, as ``tracker.static.propagation`` explains. With "auto" that is tried if
    one community holds over half of the nodes, and kept if its largest is smaller. "off" is the paper's method.
max_rounds : int, default 100
    The most times that step 2 runs.

Where we depart from the paper
------------------------------
Updating
    The paper: Called simultaneous, yet done in order of PageRank. Here: One node at a time, lowest PageRank first. Each
    sees the changes before it.
``v``
    The paper: Not given. Here: 3, which comes closest to the paper's EQ figures.
``mu``
    The paper: 0, 0.1 or 0.2, by experiment. Here: 0.2, its value for real graphs.
Stopping
    The paper: When the labels' counts of holders stay the same, which tied nodes can put off for ever. Here: The rule
    of COPRA (Gregory 2010): when no label dies out, and none falls to a new low of holders. At most ``max_rounds``.
A node left alone at the end
    The paper: Stays alone. Here: Joins the community to which it has the most weight.
Tiny changes
    The paper: No rule. Here: A node is not updated if it keeps its labels and their shares move by less than 10⁻⁶.

Examples
--------
Node 12 has three edges into each of two cliques. Both labels have a support of 1/2 there, and its clustering is 0.4.

>>> import networkx as nx
>>> from tracker import detect
>>> graph = nx.disjoint_union(nx.complete_graph(6), nx.complete_graph(6))
>>> graph.add_edges_from((12, node) for node in (0, 1, 2, 6, 7, 8))
>>> sorted(map(sorted, detect(graph, "copra-pc")))
[[0, 1, 2, 3, 4, 5, 12], [6, 7, 8, 9, 10, 11, 12]]

With a threshold of 1 everywhere, it has to choose.

>>> [len(community) for community in detect(graph, "copra-pc", v=1, mu=1)]
[7, 6]

References
----------
"Label-propagation overlapping community detection using PageRank and node clustering coefficients" (in Chinese),
Journal of National University of Defense Technology, 2019, no. 1, article 201901025.

It extends COPRA: Gregory, "Finding overlapping communities in networks by label propagation", New J. Phys. 12, 2010.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.centrality import clustering, pagerank
from tracker.static.parameters import number, parameter, whole
from tracker.static.propagation import GUARD, TIE, communities, rounds, with_guard
from tracker.static.propagation_core import Labels


@dataclass(frozen=True)
class Parameters:
    """The module's docstring explains each one."""

    v: float = parameter(3.0, number(1, 1000))
    mu: float = parameter(0.2, number(0, 1))
    guard: str = parameter("auto", GUARD)
    max_rounds: int = parameter(100, whole(1))


def copra_pc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    order = lowest_rank_first(graph)
    ranked = graph.reordered(order)  # so that a round reads memory from front to back
    votes, least = ranked.weights / ranked.strengths[ranked.sources], thresholds(ranked, parameters) - TIE

    def find(is_guarded: bool) -> Cover:
        labels = Labels(ranked, votes, np.zeros(graph.node_count), least, seed)
        if is_guarded:
            labels.guard(ranked.strengths)
        for _ in rounds(labels, parameters.max_rounds):
            labels.update(np.arange(graph.node_count, dtype=np.int32), in_place=True)
        nodes, groups = labels.connected_groups()
        return communities(graph, order[nodes], groups)

    return with_guard(parameters.guard, find)


def thresholds(graph: Snapshot, parameters: Parameters) -> NDArray[np.float64]:
    """The support that a label needs for each node to keep it."""
    coefficients = clustering(graph)
    return np.where(coefficients > parameters.mu, coefficients, 1 / parameters.v)


def lowest_rank_first(graph: Snapshot) -> NDArray[np.int32]:
    """The nodes by rising PageRank. Rounding lets equal ranks tie, and ties go by node number."""
    ranks = np.round(np.count_nonzero(graph.degrees) * pagerank(graph), 9)
    return np.argsort(ranks, kind="stable").astype(np.int32)
