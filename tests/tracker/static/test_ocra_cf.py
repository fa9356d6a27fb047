from statistics import mean

import networkx
import numpy as np
import pytest

from tests.support.graphs import as_sets, cases, clique, found, graph_of, named_graph, named_truth, tied
from tracker.measures.agreement import agreement
from tracker.measures.quality import qov
from tracker.static import ocra_cf
from tracker.static.centrality import betweenness_and_closeness

TWO_CLIQUES = clique(range(5)) + clique(range(5, 10))


def features(name):
    return ocra_cf.features_of(named_graph(name), ocra_cf.Parameters(), 0)


@pytest.mark.parametrize(
    ("name", "node", "centralities", "derived"),
    cases(
        [
            ("networkx/karate", 0, (16, 0.437635281, 0.568965517, 0.071412729), (4.838219, 8, 0.386871)),
            ("networkx/karate", 1, (9, 0.053936688, 0.485294118, 0.053427231), (3.429233, 6, 0.211672)),
            ("networkx/karate", 2, (10, 0.143656806, 0.559322034, 0.063719065), (4.926227, 8, 0.264529)),
            ("static/dolphins", 0, (6, 0.019082596, 0.346590909, 0.022833068), (1.545157, 7, 0.122113)),
            ("static/football", 0, (12, 0.032489949, 0.423791822, 0.010092324), (1.211136, 7, 0.144129)),
        ]
    ),
)
def test_the_papers_features(name, node, centralities, derived):
    measured = features(name)
    assert [feature[node] for feature in measured] == pytest.approx(centralities, abs=1e-8)
    steps = ocra_cf.overlap_tendency, ocra_cf.levels, ocra_cf.influence
    assert [step(measured)[node] for step in steps] == pytest.approx(derived, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "counts"),
    cases([("networkx/karate", [1, 2, 4, 3, 6, 5, 7, 4, 2]), ("static/football", [4, 7, 10, 13, 17, 21, 23, 14, 6])]),
)
def test_levels(name, counts):
    assert np.bincount(ocra_cf.levels(features(name)))[1:].tolist() == counts


def test_the_first_round_of_one_karate_node():
    karate = named_graph("networkx/karate")
    votes, own_votes = ocra_cf.contributions(karate, ocra_cf.influence(features("networkx/karate")), True)
    assert [own_votes[4], *votes[karate.sources == 4]] == pytest.approx(
        [0.158854, 0.503156, 0.179136, 0.158854], abs=1e-6
    )
    assert ocra_cf.levels(features("networkx/karate"))[4] == 4
    labels = ocra_cf.first_labels(karate, ocra_cf.features_of(karate, ocra_cf.Parameters(), 0), ocra_cf.Parameters(), 0)
    labels.update(np.arange(34, dtype=np.int32), False, True)
    assert labels.of(4) == {0: 1}


def test_paths_agree_with_networkx_and_samples_come_close():
    peer = networkx.disjoint_union(networkx.barabasi_albert_graph(400, 2, 1), networkx.path_graph(9))
    graph = graph_of(peer.edges)
    betweenness, closeness = betweenness_and_closeness(graph, 2000, 256, 0)
    assert betweenness == pytest.approx(list(networkx.betweenness_centrality(peer).values()))
    assert closeness == pytest.approx(list(networkx.closeness_centrality(peer).values()))
    sampled = betweenness_and_closeness(graph, 100, 200, 0)
    assert not np.allclose(sampled[0], betweenness)
    assert sampled[0] == pytest.approx(betweenness, abs=0.03)
    assert sampled[1] == pytest.approx(closeness, rel=0.06)


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        *((clique(range(size)), [range(size)]) for size in (2, 3)),
        (tied(0, range(1, 7)), [range(7)]),
        (TWO_CLIQUES, [range(5), range(5, 10)]),
        (TWO_CLIQUES + tied(10, [0, 1, 5, 6]), [[*range(5), 10], range(5, 11)]),
    ],
)
def test_small_graphs_on_every_seed(edges, expected):
    graph = graph_of(edges)
    assert all(as_sets(found("ocra-cf", graph, seed)) == list(map(list, expected)) for seed in range(50))


@pytest.mark.parametrize(
    ("name", "floor"),
    cases(
        [
            ("networkx/karate", 0.46),
            ("networkx/les_miserables", 0.53),
            ("static/dolphins", 0.60),
            ("static/football", 0.59),
            ("static/polbooks", 0.76),
            ("static/jazz", 0.52),
            ("static/ca-GrQc", 0.77),
        ]
    ),
)
def test_qov_floors(name, floor):
    graph = named_graph(name)
    assert mean(qov(graph, found("ocra-cf", graph, seed, guard="off")) for seed in range(10)) >= floor


@pytest.mark.parametrize(
    ("name", "floor"),
    cases(
        [
            ("generated/ds", 0.96),
            ("generated/dl", 0.96),
            ("generated/ss", 0.87),
            ("generated/sl", 0.89),
            ("generated/a-1k", 0.83),
            ("generated/b-mu1-om2", 0.83),
            ("generated/b-mu3-om2", 0.66),
            ("generated/w-n1000-on10", 0.87),
            ("lfr/ss", 0.87),
        ]
    ),
)
@pytest.mark.slow
def test_nmi_floors(name, floor):
    graph, truth = named_graph(name), named_truth(name)
    assert mean(agreement(found("ocra-cf", graph, seed), truth).nmi_lfk for seed in range(10)) >= floor
