import networkx
import pytest

from tests.support.graphs import data_graph, data_truth, graph_of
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
    [
        ("static/karate", (0.358235, 0.733789)),
        ("static/dolphins", (0.373482, 0.721774)),
        ("static/football", (0.553973, 0.641971)),
        ("lfr/ds", (0.754936, 0.79)),
        ("lfr/b-mu1-om2", (0.800492, 0.812275)),
    ],
)
def test_the_true_communities(name, expected):
    graph, truth = data_graph(name), data_truth(name)
    assert (quality(graph, truth).modularity, qov(graph, truth)) == pytest.approx(expected, abs=1e-6)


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
