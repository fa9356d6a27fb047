"""The other methods, each at its default and at the settings that its author would try."""

import random

import igraph
import networkit
import numpy as np

from tests.support.peers import as_igraph, leiden
from tracker.graph.cover import Cover

# The first of each is the default.
RESOLUTIONS = (1, 0.5, 2, 5, 20, 50)
ALPHAS = (1, 0.8, 1.2)


def partition(homes):
    return Cover.of_pairs(len(homes), np.arange(len(homes)), np.array(homes))


def leiden_covers(snapshot, resolution, seeds):
    graph = as_igraph(snapshot)
    return [partition(leiden(graph, seed, resolution=resolution)) for seed in seeds]


def infomap_cover(snapshot, trials=10):
    """It has no resolution, and keeps the best of its trials."""
    igraph.set_random_number_generator(random.Random(0))
    return partition(as_igraph(snapshot).community_infomap("weight", trials=trials).membership)


def lfm_cover(snapshot, alpha):
    networkit.setSeed(0, False)
    networkit.setNumberOfThreads(1)
    graph, once = networkit.Graph(snapshot.node_count, weighted=True), snapshot.sources < snapshot.neighbours
    for edge in zip(
        *(each[once].tolist() for each in (snapshot.sources, snapshot.neighbours, snapshot.weights)), strict=True
    ):
        graph.addEdge(*edge)
    cover = networkit.community.LFM(graph, networkit.scd.LFMLocal(graph, alpha)).run().getCover()
    pairs = np.array([(node, subset) for node in range(snapshot.node_count) for subset in cover.subsetsOf(node)])
    return Cover.of_pairs(snapshot.node_count, *pairs.T)


def default_and_best(name, setting, scores):
    """``scores`` maps each setting to its score, the default first."""
    best = max(scores, key=scores.get)
    return f"{name} {next(iter(scores.values())):.2f} (best {scores[best]:.2f}, at {setting} {best})"
