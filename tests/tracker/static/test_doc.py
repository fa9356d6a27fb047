import numpy as np
import pytest

from tests.support.graphs import as_sets, clique, data_graph, data_truth, found, graph_of, tied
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
    [("karate", (3, 0.380671)), ("dolphins", (4, 0.495491)), ("football", (6, 0.549741))],
)
def test_the_greedy_partition(name, expected):
    graph = data_graph(f"static/{name}")
    cover = Cover.of_pairs(graph.node_count, np.arange(graph.node_count), merge_greedily(graph, 1))
    assert (len(cover), quality(graph, cover).modularity) == pytest.approx(expected, abs=1e-6)


def test_karate():
    assert as_sets(found("doc", data_graph("static/karate"), resolution=1)) == [
        [0, 1, 2, 3, 7, 8, 9, 11, 12, 13, 17, 19, 21],
        [4, 5, 6, 10, 16],
        [8, 14, 15, 18, 20, *range(22, 34)],
    ]


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "static/karate": 1,
        "static/football": 2.28,
        "lfr/a-1k": 4.57,
        "lfr/a-10k": 29.4,
        "lfr/b-mu1-om2": 11.4,
    }.items(),
)
def test_the_estimated_resolution(name, expected):
    assert partition_at_estimated_resolution(data_graph(name))[0] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("name", "as_published", "nmi", "f1"),
    [
        ("lfr/a-1k", 0.28, 0.92, 0.94),
        ("lfr/a-10k", 0.08, 0.95, 0.96),
        ("lfr/b-mu1-om2", 0.20, 0.91, 0.94),
        ("lfr/b-mu3-om2", 0.10, 0.84, 0.91),
        ("lfr/b-mu1-om8", 0.18, 0.62, 0.71),
        ("lfr/b-mu3-om8", 0, 0.52, 0.64),
        ("lfr/w-n1000-on10", 0.65, 0.85, 0.90),
        ("static/football", 0.48, 0.70, 0.80),
    ],
)
def test_floors(name, as_published, nmi, f1):
    graph, truth = data_graph(name), data_truth(name)
    assert agreement(found("doc", graph, resolution=1), truth).nmi_lfk >= as_published
    scores = agreement(found("doc", graph), truth)
    assert scores.nmi_lfk >= nmi
    assert scores.f1 >= f1


@pytest.mark.parametrize(("name", "floor"), {"ca-GrQc": 0.81, "ca-HepTh": 0.70, "ca-HepPh": 0.58}.items())
def test_modularity_floors(name, floor):
    graph = data_graph(f"static/{name}")
    assert quality(graph, found("doc", graph, resolution=1)).modularity >= floor
