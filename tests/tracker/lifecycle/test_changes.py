"""The lifecycle: what is reported, and what is not."""

from collections import Counter
from itertools import combinations, product

import pytest

from replay_data.synthetic.planted import PlantedStream, Society
from tests.support.planted import PACES, precision_and_recall, reported, score
from tests.support.streams import random_events
from tracker import Tracker
from tracker.events.model import Event, EventBatch, Op
from tracker.lifecycle.changes import AS_BEFORE, names_in
from tracker.live import LiveGraph
from tracker.settings import Settings

SOCIETIES = {
    "usual": Society(),
    "dense": Society(contacts=30, noise=0.1),
    "sparse": Society(contacts=6),
    "noisy": Society(noise=0.2, overlap=0),
}


def group(letter, size):
    return [f"{letter}{number}" for number in range(size)]


def knit(tracker, members):
    for place, member in enumerate(members):
        tracker.apply((member, earlier) for earlier in members[:place])


def told(tracker, after=0):
    return [(change["type"], change["size"]) for change in tracker.changes(after)]


@pytest.mark.parametrize("pace", PACES)
@pytest.mark.slow
def test_planted_changes_are_found_and_little_else(pace):
    counts = sum((score(seed, pace, society) for seed in range(3) for society in SOCIETIES.values()), Counter())
    assert min(precision_and_recall(counts)) >= 0.96


@pytest.mark.parametrize("society", SOCIETIES)
@pytest.mark.slow
def test_groups_that_stand_still_are_not_reported(society):
    assert [reported(PlantedStream((), SOCIETIES[society], seed=seed), 20) for seed in range(3)] == [[]] * 3


def test_one_life_from_birth_to_death():
    tracker, members = Tracker(), group("a", 12)
    knit(tracker, members[:4])
    assert tracker.changes() == []
    tracker.add("a4", "a0", ts=989858340)
    community = tracker.communities_of("a0")[0]
    birth = {"seq": 1, "ts": 989858340, "graph": "default", "type": "birth", "community": community}
    assert tracker.changes() == [{**birth, "others": [], "size": 5, "notable": False, "returns": None}]
    knit(tracker, members)
    for member in members:
        tracker.delete_node(member)
    sizes = [("growth", 7), ("growth", 9), ("growth", 12), *(("contraction", size) for size in (9, 6, 4))]
    assert told(tracker, after=1) == [*sizes, ("death", 0)]
    assert {change["community"] for change in tracker.changes()} == {community}


def test_a_size_at_the_threshold_does_not_flap():
    tracker = Tracker(min_size=8)
    knit(tracker, group("a", 7))
    for _ in range(10):
        tracker.apply(product(["visitor"], group("a", 7)))
        tracker.delete_node("visitor")
    assert told(tracker) == [("birth", 8)]


def test_replacing_members_is_turnover_under_one_id():
    tracker, members = Tracker(), group("a", 40)
    knit(tracker, members[:12])
    community, seen = tracker.communities_of("a0"), len(tracker.changes())
    for place in range(12, 40):
        tracker.delete_node(members[place - 12])
        tracker.apply(product([members[place]], members[place - 11 : place]))
    assert {kind for kind, _ in told(tracker, seen)} == {"turnover"}
    assert tracker.communities_of("a39") == community


def test_a_merge_and_a_split_node_by_node_are_one_each():
    tracker, stayers, movers = Tracker(), group("a", 12), group("b", 10)
    for members in (stayers, movers, group("c", 12)):
        knit(tracker, members)
    kept, absorbed, seen = (
        tracker.communities_of("a0")[0],
        tracker.communities_of("b0")[0],
        len(tracker.changes()),
    )
    for place, mover in enumerate(movers):
        tracker.apply(product([mover], stayers + movers[:place]))
        tracker.apply({"op": "delete", "src": mover, "dst": other} for other in movers[place + 1 :])
    for mover in movers:
        tracker.apply({"op": "delete", "src": mover, "dst": other} for other in stayers)
    tracker.apply(combinations(group("c", 12), 2))
    major = [each for each in tracker.changes(seen) if each["type"] not in ("growth", "contraction", "turnover")]
    assert [(each["type"], each["community"], each["others"]) for each in major] == [
        ("merge", kept, [absorbed]),
        ("split", kept, tracker.communities_of("b0")),
    ]


def test_a_new_clique_in_a_large_graph_is_reported_at_once():
    tracker = Tracker()
    for number in range(100):
        knit(tracker, group(f"g{number}-", 10))
    knit(tracker, group("new", 5))
    assert (tracker.changes()[-1]["type"], [tracker.changes()[-1]["community"]]) == (
        "birth",
        tracker.communities_of("new0"),
    )


def test_a_giant_is_not_listed_anew_for_each_small_group_that_it_absorbs():
    graph = LiveGraph(Settings(weights="linear"))
    graph.list_members_in_changes()
    edges = [*product(["hub"], group("leaf", 3000))]
    for number in range(60):
        edges += combinations(group(f"g{number}-", 6), 2)
    graph.apply(EventBatch.of(Event(Op.ADD, *edge) for edge in edges))
    joining = (Event(Op.ADD, "hub", member, 20) for number in range(60) for member in group(f"g{number}-", 6))
    merges = [listed for listed in graph.apply(EventBatch.of(joining)) if listed.change["type"] == "merge"]
    assert len(merges) > 10
    assert sum(listed.listings[listed.change["community"]] != AS_BEFORE for listed in merges) <= 2


@pytest.mark.parametrize("seed", range(9))
def test_the_records_tell_a_consistent_story_however_the_events_come(seed):
    events = random_events(seed, 6000, [40, 150, 400][seed % 3], groups=[5, 15, 30][seed % 3])
    settings = Settings(window=[None, 150, 900][seed // 3], min_size=3 + seed % 3)
    whole, piecewise = LiveGraph(settings), LiveGraph(settings)
    whole.list_members_in_changes()
    changes, again = whole.apply(EventBatch.of(events)), []
    for start in range(0, len(events), 97):
        piecewise = LiveGraph.from_state(piecewise.state())
        piecewise.list_members_in_changes()
        again += [listed for event in events[start : start + 97] for listed in piecewise.apply_one(event)]
    assert again == changes
    alive, ended = set(), set()
    for seq, listed in enumerate(changes, 1):
        kind, community, others = (listed.change[key] for key in ("type", "community", "others"))
        born = {"birth": {community}, "split": set(others)}.get(kind, set())
        gone = {"death": {community}, "merge": set(others)}.get(kind, set())
        assert not born & (alive | ended)
        assert {community, *others} <= alive | born
        assert (listed.change["seq"], listed.change["size"]) == (
            seq,
            len(names_in(listed.listings[community])),
        )
        alive, ended = (alive | born) - gone, ended | gone
    assert len(changes) > 5
    assert alive <= set(whole.view().homes.ids.tolist())
