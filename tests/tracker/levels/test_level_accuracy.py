"""Whether circles and regions are the groups that are there, and keep their ids."""

from dataclasses import replace
from itertools import combinations
from statistics import mean

import numpy as np
import pytest

from tests.support import labelled
from tests.support.three_scales import ThreeScales
from tracker import Tracker
from tracker.events.model import Op
from tracker.live import LiveGraph
from tracker.settings import LEVELS, Settings


def view_of(events):
    live = LiveGraph(Settings(levels=True))
    live.apply(events)
    return live.view()


@pytest.mark.parametrize("seed", range(3))
def test_three_planted_scales_are_found(seed):
    planted = ThreeScales(regions=6, communities=4)
    assert min(planted.scores(view_of(planted.events(seed))).values()) >= 0.98


@pytest.mark.published
def test_the_best_level_on_real_graphs():
    def best(name):
        views, truth = [view_of(labelled.stream(name, seed)) for seed in range(10)], labelled.groups(name)
        return max(
            mean(labelled.nmi_on_labelled(view.cover_at(level), view.snapshot.names, truth) for view in views)
            for level in LEVELS
        )

    assert mean(map(best, labelled.REAL)) >= 0.655


def test_a_community_without_inner_groups_is_one_circle_unless_it_is_too_large():
    whole, limited = Tracker(levels=True), Tracker(max_size=12)
    for tracker in (whole, limited):
        tracker.apply(combinations(range(30), 2))
    assert [len(circle) for circle in whole.communities(level="circle")] == [30]
    sizes = [len(circle) for circle in limited.communities(level="circle")]
    assert max(sizes) <= 12 and len(sizes) <= 4


def test_the_limit_holds_around_a_hub_that_comes_and_goes():
    tracker = Tracker(max_size=50)
    tracker.apply(("hub", leaf) for leaf in range(3000))
    assert sorted(map(len, tracker.communities(level="circle"))) == [1] + [50] * 60
    assert len(tracker.communities(level="region")) == 1
    tracker.delete_node("hub")
    assert tracker.communities(level="circle") == tracker.communities(level="region") == []


@pytest.mark.published
@pytest.mark.parametrize("name", ["pubmed", "lastfm-asia"])
def test_few_nodes_are_a_circle_of_one_under_a_tight_limit(name):
    live = LiveGraph(Settings(max_size=10))
    live.apply(labelled.stream(name))
    assert np.sum(live.view().cover_at("circle").sizes == 1) <= 0.02 * live.stats().nodes


def test_ids_last_while_a_tenth_of_the_edges_come_and_go():
    events, live = ThreeScales(regions=6).events(0), LiveGraph(Settings(levels=True))
    live.apply(events[: 9 * len(events) // 10])
    live.regroup_levels()

    def ids():
        view = live.view()
        return [dict(zip(view.snapshot.names, each.tolist(), strict=True)) for each in view.levels]

    before = ids()
    live.apply(events[9 * len(events) // 10 :])
    live.apply(replace(events[: len(events) // 10], op=events.op[: len(events) // 10] + np.uint8(Op.DELETE)))
    live.regroup_levels()
    for then, now in zip(before, ids(), strict=True):
        assert mean(now[node] == then[node] for node in then) > 0.98
