import networkx
import numpy as np
import pytest

from tests.support.graphs import as_sets, cases, clique, found, graph_of, named_graph, named_truth, tied
from tests.support.lfr import lfr
from tracker.graph.cover import Cover
from tracker.measures.agreement import agreement
from tracker.measures.quality import quality
from tracker.static.doc import partition_at_estimated_resolution
from tracker.static.doc_core import merge_greedily

TWO_CLIQUES = clique(range(5)) + clique(range(5, 10))


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        (TWO_CLIQUES + tied(10, [0, 5, 6]), [range(5), range(5, 11)]),
        (clique(range(5)) + clique(range(4, 9)), [range(5), range(4, 9)]),
        ([*TWO_CLIQUES, (4, 5)], [range(5), range(5, 10)]),
        (TWO_CLIQUES + tied(10, [0, 1, 5, 6]), [[*range(5), 10], range(5, 11)]),
    ],
)
def test_small_graphs(edges, expected):
    assert as_sets(found("doc", graph_of(edges), resolution=1)) == list(map(list, expected))


@pytest.mark.parametrize(
    ("name", "expected"),
    cases([("networkx/karate", (3, 0.380671)), ("static/dolphins", (4, 0.495491)), ("static/football", (6, 0.549741))]),
)
def test_the_greedy_partition(name, expected):
    graph = named_graph(name)
    cover = Cover.of_pairs(graph.node_count, np.arange(graph.node_count), merge_greedily(graph, 1))
    assert (len(cover), quality(graph, cover).modularity) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("resolution", [1, 3])
def test_the_greedy_partition_is_that_of_networkx_where_weights_leave_no_ties(resolution):
    graph, _ = lfr(200, degree=10, max_degree=25, sizes=(10, 30), weight_mixing=0.3, overlapping=0.1)
    peer = networkx.Graph()
    peer.add_weighted_edges_from(zip(graph.sources.tolist(), graph.neighbours.tolist(), graph.weights, strict=True))
    expected = networkx.community.greedy_modularity_communities(peer, "weight", resolution)
    cover = Cover.of_pairs(graph.node_count, np.arange(graph.node_count), merge_greedily(graph, resolution))
    assert as_sets(cover) == sorted(map(sorted, expected))


def test_karate():
    assert as_sets(found("doc", named_graph("networkx/karate"), resolution=1)) == [
        [0, 1, 2, 3, 7, 8, 9, 11, 12, 13, 17, 19, 21],
        [4, 5, 6, 10, 16],
        [8, 14, 15, 18, 20, *range(22, 34)],
    ]


@pytest.mark.parametrize(
    ("name", "expected"),
    cases([("networkx/karate", 1), ("static/football", 2.28), ("lfr/a-1k", 4.57), ("lfr/a-10k", 29.4)]),
)
def test_the_estimated_resolution(name, expected):
    assert partition_at_estimated_resolution(named_graph(name))[0] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("name", "as_published", "nmi", "f1"),
    cases(
        [
            ("generated/a-1k", 0.38, 0.97, 0.94),
            ("generated/a-10k", 0.10, 0.96, 0.95),
            ("generated/b-mu1-om2", 0.15, 0.90, 0.93),
            ("generated/b-mu3-om2", 0.21, 0.85, 0.89),
            ("generated/b-mu1-om8", 0.12, 0.61, 0.70),
            ("generated/b-mu3-om8", 0.06, 0.55, 0.63),
            ("generated/w-n1000-on10", 0.54, 0.82, 0.86),
            ("lfr/a-1k", 0.32, 0.93, 0.94),
            ("static/football", 0.48, 0.70, 0.80),
        ]
    ),
)
@pytest.mark.slow
def test_floors(name, as_published, nmi, f1):
    graph, truth = named_graph(name), named_truth(name)
    assert agreement(found("doc", graph, resolution=1), truth).nmi_lfk >= as_published
    scores = agreement(found("doc", graph), truth)
    assert scores.nmi_lfk >= nmi
    assert scores.f1 >= f1


@pytest.mark.parametrize(
    ("name", "floor"),
    cases(
        [
            ("networkx/les_miserables", 0.53),
            ("static/ca-GrQc", 0.81),
            ("static/ca-HepTh", 0.70),
            ("static/ca-HepPh", 0.58),
        ]
    ),
)
def test_modularity_floors(name, floor):
    graph = named_graph(name)
    assert quality(graph, found("doc", graph, resolution=1)).modularity >= floor
