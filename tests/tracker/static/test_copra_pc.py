from collections import Counter
from statistics import mean

import numpy as np
import pytest

from tests.support.graphs import as_sets, cases, clique, found, graph_of, named_graph, named_truth, tied
from tests.support.lfr import lfr
from tracker.measures.agreement import agreement
from tracker.measures.quality import qov, quality
from tracker.static.centrality import clustering, pagerank
from tracker.static.copra_pc import Parameters, lowest_rank_first, thresholds
from tracker.static.propagation_core import Labels


def test_the_papers_seven_nodes():
    edges = "ab ac ag bd bg ce cg de df ef".split()  # noqa: SIM905
    graph = graph_of([["abcdefg".index(end) for end in edge] for edge in edges])
    ranks = [0.146587, 0.147574, 0.147574, 0.152046, 0.152046, 0.107588, 0.146587]
    assert pagerank(graph) == pytest.approx(ranks, abs=1e-6)
    assert "".join("abcdefg"[node] for node in lowest_rank_first(graph)) == "fagbcde"
    assert clustering(graph) * 3 == pytest.approx([2, 1, 1, 1, 1, 3, 2])
    results = Counter(
        " ".join(
            "".join("abcdefg"[node] for node in group) for group in as_sets(found("copra-pc", graph, seed, guard="off"))
        )
        for seed in range(100)
    )
    assert results.keys() == {"abcdeg def", "abcg bcdef"}
    assert min(results.values()) > 30


def test_karate():
    karate = named_graph("networkx/karate")
    assert clustering(karate)[:3] == pytest.approx([0.15, 1 / 3, 0.244444], abs=1e-6)
    assert thresholds(karate, Parameters())[:3] == pytest.approx([1 / 3, 1 / 3, 0.244444], abs=1e-6)
    assert pagerank(karate)[[0, 33]] == pytest.approx([0.096997, 0.100919], abs=1e-6)
    assert np.delete(lowest_rank_first(karate), slice(4, -4)).tolist() == [11, 9, 14, 15, 2, 32, 0, 33]


@pytest.mark.parametrize(("threshold", "kept"), [(1 / 3, {1: 5 / 9, 2: 4 / 9}), (0.6, {1: 1})])
def test_labels_below_the_threshold_go(threshold, kept):
    votes = np.array([0.5, 0.4, 0.1, 1, 1, 1])
    labels = Labels(graph_of(tied(0, [1, 2, 3])), votes, np.zeros(4), np.full(4, threshold), 0)
    labels.update(np.zeros(1, np.int32), True)
    assert labels.of(0) == pytest.approx(kept)


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        *((clique(range(size)), [range(size)]) for size in (2, 3, 4)),
        (tied(0, range(1, 7)), [range(7)]),
        ([*clique(range(5)), *clique(range(5, 10)), (4, 5)], [range(5), range(5, 10)]),
        (
            clique(range(6)) + clique(range(6, 12)) + tied(12, [0, 1, 2, 6, 7, 8]),
            [[*range(6), 12], range(6, 13)],
        ),
    ],
)
def test_small_graphs_on_every_seed(edges, expected):
    graph = graph_of(edges)
    assert all(as_sets(found("copra-pc", graph, seed)) == list(map(list, expected)) for seed in range(50))


@pytest.mark.parametrize(
    ("name", "qov_floor", "eq_floor"),
    cases(
        [
            ("networkx/karate", 0.69, 0.36),
            ("networkx/les_miserables", 0.76, 0.52),
            ("static/dolphins", 0.70, 0.43),
            ("static/football", 0.67, 0.57),
            ("static/jazz", 0.70, 0.38),
            ("static/polbooks", 0.80, 0.47),
            ("static/ca-GrQc", 0.77, 0.75),
        ]
    ),
)
def test_quality_floors(name, qov_floor, eq_floor):
    graph = named_graph(name)
    covers = [found("copra-pc", graph, seed, guard="off") for seed in range(10)]
    assert mean(qov(graph, cover) for cover in covers) >= qov_floor
    assert mean(quality(graph, cover).modularity for cover in covers) >= eq_floor


@pytest.mark.parametrize(
    ("name", "nmi", "overlap_f"),
    cases(
        [
            ("generated/ds", 0.95, 0.90),
            ("generated/dl", 0.99, 0.99),
            ("generated/ss", 0.93, 0.66),
            ("generated/sl", 0.91, 0.54),
            ("generated/b-mu1-om2", 0.95, 0.85),
            ("generated/b-mu3-om2", 0.85, 0.42),
            ("generated/w-n1000-on10", 0.96, 0.89),
            ("generated/w-n1000-on30", 0.83, 0.78),
            ("lfr/ss", 0.92, 0.59),
        ]
    ),
)
@pytest.mark.slow
def test_agreement_floors(name, nmi, overlap_f):
    graph, truth = named_graph(name), named_truth(name)
    scores = [agreement(found("copra-pc", graph, seed), truth) for seed in range(10)]
    assert mean(each.nmi_lfk for each in scores) >= nmi
    assert mean(each.overlap_f1 for each in scores) >= overlap_f


@pytest.mark.parametrize(("mixing", "flooded"), [(0.2, False), (0.8, True)])
def test_a_flood_is_flagged(mixing, flooded):
    graph, _ = lfr(300, mixing=mixing, sizes=(30, 60))
    assert quality(graph, found("copra-pc", graph, guard="off")).flooded == flooded
