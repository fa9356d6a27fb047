"""OCRA-CF: label propagation in which four centralities weigh a node's vote and limit its labels.

Liu, Meng, Guo, Su and Li, Journal of Electronics & Information Technology, 2017, no. 8. Read literally it
fails on standard benchmarks; docs/algorithms.md lists where this departs from it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.centrality import authority, betweenness_and_closeness
from tracker.static.parameters import FLAG, parameter, whole
from tracker.static.propagation import TIE, communities, rounds
from tracker.static.propagation_core import Labels

Floats = NDArray[np.float64]

# Levels 1 to 9 take these shares of the nodes.
_LEVEL_SHARES = np.array([1, 2, 3, 4, 5, 6, 7, 4, 2])


@dataclass(frozen=True)
class Parameters:
    """A component of more than ``exact_limit`` nodes is measured from ``pivots`` sampled nodes."""

    max_memberships: int = parameter(9, whole(1, 9))
    self_vote: bool = parameter(True, FLAG)
    exact_limit: int = parameter(2000, whole(1))
    pivots: int = parameter(256, whole(2))
    max_rounds: int = parameter(100, whole(1))


class Features(NamedTuple):
    degree: NDArray[np.int64]
    betweenness: Floats
    closeness: Floats
    authority: Floats


def ocra_cf(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Covers every node, and marks more of them as overlapping than truly are."""
    labels = first_labels(graph, parameters, seed)
    everyone = np.arange(graph.node_count, dtype=np.int32)
    for number in rounds(labels, parameters.max_rounds):
        labels.update(everyone, in_place=False, draw_among_all=number == 1)
    return communities(graph, *labels.connected_groups())


def first_labels(graph: Snapshot, parameters: Parameters, seed: int) -> Labels:
    features = features_of(graph, parameters, seed)
    memberships = np.ceil(levels(features) * parameters.max_memberships / len(_LEVEL_SHARES))
    votes, own_votes = contributions(graph, influence(features), parameters.self_vote)
    return Labels(graph, votes, own_votes, 1 / memberships + TIE, seed)


def features_of(graph: Snapshot, parameters: Parameters, seed: int) -> Features:
    paths = betweenness_and_closeness(graph, parameters.exact_limit, parameters.pivots, seed)
    return Features(graph.degrees, *paths, authority(graph))


def overlap_tendency(features: Features) -> Floats:
    degree, betweenness, closeness, authority = features
    return np.round(-3.0467 - 0.2852 * degree + 4.8379 * betweenness + 17.6568 * closeness + 3.9877 * authority, 9)


def levels(features: Features) -> NDArray[np.int64]:
    tendency = overlap_tendency(features)
    ranked = np.sort(tendency[features.degree > 0])
    below = np.searchsorted(ranked, tendency, "left")
    bounds = np.cumsum(_LEVEL_SHARES)[:-1] * len(ranked)
    return np.asarray(1 + np.searchsorted(bounds, _LEVEL_SHARES.sum() * below, "right"), np.int64)


def influence(features: Features) -> Floats:
    degree, betweenness, closeness, authority = features
    others = max(int(np.count_nonzero(degree)) - 1, 1)
    return 0.205 * degree / others + 0.274 * betweenness + 0.262 * closeness + 0.259 * authority


def contributions(graph: Snapshot, influences: Floats, self_vote: bool) -> tuple[Floats, Floats]:
    """Each link's share in its node's choice, and the node's own."""
    votes = graph.weights * influences[graph.neighbours]
    own_votes = self_vote * influences * graph.strengths / np.maximum(graph.degrees, 1)
    totals = own_votes + np.bincount(graph.sources, votes, graph.node_count)
    totals[totals == 0] = 1
    return votes / totals[graph.sources], own_votes / totals
