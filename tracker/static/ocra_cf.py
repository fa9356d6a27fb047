"""OCRA-CF: label propagation in which four centralities weigh a node's vote and limit its labels.

Each node starts with a label of its own, and again and again takes the labels that its neighbours vote for. The holders
of a label are a community. A central node's vote counts for more, and a node that seems to lie between groups may hold
more labels.

Every node is in a community, and more of them overlap than truly do. One label can flood the graph. The seed decides
the random draws and the sampled nodes.

Scores
------
The centralities ignore weights. Besides the degree they are *betweenness*, the share of shortest paths that pass
through the node; *closeness*, 1 over its mean distance to the nodes that it reaches, times their share of all others;
and *authority*, its entry in the adjacency matrix's leading eigenvector, scaled to sum to 1. For n nodes with an edge::

    tendency  = −3.0467 − 0.2852 · degree + 4.8379 · betweenness + 17.6568 · closeness + 3.9877 · authority
    influence = 0.205 · degree / (n − 1) + 0.274 · betweenness + 0.262 · closeness + 0.259 · authority

By rising tendency to overlap, the nodes fill the *levels* 1 to 9 in the shares 1:2:3:4:5:6:7:4:2. A node y holds each
label c with a *coefficient*, and its coefficients sum to 1. With sums over x's neighbours y and x itself::

    threshold(x)  = 1 / ceil(level(x) · max_memberships / 9)
    vote(x, y)    = weight(x, y) · influence(y)        for its own vote, x takes the mean weight of its edges
    support(x, c) = Σ vote(x, y) · coefficient(y, c) / Σ vote(x, y)

Steps
-----
1. Work out the thresholds and votes, and give each node its own label.
2. All nodes at once keep the labels whose support is above their threshold. The supports, scaled to sum to 1, are the
   new coefficients. A node with no such label takes the best supported one, drawn at random among equals. In the
   first round, if there is a single best one, it draws among all the labels that have support.
3. Repeat step 2 until a round in which no label dies out, and none has fewer holders than at any time since the last
   one died out.
4. Each connected group of a label's holders is a community, unless it lies inside another. A node left alone joins the
   community to which it has the most weight.

Parameters
----------
max_memberships : int, default 9
    From 1 to 9; a lower value gives less overlap. Support must exceed the threshold, so a node holds fewer labels than
    this, but always one. The default is the paper's, and 5 is often more accurate.
self_vote : bool, default True
    Whether a node's own labels count. In the paper they do not, and neighbours can swap labels back and forth.
exact_limit : int, default 2000
    In a connected component with more nodes than this, betweenness and closeness are estimated.
pivots : int, default 256
    The number of sampled nodes from which they are estimated. More are slower and more exact.
guard : str, default "auto"
    With "on", only votes beyond chance count, as ``tracker.static.propagation`` explains. With "auto" that is tried if
    one community holds over half of the nodes, and kept if its largest is smaller. "off" is the paper's method.
max_rounds : int, default 100
    The most times that step 2 runs.

Where we depart from the paper
------------------------------
Followed to the letter, it finds almost none of the communities planted in a standard benchmark.

Degree in a node's influence
    The paper: The raw degree, which swamps the other three centralities. Here: Divided by the number of other nodes.
No label passes the threshold, and one leads
    The paper: Any label is drawn at random. Here: Only in the first round. Later the leading one is kept.
Who votes
    The paper: Only the neighbours, so labels swap back and forth. Here: The node too. ``self_vote=false`` gives the
    paper's rule.
The levels 1 to 9, which limit a node's labels
    The paper: Equal steps in its example, but a skewed spread that peaks at 7 is called best. Here: Shares of
    1:2:3:4:5:6:7:4:2 of the nodes, which are our choice. ``max_memberships`` scales the levels down.
The formula that ranks nodes for the levels
    The paper: A regression, which does not match the values that it is said to be fitted to. Here: The paper's
    coefficients. We do not fit them, to its graphs or to yours.
Scale of the centralities
    The paper: Not stated. Here: The scale that gives the values in its tables.
Betweenness and closeness
    The paper: Exact. Here: Estimated from ``pivots`` nodes in a component larger than ``exact_limit``.
Stopping, and making communities of labels
    The paper: Not given. Here: As in our COPRA-PC, with its rules for lone nodes and tiny changes.

Examples
--------
Every path between two cliques passes through node 10. It has the highest level, and keeps the labels of both.

>>> import networkx as nx
>>> from tracker import detect
>>> graph = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5))
>>> graph.add_edges_from((10, node) for node in (0, 1, 5, 6))
>>> sorted(map(sorted, detect(graph, "ocra-cf")))
[[0, 1, 2, 3, 4, 10], [5, 6, 7, 8, 9, 10]]

With one label a node, it has to choose.

>>> [len(community) for community in detect(graph, "ocra-cf", max_memberships=1)]
[6, 5]

References
----------
Liu, Meng, Guo, Su and Li, "Overlapping-communities Recognition Algorithm Based on Contribution Function" (in Chinese),
Journal of Electronics & Information Technology, 2017, no. 8, doi:10.11999/JEIT161109.

It extends COPRA: Gregory, "Finding overlapping communities in networks by label propagation", New J. Phys. 12, 2010.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.centrality import authority, betweenness_and_closeness
from tracker.static.parameters import FLAG, parameter, whole
from tracker.static.propagation import GUARD, TIE, communities, rounds, with_guard
from tracker.static.propagation_core import Labels

Floats = NDArray[np.float64]

# Levels 1 to 9 take these shares of the nodes. The paper asks only for a skewed spread that peaks at 7.
_LEVEL_SHARES = np.array([1, 2, 3, 4, 5, 6, 7, 4, 2])


@dataclass(frozen=True)
class Parameters:
    """The module's docstring explains each one."""

    max_memberships: int = parameter(9, whole(1, 9))
    self_vote: bool = parameter(True, FLAG)
    exact_limit: int = parameter(2000, whole(1))
    pivots: int = parameter(256, whole(2))
    guard: str = parameter("auto", GUARD)
    max_rounds: int = parameter(100, whole(1))


class Features(NamedTuple):
    degree: NDArray[np.int64]
    betweenness: Floats
    closeness: Floats
    authority: Floats


def ocra_cf(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Covers every node, and marks more of them as overlapping than truly are."""
    features, everyone = features_of(graph, parameters, seed), np.arange(graph.node_count, dtype=np.int32)

    def find(is_guarded: bool) -> Cover:
        labels = first_labels(graph, features, parameters, seed)
        if is_guarded:
            labels.guard(graph.strengths * influence(features))
        for round_number in rounds(labels, parameters.max_rounds):
            labels.update(everyone, in_place=is_guarded, draw_among_all=round_number == 1 and not is_guarded)
        return communities(graph, *labels.connected_groups())

    return with_guard(parameters.guard, find)


def first_labels(graph: Snapshot, features: Features, parameters: Parameters, seed: int) -> Labels:
    """Each node with its own label, and with the votes and the threshold that the rounds will use."""
    memberships = np.ceil(levels(features) * parameters.max_memberships / len(_LEVEL_SHARES))
    votes, own_votes = contributions(graph, influence(features), parameters.self_vote)
    return Labels(graph, votes, own_votes, 1 / memberships + TIE, seed)


def features_of(graph: Snapshot, parameters: Parameters, seed: int) -> Features:
    paths = betweenness_and_closeness(graph, parameters.exact_limit, parameters.pivots, seed)
    return Features(graph.degrees, *paths, authority(graph))


def overlap_tendency(features: Features) -> Floats:
    """The paper's regression, with its coefficients. Rounding lets equal nodes tie."""
    degree, betweenness, closeness, authority = features
    return np.round(-3.0467 - 0.2852 * degree + 4.8379 * betweenness + 17.6568 * closeness + 3.9877 * authority, 9)


def levels(features: Features) -> NDArray[np.int64]:
    """From 1 to 9, by the node's rank in overlap tendency."""
    tendency = overlap_tendency(features)
    ranked = np.sort(tendency[features.degree > 0])
    below = np.searchsorted(ranked, tendency, "left")
    bounds = np.cumsum(_LEVEL_SHARES)[:-1] * len(ranked)
    return np.asarray(1 + np.searchsorted(bounds, _LEVEL_SHARES.sum() * below, "right"), np.int64)


def influence(features: Features) -> Floats:
    """How much each node's vote counts."""
    degree, betweenness, closeness, authority = features
    other_nodes = max(int(np.count_nonzero(degree)) - 1, 1)
    return 0.205 * degree / other_nodes + 0.274 * betweenness + 0.262 * closeness + 0.259 * authority


def contributions(graph: Snapshot, influences: Floats, self_vote: bool) -> tuple[Floats, Floats]:
    """Each link's share in its node's choice, and the node's own."""
    votes = graph.weights * influences[graph.neighbours]
    own_votes = self_vote * influences * graph.strengths / np.maximum(graph.degrees, 1)
    totals = own_votes + np.bincount(graph.sources, votes, graph.node_count)
    totals[totals == 0] = 1
    return votes / totals[graph.sources], own_votes / totals
