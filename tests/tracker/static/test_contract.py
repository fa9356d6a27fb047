"""What every algorithm promises, through the public ``detect``."""

import random

import networkx
import numpy as np
import pytest
from scipy import sparse

from tracker import Tracker, detect
from tracker.static.registry import ALGORITHMS

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def groups(graph, algorithm, **options):
    return sorted(sorted(community) for community in detect(graph, algorithm, **options))


@every_algorithm
def test_an_empty_graph(algorithm):
    for graph in (networkx.Graph(), Tracker().snapshot(), sparse.csr_array((0, 0))):
        assert detect(graph, algorithm) == []


@every_algorithm
def test_one_edge_and_isolated_nodes(algorithm):
    graph = networkx.empty_graph(4)
    assert groups(graph, algorithm) == ([] if algorithm == "lifocd" else [[0], [1], [2], [3]])
    graph.add_edge(1, 2)
    assert groups(graph, algorithm) == ([] if algorithm == "lifocd" else [[0], [1, 2], [3]])


@every_algorithm
def test_components_stay_apart(algorithm):
    graph = networkx.disjoint_union_all([networkx.complete_graph(6)] * 3)
    assert groups(graph, algorithm) == [list(range(start, start + 6)) for start in (0, 6, 12)]


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "amsc-paper"])  # it bounds no work
@pytest.mark.slow
def test_a_big_star_and_a_big_windmill(algorithm):
    leaves = np.arange(1, 60_001)
    star = sparse.coo_array((np.ones(60_000), (0 * leaves, leaves)), shape=(60_001, 60_001))
    assert [len(community) for community in detect(star, algorithm)] == [60_001] * (algorithm != "lifocd")
    blades = sparse.coo_array((np.ones(30_000), (leaves[::2], leaves[1::2])), shape=star.shape)
    options = {"k": 1} if algorithm == "lifocd" else {}
    assert len({node for community in detect(star + blades, algorithm, **options) for node in community}) == 60_001


@every_algorithm
def test_weights_count(algorithm):
    graph = networkx.complete_graph(12)
    for one, other in graph.edges:
        graph[one][other]["mails"] = 50 + one + other if one // 6 == other // 6 else 1
    weighted, plain = groups(graph, algorithm, weight="mails"), groups(graph, algorithm)
    # LiFOCD ignores weights, and in a clique every basic community is the whole.
    assert weighted == (plain if algorithm in ("lifocd", "msc", "amsc-paper") else [list(range(6)), list(range(6, 12))])


@every_algorithm
def test_the_same_graph_and_seed_give_the_same_result_in_any_form(algorithm):
    numbered = networkx.relaxed_caveman_graph(12, 8, 0.25, seed=1)
    edges = [(str(one), str(other)) for one, other in numbered.edges]
    random.Random(0).shuffle(edges)
    tracker = Tracker()
    tracker.apply(edges)
    forms = numbered, networkx.to_scipy_sparse_array(numbered), networkx.DiGraph(edges), tracker.snapshot()
    results = [[tuple(map(int, community)) for community in detect(form, algorithm, seed=7)] for form in forms]
    assert len(results[0]) > 3
    assert all(result == results[0] for result in results)


@every_algorithm
def test_names_of_any_kind_come_back(algorithm):
    names = ["Zoë", ("a", 1), 7, "7", frozenset()]
    assert [set(community) for community in detect(networkx.complete_graph(names), algorithm)] == [set(names)]


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        ("louvain", {}, "the names are lifocd, doc"),
        ("doc", {"gamma": 1}, "It has: resolution"),
        ("lifocd", {"k": 0}, "lifocd.k must be a whole number from 1"),
        ("copra-pc", {"mu": float("nan")}, "mu must be a number from 0 to 1"),
        ("msc", {"seed": -1}, "seed must be"),
    ],
)
def test_wrong_arguments_name_the_right_ones(algorithm, options, message):
    with pytest.raises(ValueError, match=message):
        detect(networkx.path_graph(3), algorithm, **options)


@pytest.mark.parametrize("weight", [-1, float("nan"), "heavy", None])
def test_a_bad_weight_names_its_edge(weight):
    with pytest.raises(ValueError, match="from 'a' to 'b'"):
        detect(networkx.Graph([("a", "b", {"weight": weight})]))
