"""Batches that are applied at once, on an empty graph and on one that has communities."""

import pickle
import random

import pytest

from tests.support import reference
from tests.support.graphs import clique, loaded
from tests.support.moves import fed, table_of
from tests.support.streams import communities, edges, homes, random_events, scenario, tracked
from tests.tracker.amsc.test_invariants import assert_stable_links_match
from tests.tracker.levels.test_level_invariants import assert_sound
from tracker import EventError, Tracker, detect
from tracker.events.model import Event, EventBatch, Op
from tracker.live import LiveGraph
from tracker.profiles.rules import parse_rules
from tracker.settings import LEVELS, Settings

SEEDS = range(20)


def in_batches(events, seed, graph):
    """After each stretch, of which most are at once."""
    rng, start = random.Random(seed), 0
    while start < len(events):
        stretch = events[start : start + rng.choice([1, 10, 60, 200])]
        is_at_once = start == 0 or rng.random() < 0.7
        loaded(EventBatch.of(stretch), graph) if is_at_once else graph.apply(EventBatch.of(stretch))
        start += len(stretch)
        yield stretch


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_rows_and_ends_changes_nothing(seed):
    rng = random.Random(seed)
    weights = ("equal", "small", "dyadic", "wild")[seed % 4]
    rows = tracked(random_events(seed, 3000, rng.choice([40, 400, 1500]), weights, groups=12, hubs=seed % 3)).edges()
    found = []
    for _ in range(3):
        rng.shuffle(rows)
        tracker = Tracker(max_size=8 if seed % 2 else None, levels=True)
        tracker.apply([(*rng.sample(ends, 2), weight) for *ends, weight in rows], at_once=True)
        found.append(([tracker.communities(level=level) for level in LEVELS], tracker.changes(), tracker.moves()))
    assert found[0] == found[1] == found[2] and len(found[0][2]) > 30


@pytest.mark.parametrize("seed", SEEDS)
def test_only_the_graph_counts_and_not_what_came_and_went(seed):
    events = random_events(seed, 1500, 90)
    events[700:700] = [Event(Op.MERGE_NODE, "n1", "n2"), Event(Op.MERGE_NODE, "n3", "new")]
    whole = loaded(EventBatch.of(events))
    assert edges(whole) == edges(tracked(events))
    assert communities(whole) == communities(loaded(EventBatch.of(Event(Op.ADD, *edge) for edge in whole.edges())))


@pytest.mark.parametrize("seed", range(40))
def test_all_that_holds_after_an_event_holds_after_a_batch(seed):
    events, settings = scenario(seed, 1000)
    settings["weights"] = "sqrt"  # the reference has no ceiling
    graph, table = LiveGraph(Settings(**settings, levels=True, max_size=(None, 4)[seed % 2])), {}
    model = reference.ReferenceGraph(settings.get("window"), "sqrt", settings.get("half_life"))
    graph.keep_moves()
    retired, alive = set(), set()
    for stretch in in_batches(events, seed, graph):
        for event in stretch:
            model.apply(event)
        assert edges(graph) == pytest.approx(model.edges(), rel=1e-12)
        assert all(reference.is_connected(model.rows(), members) for members in homes(graph).values())
        assert fed(graph.take_moves() or (), table) == table_of(graph)
        assert_sound(graph)
        assert not retired & homes(graph).keys()
        retired, alive = retired | alive - homes(graph).keys(), set(homes(graph))
        profiles = graph.profiles("community")[0]
        assert dict(profiles[[0, 2]].T.tolist()) == {id: len(members) for id, members in homes(graph).items()}


@pytest.mark.parametrize("seed", range(8))
def test_the_stable_links_are_exact_after_a_batch(seed):
    events = random_events(seed, 900, 40, "dyadic")  # no ties, which go by the order of arrival
    events = [event._replace(weight=event.weight and event.weight + place / 4096) for place, event in enumerate(events)]
    graph, model = LiveGraph(Settings(weights="sqrt")), reference.ReferenceGraph(None, "sqrt", None)
    for stretch in in_batches(events, seed, graph):
        for event in stretch:
            model.apply(event)
        assert_stable_links_match(graph, model)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_restore_between_batches_changes_nothing(seed):
    events, settings = scenario(seed, 1000)
    steady, restored = (LiveGraph(Settings(**settings, levels=bool(seed % 2))) for _ in range(2))
    for number, start in enumerate(range(0, len(events), 125)):
        batch, restored = EventBatch.of(events[start : start + 125]), LiveGraph.from_state(restored.state())
        for graph in (steady, restored):
            graph.apply(batch) if number % 3 == 2 else loaded(batch, graph)
    assert (communities(restored), restored.stats()) == (communities(steady), steady.stats())


def test_ids_last_through_a_batch_and_the_changes_are_told():
    tracker, groups = Tracker(), [range(start, start + 10) for start in range(0, 300, 10)]
    tracker.apply([edge for group in groups for edge in clique(group)], at_once=True)
    before = {each.members: each.id for each in tracker.communities()}
    assert [change["type"] for change in tracker.changes()] == ["birth"] * 30
    ending = [{"op": "delete_node", "src": node} for node in groups[0]]
    tracker.apply([*ending, *clique(range(10, 30)), *clique(range(500, 508))], at_once=True)
    assert sorted(change["type"] for change in tracker.changes(30)) == ["birth", "death", "merge"]
    assert sum(before.get(each.members) == each.id for each in tracker.communities()) == 27


def test_a_rule_judges_what_a_batch_leaves():
    graph = LiveGraph(Settings())
    graph.set_rules(parse_rules(["ring: size >= 6 and density == 1"]))
    passing = [Event(op, f"x{a}", f"x{b}") for op in (Op.ADD, Op.DELETE) for a, b in clique(range(6))]
    for names in ("abcdef", "ghijkl"):
        loaded(EventBatch.of(passing + [Event(Op.ADD, *pair) for pair in clique(names)]), graph)
        assert [sorted(alert["members"]) for alert in graph.take_alerts()] == [list(names)]


def test_a_bad_row_leaves_those_before_it_with_their_communities():
    tracker = Tracker()
    with pytest.raises(EventError, match="event 3"):
        tracker.apply([*clique("abc"), ("x", "y", -1)], at_once=True)
    assert [each.members for each in pickle.loads(pickle.dumps(tracker)).communities()] == [("a", "b", "c")]


def test_detect_finds_what_a_load_does():
    tracker = Tracker()
    tracker.apply(tracked(random_events(1, 3000, 400, groups=12)).edges(), at_once=True)
    assert {each.members for each in detect(tracker.snapshot(), "amsc")} == {
        each.members for each in tracker.communities()
    }
