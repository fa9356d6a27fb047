"""Measures of single nodes. Nodes without an edge score 0, and do not count among the nodes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from tracker.graph.centrality_core import shortest_paths, triangles
from tracker.graph.snapshot import Snapshot

Floats = NDArray[np.float64]

_DAMPING = 0.85


def clustering(graph: Snapshot) -> Floats:
    """The share of the pairs of a node's neighbours that are linked."""
    return triangles(graph) / np.maximum(graph.degrees * (graph.degrees - 1) / 2, 1)


def pagerank(graph: Snapshot) -> Floats:
    uniform = _uniform(graph)
    walk = _matrix(graph, _DAMPING * graph.weights / graph.strengths[graph.neighbours])
    restart = (1 - _DAMPING) * uniform
    return _fixed_point(lambda ranks: restart + walk @ ranks, uniform, 1e-12, 200)


def authority(graph: Snapshot) -> Floats:
    """HITS authority, scaled to sum to 1: on an undirected graph, the leading eigenvector."""
    links = _matrix(graph, np.ones(len(graph.neighbours)))

    def step(scores: Floats) -> Floats:
        summed: Floats = links @ scores + scores  # without the old scores, a bipartite graph would oscillate
        return summed / (summed.sum() or 1)

    return _fixed_point(step, _uniform(graph), 1e-10, 1000)


def betweenness_and_closeness(graph: Snapshot, exact_limit: int, pivots: int, seed: int) -> tuple[Floats, Floats]:
    """Unweighted. In a component above the limit, both are estimated from that many sampled sources."""
    links = _matrix(graph, np.ones(len(graph.neighbours), np.int8))
    _, component = csgraph.connected_components(links, directed=False)
    size = np.bincount(component)[component]
    is_source = np.ones(graph.node_count, bool)
    random = np.random.default_rng(seed)
    for large in np.unique(component[size > max(exact_limit, pivots)]):
        nodes = np.flatnonzero(component == large)
        is_source[nodes] = False
        is_source[random.choice(nodes, pivots, replace=False)] = True
    sources = np.bincount(component, is_source)[component]
    # With neighbours near each other in memory, the searches take about half the time.
    order = csgraph.reverse_cuthill_mckee(links, symmetric_mode=True)
    position = np.argsort(order)
    dependencies, distances = shortest_paths(graph.reordered(order), np.flatnonzero(is_source[order]))
    other_nodes = max(int(np.count_nonzero(graph.degrees)) - 1, 1)
    # The number of shortest paths can overflow on a huge lattice.
    betweenness = (
        np.nan_to_num(dependencies[position], posinf=0) * size / sources / max(other_nodes * (other_nodes - 1), 1)
    )
    closeness = (sources - is_source) / np.maximum(distances[position], 1) * (size - 1) / other_nodes
    return betweenness, closeness


def _matrix(graph: Snapshot, values: NDArray[np.generic]) -> csr_array:
    starts = graph.indptr.astype(np.int32) if len(values) < 2**31 else graph.indptr
    return csr_array((values, graph.neighbours, starts), shape=(graph.node_count, graph.node_count))


def _uniform(graph: Snapshot) -> Floats:
    return (graph.degrees > 0) / max(int(np.count_nonzero(graph.degrees)), 1)


def _fixed_point(step: Callable[[Floats], Floats], values: Floats, tolerance: float, limit: int) -> Floats:
    for _ in range(limit):
        values, previous = step(values), values
        if np.abs(values - previous).sum() < tolerance:
            break
    return values
