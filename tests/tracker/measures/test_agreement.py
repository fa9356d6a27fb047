import random
from dataclasses import astuple
from math import log2

import networkit
import pytest

from tests.support.graphs import found, named_graph, named_truth
from tracker.graph.cover import Cover
from tracker.measures.agreement import agreement

TRUTH = Cover.of(10, [range(6), range(4, 10)])


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        ([range(6), range(4, 10)], (1, 1, 1, 1)),
        ([range(5), range(5, 10)], (0.609987, 0.619111, 0.909091, 0)),
        ([range(3), range(3, 6), range(5, 10)], (0.373536, 0.437544, 0.767677, 0.666667)),
        ([range(6)], (0.5, 0.75, 0.833333, 0)),
        ([range(10)], (0, 0, 0.75, 0)),
        ([], (0, 0, 0, 0)),
    ],
)
def test_worked_values(groups, expected):
    assert astuple(agreement(Cover.of(10, groups), TRUTH)) == pytest.approx(expected, abs=1e-6)


def test_overlap_f_is_undefined_without_overlap():
    whole = Cover.of(4, [range(4)])
    assert astuple(agreement(whole, whole)) == (1, 1, 1, None)


def networkit_nmi(one, other):
    def converted(cover):
        peer = networkit.Cover(cover.node_count)
        peer.setUpperBound(len(cover))
        for row, node in zip(cover.rows.tolist(), cover.members.tolist(), strict=True):
            peer.addToSubset(row, node)
        return peer

    distance = networkit.community.OverlappingNMIDistance(networkit.community.Normalization.MAX)
    return 1 - distance.getDissimilarity(networkit.Graph(one.node_count), converted(one), converted(other))


@pytest.mark.parametrize("name", ["generated/sl", "generated/b-mu3-om4", "generated/w-n1000-on30"])
@pytest.mark.parametrize("algorithm", ["lifocd", "copra-pc"])
def test_nmi_agrees_with_networkit(name, algorithm):
    cover, truth = found(algorithm, named_graph(name)), named_truth(name)
    assert agreement(cover, truth).nmi == pytest.approx(networkit_nmi(cover, truth), abs=1e-12)


def nmi_over_all_pairs(one, other):
    n = one.node_count

    def h(*counts):
        return -sum(count / n * log2(count / n) for count in counts if count)

    def given(x, y):
        same, different = h(len(x & y), n - len(x | y)), h(len(x - y), len(y - x))
        return same + different - h(len(y), n - len(y)) if same >= different else h(len(x), n - len(x))

    a, b = (list(map(set, cover)) for cover in (one, other))
    entropies = [sum(h(len(x), n - len(x)) for x in sets) for sets in (a, b)]
    unexplained = sum(min(given(x, y) for y in rest) for sets, rest in ((a, b), (b, a)) for x in sets)
    return (sum(entropies) - unexplained) / 2 / max(entropies)


# NetworKit passes over sets that do not meet, so here the definition itself is the reference.
@pytest.mark.parametrize("seed", range(20))
def test_nmi_follows_its_definition_where_huge_sets_miss_small_ones(seed):
    rng = random.Random(seed)
    one, other = (Cover.of(60, [rng.sample(range(60), rng.choice([1, 2, 9, 50])) for _ in "abcd"]) for _ in "xy")
    assert agreement(one, other).nmi == pytest.approx(nmi_over_all_pairs(one, other), abs=1e-12)
