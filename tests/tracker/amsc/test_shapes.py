"""Planted groups are found whatever the graph's shape, and whatever the order of its edges."""

from itertools import pairwise
from statistics import mean

import numpy as np
import pytest

from tests.support import labelled, shapes
from tests.support.graphs import found, named_graph
from tracker.live import LiveGraph
from tracker.settings import Settings


@pytest.mark.parametrize("shape", shapes.SHAPES)
def test_each_order_comes_close_to_leiden_and_to_the_others(shape):
    scores, leiden = shapes.sweep(shape, seed=1)
    assert min(scores.values()) >= leiden - 0.03
    assert max(scores.values()) - min(scores.values()) <= 0.05


def test_a_sparse_graph_that_turns_dense_with_other_groups_is_right_before_and_after():
    random, live = np.random.default_rng(1), LiveGraph(Settings())
    for graph in shapes.sparse_and_dense(random):
        live.apply(shapes.events_of(graph, "shuffled", random))
        assert shapes.nmi_of_homes(graph, live) >= shapes.nmi_of_leiden(graph) - 0.03


@pytest.mark.parametrize("name", ["generated/b-mu3-om2", "networkx/les_miserables"])
def test_more_cohesion_gives_more_communities(name):
    counts = [len(found("amsc", named_graph(name), cohesion=cohesion)) for cohesion in (0, 0.5, 2)]
    assert all(fewer < more for fewer, more in pairwise(counts))


@pytest.mark.published
@pytest.mark.parametrize("seed", [0, None], ids=["shuffled", "as in the file"])
def test_sparse_and_dense_real_graphs(seed):
    assert mean(labelled.nmi_of_tracker(name, seed) for name in labelled.SPARSE_AND_DENSE) >= 0.31  # Leiden has 0.32


@pytest.mark.published
def test_real_graphs_of_people():
    assert mean(labelled.nmi_of_tracker(name, seed) for name in labelled.REAL for seed in range(5)) >= 0.59
