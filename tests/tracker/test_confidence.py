from itertools import combinations

import networkx
import numpy as np
import pytest

from tests.support import chance
from tests.support.graphs import in_turn, named_graph
from tests.support.seeds import SEEDS, assert_floors
from tracker import Tracker
from tracker.comparison.confidence import confidence, share_of_fellows
from tracker.static.afresh import adds_of


def by_node(tracker, **options):
    found = tracker.confidence(**options)
    return dict(zip(found["node"], found["confidence"], strict=True))


def test_a_node_between_equal_groups_is_unsure_and_no_home_changes():
    cliques = [range(start, start + 6) for start in range(0, 36, 6)]
    tracker = chance.tracking(
        [*(pair for each in cliques for pair in combinations(each, 2)), *((99, each[0]) for each in cliques)]
    )
    before = tracker.memberships(), tracker.version
    found = by_node(tracker, runs=40)
    assert found.pop(99) < 0.5 and min(found.values()) >= 0.8
    assert (tracker.memberships(), tracker.version) == before


def test_it_is_the_share_of_its_fellows_that_a_node_is_with():
    groups, others = np.array([0, 0, 0, 1, 2]), np.array([5, 5, 6, 6, 7])
    assert share_of_fellows(groups, others).tolist() == [0.5, 0.5, 0, 0, 1]


@pytest.mark.parametrize("level", ["circle", "community", "region"])
def test_each_node_has_a_row_with_its_home_whatever_the_threads(level):
    tracker = chance.tracking(networkx.les_miserables_graph().edges(data="weight"), levels=True, half_life="1d")
    found, view = tracker.confidence(level=level), tracker._view()
    homes = {node: each.id for each in tracker.communities(level=level) for node in {*each.members} - {*each.shared}}
    assert list(found) == ["node", "community", "confidence"] and len(found["node"]) == 77
    assert dict(zip(found["node"], found["community"], strict=True)) == homes
    alone = confidence(view.snapshot, view.ids_at(level), view.settings, level, threads=1)
    assert by_node(tracker, level=level) == dict(zip(view.snapshot.names, alone.tolist(), strict=True))


@pytest.mark.parametrize("name", ["networkx/les_miserables", "networkx/karate", "generated/a-1k"])
def test_sure_nodes_stay_with_their_group_in_new_live_runs(name):
    events = adds_of(named_graph(name))
    views = [in_turn(events[np.random.default_rng(seed).permutation(len(events))]).view() for seed in range(11)]
    homes = [view.home_ids[np.argsort(list(view.snapshot.names))] for view in views]

    def staying(seed):
        view = views[seed]
        sure = confidence(view.snapshot, view.home_ids, view.settings, "community") >= 0.8
        stays = [share_of_fellows(homes[seed], other) >= 0.5 for other in homes if other is not homes[seed]]
        return np.mean(stays, axis=0)[sure[np.argsort(list(view.snapshot.names))]].mean()

    assert_floors(map(staying, SEEDS), 0.94, 0.92)


def test_an_empty_graph_and_wrong_arguments():
    assert Tracker().confidence() == {"node": [], "community": [], "confidence": []}
    for runs in (0, 1.5, True, 1001):
        with pytest.raises(ValueError, match="runs must be a whole number from 1"):
            Tracker().confidence(runs)
    with pytest.raises(ValueError, match="levels"):
        Tracker().confidence(level="circle")
