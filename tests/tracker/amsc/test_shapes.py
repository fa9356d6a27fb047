"""Planted groups are found whatever the graph's shape, and whatever the order of its edges."""

from itertools import cycle, pairwise
from statistics import mean

import numpy as np
import pytest

from tests.support import labelled, shapes
from tests.support.graphs import found, named_graph
from tests.support.seeds import SEEDS, assert_floors
from tracker.live import LiveGraph
from tracker.settings import Settings


@pytest.mark.parametrize("shape", shapes.SHAPES)
@pytest.mark.slow
def test_each_order_comes_close_to_leiden(shape):
    """The benchmark has all four orders of each seed."""
    leads = []
    for seed, order in zip(range(12), cycle(shapes.ORDERS)):
        scores, leiden = shapes.sweep(shape, seed, [order])
        leads.append(scores[order] - leiden)
    assert_floors(leads, -0.015, -0.2 if shape == "two groups" else -0.06)  # one that comes first may stay cut


def test_a_sparse_graph_that_turns_dense_with_other_groups_is_right_before_and_after():
    leads = []
    for seed in SEEDS:
        random, live = np.random.default_rng(seed), LiveGraph(Settings())
        for graph in shapes.sparse_and_dense(random):
            live.apply(shapes.events_of(graph, "shuffled", random))
            leads.append(shapes.nmi_of_homes(graph, live) - shapes.nmi_of_leiden(graph))
    assert_floors(leads, -0.01, -0.03)


@pytest.mark.parametrize("name", ["generated/b-mu3-om2", "networkx/les_miserables"])
@pytest.mark.slow
def test_more_cohesion_gives_more_communities(name):
    graph = named_graph(name)
    counts = [mean(len(found("amsc", graph, seed, cohesion=each)) for seed in SEEDS) for each in (0, 0.7, 2)]
    assert all(fewer < more for fewer, more in pairwise(counts))


def mean_nmi(names, seed):
    return mean(labelled.nmi_of_tracker(name, seed) for name in names)


@pytest.mark.published
@pytest.mark.soak
def test_sparse_and_dense_real_graphs():
    """Leiden has 0.32. None is the order of the file."""
    assert_floors((mean_nmi(labelled.SPARSE_AND_DENSE, seed) for seed in (None, *SEEDS)), 0.31, 0.29)


@pytest.mark.published
def test_real_graphs_of_people():
    assert_floors((mean_nmi(labelled.REAL, seed) for seed in SEEDS), 0.59, 0.56)
