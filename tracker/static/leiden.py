"""Leiden, by igraph: the usual method for a graph that stands still, and our yardstick.

It raises modularity. Every node is in just one community, and each community is connected. It needs the extra
``leiden``. The seed decides the order in which nodes are tried.

Parameters
----------
resolution : float, default 1
    More gives smaller communities.
iterations : int, default 2
    How often it goes over the whole graph.

Examples
--------
>>> import networkx as nx
>>> from tracker import detect
>>> sorted(map(sorted, detect(nx.barbell_graph(4, 0), "leiden")))
[[0, 1, 2, 3], [4, 5, 6, 7]]

References
----------
Traag, Waltman and van Eck, "From Louvain to Leiden: guaranteeing well-connected communities", Sci. Rep. 9, 2019.
"""

import random
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracker.extras import extra
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.parameters import number, parameter, whole

# igraph has one source of random numbers for the whole process.
_drawing = threading.Lock()


@dataclass(frozen=True)
class Parameters:
    """The module's docstring explains each one."""

    resolution: float = parameter(1.0, number(0))
    iterations: int = parameter(2, whole(1, 1000))


def library() -> Any:
    return extra("igraph", "The algorithm leiden")


def leiden(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    igraph, once = library(), graph.sources < graph.neighbours
    peer = igraph.Graph(graph.node_count, np.c_[graph.sources[once], graph.neighbours[once]])
    with _drawing:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            found = peer.community_leiden(
                "modularity", graph.weights[once].tolist(), parameters.resolution, n_iterations=parameters.iterations
            )
        finally:
            igraph.set_random_number_generator(random)
    return Cover.of_partition(np.array(found.membership, np.int64))
