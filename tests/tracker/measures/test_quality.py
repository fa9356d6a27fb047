import networkx
import numpy as np
import pytest

from tests.support.graphs import cases, graph_of, named_graph, named_truth
from tests.support.lfr import lfr
from tracker.graph.cover import Cover
from tracker.measures.quality import qov, quality

BOWTIE = [(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4)]


@pytest.mark.parametrize(
    ("edges", "groups", "expected"),
    [
        (BOWTIE, [[0, 1, 2], [2, 3, 4]], (0.166667, 0.541667)),
        ([(0, 1, 3), *BOWTIE[1:]], [[0, 1, 2], [2, 3, 4]], (0.218750, 0.617187)),
        (BOWTIE, [[0, 1, 2], [3, 4]], (0.111111, 0.488889)),
        (BOWTIE, [[0, 1, 2]], (0.055556, 0.34)),
        (BOWTIE, [range(5)], (0, 0)),
        ([], [[0], [1]], (0, 0)),
    ],
)
def test_worked_values(edges, groups, expected):
    graph, cover = graph_of(edges, 5), Cover.of(5, groups)
    assert (quality(graph, cover).modularity, qov(graph, cover)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    cases(
        [
            ("networkx/karate", (0.358235, 0.733789)),
            ("static/dolphins", (0.373482, 0.721774)),
            ("static/football", (0.553973, 0.641971)),
            ("lfr/ds", (0.754936, 0.79)),
            ("lfr/b-mu1-om2", (0.800492, 0.812275)),
        ]
    ),
)
def test_the_true_communities(name, expected):
    graph, truth = named_graph(name), named_truth(name)
    assert (quality(graph, truth).modularity, qov(graph, truth)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("memberships", [2, 4])
def test_modularity_follows_its_definition_with_overlap_and_weights(memberships):
    graph, truth = lfr(300, weight_mixing=0.2, overlapping=0.3, memberships=memberships)
    weights = np.zeros((300, 300))
    weights[graph.sources, graph.neighbours] = graph.weights
    beyond_chance = weights - np.outer(weights.sum(0), weights.sum(0)) / weights.sum()
    shares = truth.matrix.toarray() / truth.membership_counts
    expected = sum(share @ beyond_chance @ share for share in shares) / weights.sum()
    assert quality(graph, truth).modularity == pytest.approx(expected)


def test_modularity_and_conductance_agree_with_networkx():
    peer = networkx.karate_club_graph()
    groups = [range(10), range(10, 30), range(30, 34)]
    measured = quality(graph_of(peer.edges(data="weight")), Cover.of(34, groups))
    assert measured.modularity == pytest.approx(networkx.community.modularity(peer, map(set, groups)))
    conductances = [networkx.conductance(peer, group, weight="weight") for group in groups]
    assert measured.conductance == pytest.approx(sum(conductances) / 3)


def test_counts():
    measured = quality(graph_of(BOWTIE, 10), Cover.of(10, [[0, 1, 2], [2, 3], range(6)]))
    assert (measured.coverage, measured.overlapping_nodes, measured.largest_community_ratio) == (0.6, 4, 0.6)
    assert {size: count for size, count in measured.communities_by_size.items() if count} == dict.fromkeys(
        ["1-2", "3-4", "5-9"], 1
    )
    assert measured.flooded
