"""AMSC as published: its worked cases, its cases one by one, and what holds after any stream."""

import pickle
import random
from collections import Counter
from itertools import combinations

import networkx
import pytest

from tests.support import reference
from tests.support.graphs import as_sets, found
from tracker.detection import as_snapshot
from tracker.static.amsc_paper import go_on
from tracker.static.amsc_paper.calibration import Amsc

FAR_AWAY = [
    (100 * number + one, 100 * number + other, 1) for number in range(100) for one, other in combinations(range(6), 2)
]
anywhere = pytest.mark.parametrize("others", [[], FAR_AWAY], ids=["alone", "beside 100 cliques"])


def clique(nodes, weight=1):
    return [(one, other, weight) for one, other in combinations(nodes, 2)]


def groups(amsc):
    """Those of the case, whose nodes are letters. The cliques around it must stand."""
    own = sorted("".join(sorted(members)) for members in amsc.members() if isinstance(members[0], str))
    assert all(len(members) == 6 for members in amsc.members() if not isinstance(members[0], str))
    return own


def one_by_one(edges):
    amsc = Amsc()
    for edge in edges:
        amsc.calibrate([edge])
    return amsc


@anywhere
def test_figure_3_triangles_that_share_a_node_to_which_nobody_points_stay_apart(others):
    edges = [*others, ("a", "b", 3), ("d", "e", 3), *((node, "c", 1) for node in "abde")]
    assert groups(Amsc(edges)) == groups(one_by_one(edges)) == ["abc", "cde"]


@anywhere
def test_figure_4_a_leaf_changes_sides_once_it_tends_to_the_other_community(others):
    amsc = Amsc([*others, ("v", "a", 4), ("v", "b", 4), ("v", "u", 4), *clique("xyz", 3), ("u", "y", 2)])
    assert groups(amsc) == ["abuv", "xyz"]
    amsc.calibrate([("u", "y", 3)])
    assert groups(amsc) == ["abuv", "xyz"]
    amsc.calibrate([("u", "y", 8)])
    assert groups(amsc) == ["abv", "uxyz"]


@anywhere
@pytest.mark.parametrize("is_one_difference", [True, False])
def test_figure_5_a_star_splits_when_its_leaves_bond_and_both_parts_keep_the_hub(others, is_one_difference):
    amsc, bonds = Amsc([*others, *(("h", leaf, 1) for leaf in "abcdef")]), clique("abc", 5) + clique("def", 5)
    assert groups(amsc) == ["abcdefh"]
    for difference in [bonds] if is_one_difference else ([edge] for edge in bonds):
        amsc.calibrate(difference)
    assert groups(amsc) == ["abch", "defh"]


def differences(seed, steps=120):
    """Each with the rows of the graph after it, and the nodes in the order of their arrival."""
    rng, weights = random.Random(seed), {}
    nodes, heaviest = rng.choice([7, 14, 30]), rng.choice([1, 3, 50])
    for _ in range(steps):
        difference = {}
        for _ in range(rng.choice([1, 1, 1, 6])):
            pair = tuple(sorted(rng.sample(range(nodes), 2)))
            if weights and rng.random() < 0.55:
                pair = rng.choice(sorted(weights))
            difference[pair] = 0 if pair in weights and rng.random() < 0.6 else rng.randint(1, heaviest)
        weights = {pair: weight for pair, weight in (weights | difference).items() if weight}
        rows = {}
        for (one, other), weight in weights.items():
            rows.setdefault(one, {})[other] = rows.setdefault(other, {})[one] = weight
        yield [(*pair, weight) for pair, weight in difference.items()], rows


@pytest.mark.parametrize("seed", range(24))
def test_after_any_stream_the_links_and_basic_communities_are_those_from_scratch(seed):
    amsc = Amsc()
    for difference, rows in differences(seed):
        amsc.calibrate(difference)
        name, held = amsc.names, amsc.communities
        expected = reference.stable_links(rows, {each: node for node, each in name.items()})
        assert {
            (name[node], name[other]): other in amsc.graph.core[node]
            for node in name
            for other in amsc.graph.held_by(node)
        } == {ends: is_core for ends, (is_core, _) in expected.items()}
        assert {frozenset(map(name.get, ends)): set(map(name.get, nodes)) for ends, nodes in held.basic.items()} == {
            frozenset(ends): basic for ends, (_, basic) in expected.items()
        }
        assert sorted(ends for own in held.links.values() for ends in own) == sorted(held.basic)
        for community, members in held.members.items():
            assert set(members) == set().union(*(held.basic[ends] for ends in held.links[community]))


def test_every_case_is_reached():
    cases = Counter()
    for seed in range(24):
        amsc = Amsc()
        for difference, _ in differences(seed):
            amsc.calibrate(difference)
        cases += amsc.cases
    numbers = Counter(case.partition(":")[0] for case in cases)
    assert numbers == {"3.1": 1, "3.2": 3, "4": 1, "4.1": 1, "4.2": 1, "4.3": 1, "5.1": 1, "5.2": 1, "5.3": 1, "5.4": 2}


def test_a_rerun_goes_on_from_its_last_round():
    graph = networkx.relaxed_caveman_graph(20, 7, 0.2, seed=1)
    first, memory = go_on(as_snapshot(graph, "weight"), None)
    assert not memory.cases
    graph.remove_node(3)
    graph.add_edge(140, 141)
    later, memory = go_on(as_snapshot(graph, "weight"), pickle.loads(pickle.dumps(memory)))
    assert {frozenset(edge[:2]) for edge in memory.edges()} == set(map(frozenset, graph.edges))
    assert 0 < memory.cases.total() < 50
    assert abs(len(later) - len(first)) <= 2


def test_on_a_first_graph_it_is_msc():
    graph = as_snapshot(networkx.connected_caveman_graph(8, 6), "weight")
    assert as_sets(go_on(graph, None)[0]) == as_sets(found("msc", graph))
