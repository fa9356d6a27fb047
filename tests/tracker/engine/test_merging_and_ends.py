import copy
import random

import pytest

from tests.support.moves import fed
from tests.support.seeds import mostly_soak
from tests.support.streams import edges, tracked
from tracker import Tracker
from tracker.events.model import Event, EventBatch, Op

SETTINGS = [{}, {"window": 40}, {"half_life": 6}, {"window": 40, "half_life": 9}, {"window": 40, "max_size": 4}]


def weights(tracker):
    return pytest.approx({frozenset(ends): weight for *ends, weight in tracker.edges()}, rel=1e-9)


def same(one, other):
    return weights(one).expected == weights(other)


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("seed", range(8))
def test_a_merge_equals_renaming_the_node_in_all_earlier_events(seed, settings):
    rng, merged, renamed = random.Random(seed), Tracker(**settings), []
    for step in range(1, 300):
        src, dst = map(str, rng.sample(range(14), 2))
        if step % 23:
            renamed.append((src, dst, rng.choice([1, 0.3, 7]), step - rng.choice([0, 0, 5])))
            merged.add(*renamed[-1])
        else:
            merged.merge_node(src, dst)
            renamed = [(*(dst if end == src else end for end in event[:2]), *event[2:]) for event in renamed]
            assert merged.communities_of(src) == []
            merged = copy.deepcopy(merged)
        if step % 23 in (0, 20):
            plain = Tracker(**settings)
            plain.apply(renamed)
            if settings.keys() == {"half_life"}:  # an edge leaves whole, so a part may differ by a thousandth
                assert weights(merged).expected == pytest.approx(weights(plain).expected, abs=0.03)
            else:
                assert same(merged, plain)


def test_a_renamed_member_keeps_the_community_and_shows_in_the_moves():
    tracker = Tracker()
    tracker.add_group(list("abcdef"))
    (before,), cursor = tracker.communities(), tracker.version
    tracker.merge_node("f", "z")
    assert [(each.id, each.members) for each in tracker.communities()] == [(before.id, tuple("abcdez"))]
    assert {(move["node"], move["to"]) for move in tracker.moves(cursor)} == {("f", None), ("z", before.id)}


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("seed", mostly_soak(range(6), 0, 1, 2))
@pytest.mark.slow
def test_an_end_takes_back_its_own_weight_through_saves_deletes_and_merges(seed, settings):
    rng, tracker, rows = random.Random(seed), Tracker(**settings), []
    for step in range(1, 200):
        src, dst = map(str, rng.sample(range(7), 2))
        if step % 17 == 0:
            tracker.delete(src, dst, step)
            rows = [row for row in rows if {src, dst} != set(row[:2])]
        elif step % 29 == 0:
            tracker.merge_node(src, dst, step)
            rows = [(*(dst if end == src else end for end in row[:2]), *row[2:]) for row in rows]
        else:
            rows.append((src, dst, rng.choice([1, 2.5]), step, rng.choice([None, step + rng.randint(1, 30)])))
            columns = {
                name: [value] for name, value in zip(("src", "dst", "weight", "ts", "end"), rows[-1], strict=True)
            }
            tracker.apply(columns, fields="until=end")
        tracker = copy.deepcopy(tracker) if step % 5 == 0 else tracker
        if step % 9 == 0:
            plain = Tracker(**settings)
            plain.apply([*(row[:4] for row in rows if row[4] is None or row[4] > step), ("x", "x", 1, step)])
            if settings.keys() == {"half_life"}:
                ours, theirs = weights(tracker).expected, weights(plain).expected
                assert all(abs(ours.get(pair, 0) - theirs.get(pair, 0)) < 0.02 for pair in {*ours, *theirs})
            else:
                assert same(tracker, plain)


def test_a_move_has_the_time_of_the_end():
    tracker = Tracker()
    tracker.apply({"src": ["a", "x"], "dst": ["b", "y"], "ts": [1, 100], "end": [7, None]}, fields="until=end")
    assert [move["ts"] for move in tracker.moves() if move["to"] is None] == [7, 7]


@pytest.mark.parametrize("settings", [{}, {"window": 1000, "levels": True}])
def test_a_merge_touches_only_the_edges_of_the_smaller_node(settings):
    hubs = [Event(Op.ADD, f"hub{hub}", f"{hub}-{leaf}", 1.0, 0.0) for hub in range(60) for leaf in range(20)]
    graph = tracked(hubs, **settings)
    before = graph.stats().revision
    graph.apply(EventBatch.of(Event(Op.MERGE_NODE, f"hub{hub}", f"hub{hub + 1}") for hub in range(59)))
    assert graph.stats().revision - before < 3 * len(hubs)
    assert edges(graph) == {frozenset(("hub59", event.dst)): 1 for event in hubs}


@pytest.mark.parametrize("seed", range(6))
def test_moves_profiles_and_cursors_follow_the_names_through_merges(seed):
    rng, tracker, table = random.Random(seed), Tracker(window=60, max_size=4), {}
    tracker.watch(["0", "1", "2"])
    for step in range(1, 250):
        cursor, before = tracker.version, {each.id: set(each) for each in tracker.communities(level="circle")}
        src, dst = map(str, rng.sample(range(20), 2))
        tracker.add(src, dst, ts=step) if step % 4 else tracker.merge_node(src, dst, step)
        circles = {each.id: set(each) for each in tracker.communities(level="circle")}
        assert {id for id in {*before, *circles} if before.get(id) != circles.get(id)} <= {
            *tracker.updated(cursor, level="circle")
        }
        assert fed(tracker.moves(cursor), table) == {
            node: tracker.communities_of(node)[0] for node in set().union(*circles.values())
        }
        assert sum(tracker.profiles()["watched"]) == len(table.keys() & {"0", "1", "2"})
        tracker = copy.deepcopy(tracker) if step % 7 == 0 else tracker
