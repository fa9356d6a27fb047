from itertools import combinations

import networkx
import pytest

from tests.support.graphs import as_sets, cases, clique, found, graph_of, named_graph, named_truth, tied
from tracker.measures.agreement import agreement
from tracker.measures.quality import quality
from tracker.static.lifocd_core import cut_off

TWO_CLIQUES = clique(range(5)) + clique(range(5, 10))


@pytest.mark.parametrize(
    ("buckets", "expected"),
    [
        ([19, 19, 18, 18, 18, 15, 6], 17),
        ([19, 18, 18, 17, 17, 17], 16),
        ([19, 17, 17], 18),
        ([12], 11),
        ([1, 0], 0),
    ],
)
def test_cut_offs(buckets, expected):
    assert cut_off(buckets) == expected


@pytest.mark.parametrize(
    ("edges", "k", "expected"),
    [
        (clique(range(3)), 2, []),
        (clique(range(3)), 1, [range(3)]),
        (clique(range(4)), 2, [range(4)]),
        (tied(0, range(1, 9)), 2, []),
        ([*TWO_CLIQUES, (4, 5)], 2, [range(5), range(5, 10)]),
        (TWO_CLIQUES + tied(10, [0, 1, 2, 5, 6, 7]), 2, [[*range(5), 10], range(5, 11)]),
        (clique(range(5)) + clique(range(4, 9)), 2, [range(9)]),
    ],
)
def test_small_graphs(edges, k, expected):
    assert as_sets(found("lifocd", graph_of(edges), k=k)) == list(map(list, expected))


def test_karate():
    karate = named_graph("networkx/karate")
    assert as_sets(found("lifocd", karate)) == [[*range(8), 10, 13], [8, 23, 29, 30, 32, 33]]
    sparse = found("lifocd", karate, k=1)
    assert sparse.sizes.tolist() == [15, 14, 7]
    assert set(range(34)) - set(sparse.members.tolist()) == {9, 11}


@pytest.mark.parametrize("seed", range(4))
def test_communities_are_dense_connected_and_distinct_also_around_hubs(seed):
    peer = networkx.relaxed_caveman_graph(150, 6, 0.15, seed)
    peer.add_edges_from(tied(0, range(1, 900)) + tied(1, range(2, 900, 2)) * (seed % 2))
    peer.remove_edges_from(list(networkx.selfloop_edges(peer)))
    groups = list(map(set, as_sets(found("lifocd", graph_of(peer.edges), k=2 + seed // 2))))
    assert groups
    assert all(len(peer[node].keys() & group) > 2 for group in groups for node in group)
    assert all(networkx.is_connected(peer.subgraph(group)) for group in groups)
    assert all(len(one & other) <= 0.6 * min(len(one), len(other)) for one, other in combinations(groups, 2))


@pytest.mark.parametrize(
    ("name", "floor"),
    cases(
        [
            ("generated/ds", 0.94),
            ("generated/dl", 0.94),
            ("generated/ss", 0.92),
            ("generated/sl", 0.78),
            ("generated/a-10k", 0.95),
            ("generated/b-mu1-om2", 0.72),
            ("generated/b-mu3-om2", 0.50),
            ("generated/w-n1000-on30", 0.87),
            ("lfr/ss", 0.94),
            ("static/football", 0.70),
        ]
    ),
)
def test_nmi_floors(name, floor):
    assert agreement(found("lifocd", named_graph(name)), named_truth(name)).nmi_lfk >= floor


@pytest.mark.parametrize(("name", "floor"), cases([("networkx/les_miserables", 0.36), ("static/ca-GrQc", 0.47)]))
def test_modularity_floors(name, floor):
    graph = named_graph(name)
    assert quality(graph, found("lifocd", graph)).modularity >= floor


@pytest.mark.published
def test_dblp_floor():
    cover = found("lifocd", named_graph("static/com-dblp"))
    assert 22_000 <= len(cover) <= 26_000
    assert agreement(cover, named_truth("static/com-dblp")).nmi_lfk >= 0.3
