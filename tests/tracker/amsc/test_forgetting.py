"""The half-life, and what forgetting leaves in memory. The invariants are checked with it elsewhere."""

from itertools import combinations

import pytest

from tests.support.streams import communities, tracked
from tracker import Tracker
from tracker.events.model import Event, Op


def state_bytes(events, **settings):
    arrays = dict(tracked(events, **settings).state().arrays)
    assert len(arrays.pop("community_dead")) <= 1000  # kept for cursors
    return sum(array.nbytes for array in arrays.values())


def test_weight_halves_and_an_edge_leaves_ten_half_lives_after_its_last_event():
    tracker = Tracker(half_life="1d")
    tracker.add("a", "b", 8, ts="2020-01-01")
    tracker.add("a", "b", 1, ts="2020-01-03")
    assert tracker.edges() == [("a", "b", 3)]
    tracker.add("a", "b", 4, ts="2020-01-02")
    tracker.add("x", "y", ts="2020-01-12")
    assert tracker.edges() == [("a", "b", 5 / 512), ("x", "y", 1)]
    tracker.add("x", "y", ts="2020-01-13")
    assert tracker.edges() == [("x", "y", 1.5)]


@pytest.mark.parametrize("weights", ["auto", "linear", "log", "none"])
def test_a_node_follows_its_recent_contacts(weights):
    def home_of_the_mover(**settings):
        tracker = Tracker(weights=weights, **settings)
        for day in range(40):
            tracker.apply((*pair, 1, day) for group in ("abcdef", "uvwxyz") for pair in combinations(group, 2))
            tracker.apply(("mover", other, 1, day) for other in ("abcde" if day < 32 else "xyz"))
        return next(node for node in "ax" if tracker.communities_of(node)[0] == tracker.communities_of("mover")[0])

    assert (home_of_the_mover(), home_of_the_mover(half_life=2)) == ("a", "x")


@pytest.mark.parametrize("weight", [1e-30, 1, 1e30])
def test_nothing_overflows_over_thousands_of_half_lives(weight):
    pairs = [pair for group in ("abcd", "wxyz") for pair in combinations(group, 2)]
    graph = tracked([Event(Op.ADD, *pair, weight, step) for step in range(5000) for pair in pairs], half_life=1)
    assert ["".join(each) for each in communities(graph)] == ["abcd", "wxyz"]
    assert graph.stats().total_weight == pytest.approx(2 * weight * len(pairs), rel=1e-9, abs=0)
    assert communities(type(graph).from_state(graph.state())) == communities(graph)


@pytest.mark.parametrize(
    ("ops", "settings"),
    [
        ([Op.ADD], {"half_life": 1e9}),
        ([Op.ADD, Op.DELETE], {"half_life": 1e9}),
        ([Op.REWEIGHT], {"window": 1e9}),
        ([Op.ADD, Op.ADD, Op.DELETE], {"window": 1e9}),
    ],
)
def test_memory_follows_what_is_held_and_not_the_events(ops, settings):
    events = [Event(ops[step % len(ops)], "a", "b", 1 + step % 7, step) for step in range(30_000)]
    assert state_bytes(events, **settings) < state_bytes([], **settings) + 2200
