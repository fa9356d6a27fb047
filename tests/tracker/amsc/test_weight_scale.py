"""The default weight scale: no unit, a tamed tail, and no edge that outweighs the graph."""

import math
import random

import networkx
import numpy as np
import pytest

from tests.support.streams import communities, random_events, tracked
from tracker import Tracker, detect


def groups_of_eight(seed=0):
    edges = list(networkx.planted_partition_graph(12, 8, 0.8, 0.015, seed=seed).edges)
    random.Random(seed).shuffle(edges)
    return [(*edge, 1) for edge in edges]


def tracking(edges, **settings):
    tracker = Tracker(**settings)
    tracker.apply(edges)
    return tracker


def sets(tracker):
    return {community.members for community in tracker.communities()}


def test_the_tracker_works_with_the_cube_root():
    weights = (10 ** np.random.default_rng(0).uniform(-7, -5, 300)).tolist()
    snapshot = tracking((f"a{n}", f"b{n}", weight) for n, weight in enumerate(weights)).snapshot()
    assert snapshot.weights[::2] == pytest.approx(list(map(math.cbrt, weights)), rel=1e-14, abs=0)


@pytest.mark.parametrize("unit", [100, 1000, 3600])
def test_whole_numbers_in_another_unit_give_the_same_communities(unit):
    events = random_events(3, 4000, 150, groups=10)
    assert communities(tracked([each._replace(weight=each.weight * unit) for each in events])) == communities(
        tracked(events)
    )


@pytest.mark.parametrize("weight", [1e7, 1e18, 1e30])
@pytest.mark.parametrize("place", [0, 1, 150, 10_000])
def test_one_heavy_edge_changes_no_community_elsewhere(weight, place):
    edges = groups_of_eight()
    with_it = tracking([*edges[:place], ("x", "y", weight), *edges[place:]])
    assert sets(with_it) == sets(tracking(edges)) | {("x", "y")}
    assert ("x", "y", weight) in with_it.edges()


def test_a_heavy_edge_inside_a_group_leaves_the_others_alone():
    edges = groups_of_eight()
    others = {members for members in sets(tracking(edges)) if "0" not in members}
    assert len(others) >= 10
    assert others <= sets(tracking([*edges[:100], (0, 1, 1e18), *edges[100:]]))


def test_the_ceiling_follows_when_heavy_edges_become_usual():
    light = groups_of_eight()
    heavy = [(f"h{src}", f"h{dst}", 1e9 * (1 + src % 3)) for src, dst, _ in light]
    weights = tracking(light + heavy).snapshot().weights
    assert np.unique(weights.round(6)) == pytest.approx(np.cbrt([1, 1e9, 2e9, 3e9]))


def test_detect_damps_a_users_graph_once_and_a_snapshot_not_again():
    graph = networkx.les_miserables_graph()
    tracker = tracking((src, dst, weight) for src, dst, weight in graph.edges(data="weight"))
    assert detect(graph) != detect(graph, weights="linear")
    assert detect(tracker.snapshot()) == detect(tracker.snapshot(), weights="linear")
