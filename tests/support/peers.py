"""igraph's Leiden, the yardstick for quality and for time."""

import random

import igraph
import numpy as np


def as_igraph(snapshot):
    once = snapshot.sources < snapshot.neighbours
    graph = igraph.Graph(snapshot.node_count, np.c_[snapshot.sources[once], snapshot.neighbours[once]])
    graph.es["weight"] = snapshot.weights[once].tolist()
    return graph


def leiden(graph, seed=0, start=None, resolution=1):
    """Each node's community, by modularity in two iterations."""
    igraph.set_random_number_generator(random.Random(seed))
    return graph.community_leiden(
        "modularity", "weight", resolution, n_iterations=2, initial_membership=start
    ).membership


def leiden_modularity(snapshot):
    graph = as_igraph(snapshot)
    return graph.modularity(leiden(graph), "weight")
