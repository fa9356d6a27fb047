"""COPRA-PC: labels spread in order of PageRank, and a node's clustering says how many it may hold.

Journal of National University of Defense Technology, 2019, no. 1, article 201901025.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.centrality import clustering, pagerank
from tracker.static.parameters import number, parameter, whole
from tracker.static.propagation import TIE, communities, rounds
from tracker.static.propagation_core import Labels


@dataclass(frozen=True)
class Parameters:
    """A node's threshold is its clustering if that is above ``mu``, else 1/``v``. A higher ``v`` overlaps more."""

    v: float = parameter(3.0, number(1, 1000))
    mu: float = parameter(0.2, number(0, 1))
    max_rounds: int = parameter(100, whole(1))


def copra_pc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Covers every node. Where hubs meet weak structure, one label can flood the graph."""
    order = lowest_rank_first(graph)
    ranked = graph.reordered(order)  # so that a round reads memory from front to back
    votes = ranked.weights / ranked.strengths[ranked.sources]
    labels = Labels(ranked, votes, np.zeros(graph.node_count), thresholds(ranked, parameters) - TIE, seed)
    for _ in rounds(labels, parameters.max_rounds):
        labels.update(np.arange(graph.node_count, dtype=np.int32), in_place=True)
    nodes, groups = labels.connected_groups()
    return communities(graph, order[nodes], groups)


def thresholds(graph: Snapshot, parameters: Parameters) -> NDArray[np.float64]:
    coefficients = clustering(graph)
    return np.where(coefficients > parameters.mu, coefficients, 1 / parameters.v)


def lowest_rank_first(graph: Snapshot) -> NDArray[np.int32]:
    ranks = np.round(np.count_nonzero(graph.degrees) * pagerank(graph), 9)
    return np.argsort(ranks, kind="stable").astype(np.int32)
