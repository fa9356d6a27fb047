"""What holds for circles and regions after any events, on seeded streams."""

import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from tests.support import reference
from tests.support.seeds import mostly_soak
from tests.support.streams import WEIGHTS, communities, random_events, scenario, tracked
from tracker import StateError
from tracker.events.model import Event, EventBatch, Op
from tracker.live import LiveGraph
from tracker.settings import LEVELS, Settings
from tracker.storage.state_file import read_state, write_state

SEEDS = range(12)


def case(seed, count):
    """Small graphs of every kind, and larger ones, whose communities have circles and whose regions have branches."""
    events, settings = scenario(seed, count)
    if seed % 2:
        weights, hubs = list(WEIGHTS)[seed // 2 % 4], 2 * (seed % 4 == 1)
        events = random_events(seed, 4 * count, 150, weights, groups=15, hubs=hubs)
        settings |= {name: 8 * span for name, span in settings.items() if name in ("window", "half_life")}
    return events, settings | {"levels": True, "max_size": [None, 2, None, 5, 12, None][seed // 2 % 6]}


def levels(graph):
    view = graph.view()
    return {level: list(view.cover_at(level).named(view.snapshot.names)) for level in LEVELS}


def share_a_neighbour(rows, members):
    return set.intersection(*(set(rows[node]) for node in members))


def assert_sound(graph):
    rows, found = defaultdict(dict), levels(graph)
    for one, other, weight in graph.edges():
        rows[one][other] = rows[other][one] = weight
    homes = {level: {each.id: set(each) - set(each.shared) for each in found[level]} for level in LEVELS}
    for level in LEVELS:
        assert sorted(node for members in homes[level].values() for node in members) == sorted(rows)
        for members in homes[level].values():
            are_leftovers = level == "circle" and graph.settings.max_size and share_a_neighbour(rows, members)
            assert reference.is_connected(rows, members) or are_leftovers
        assert 0 not in homes[level]
    for level, above in (("circle", "community"), ("community", "region")):
        assert all(homes[level][each.id] <= homes[above][each.parent] for each in found[level])
    assert all(region.parent is None for region in found["region"])
    assert all(len(circle) <= (graph.settings.max_size or len(rows)) for circle in found["circle"])
    assert (graph.stats().circles, graph.stats().regions) == (len(found["circle"]), len(found["region"]))
    return homes


@pytest.mark.parametrize("seed", mostly_soak(SEEDS, 0, 1, 2, 3))
def test_levels_nest_are_connected_keep_the_limit_and_never_reuse_an_id(seed):
    events, settings = case(seed, 300)
    graph, retired, alive = LiveGraph(Settings(**settings)), set(), set()
    for event in events:
        graph.apply_one(event)
        homes = assert_sound(graph)
        ids = {(level, each) for level in LEVELS for each in homes[level]}
        assert not ids & retired
        retired, alive = retired | (alive - ids), ids
        if own := graph.circle_and_region(event.src):
            assert event.src in homes["circle"][own[0]] & homes["region"][own[1]]
    assert {level for level, _ in retired} == set(LEVELS)


@pytest.mark.parametrize("seed", SEEDS)
def test_levels_change_no_community_change_or_move(seed):
    events, settings = case(seed, 1500)
    plain, levelled = (LiveGraph(each) for each in (Settings(**settings).without_levels(), Settings(**settings)))
    batch = EventBatch.of(events)
    assert levelled.apply(batch) == plain.apply(batch)
    arrays = levelled.state().arrays
    differing = {name for name, array in plain.state().arrays.items() if not np.array_equal(array, arrays[name])}
    assert differing <= {"other_versions", "community_lives", "community_dead", "community_horizon"}  # the cursors


@pytest.mark.parametrize("seed", mostly_soak(SEEDS, *range(6)))
def test_batching_reads_and_restores_change_nothing(seed, tmp_path):
    (events, settings), rng = case(seed, 1500), random.Random(seed)
    graph, start = LiveGraph(Settings(**settings)), 0
    while start < len(events):
        stop = start + rng.choice([1, 3, 200])
        graph.apply(EventBatch.of(events[start:stop]))
        start = stop
        assert_sound(graph)
        if rng.random() < 0.5:
            write_state(tmp_path / "state", graph.state())
            graph = LiveGraph.from_state(read_state(tmp_path / "state"))
    whole = tracked(events, **settings)
    assert (levels(graph), graph.stats()) == (levels(whole), whole.stats())


@pytest.mark.parametrize("seed", SEEDS)
def test_scaling_by_a_power_of_two_changes_nothing(seed):
    events, settings = case(seed, 600)
    scaled = [event._replace(weight=event.weight * 2.0**13) for event in events]
    assert levels(tracked(scaled, **settings)) == levels(tracked(events, **settings))


@pytest.mark.parametrize("seed", SEEDS[1::2])
def test_levels_are_turned_on_limited_and_turned_off_under_way(seed):
    events, settings = case(seed, 500)
    off = Settings(**settings).without_levels()
    graph, steps = LiveGraph(off), [replace(off, levels=True), replace(off, max_size=3), replace(off, max_size=9), off]
    for number, step in enumerate(steps):
        graph.apply(EventBatch.of(events[500 * number : 500 * (number + 1)]))
        assert graph.reconfigure(step) == []
        if step.levels:
            assert_sound(graph)
    assert communities(graph) == communities(tracked(events, **vars(off)))


def test_a_forgotten_node_and_other_settings_leave_them_sound():
    events, settings = case(1, 500)
    graph = tracked(events, **settings)
    graph.forget("n0", "n17")
    assert_sound(graph)
    graph.reconfigure(replace(graph.settings, weights="none", cohesion=2, window=200))
    assert_sound(graph)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("max_size", [None, 3, 6])
@pytest.mark.slow
def test_a_trembling_graph_does_not_flap(weights, max_size):
    graph = tracked(random_events(7, 3000, 120, weights, groups=10), weights="linear", levels=True, max_size=max_size)
    tremor = [Event(Op.REWEIGHT, *ends, weight * factor) for *ends, weight in graph.edges() for factor in (1.01, 1)]
    graph.apply(EventBatch.concatenate([EventBatch.of(tremor)] * 400))
    settled = levels(graph)
    graph.apply(EventBatch.concatenate([EventBatch.of(tremor)] * 100))
    assert levels(graph) == settled


@pytest.mark.parametrize("seed", mostly_soak(range(4), 0, 1))
@pytest.mark.slow
def test_leftovers_stay_sound_and_restorable_while_leaves_come_and_go(seed):
    rng = random.Random(seed)
    events = [Event(Op.ADD, f"h{rng.randrange(6)}", str(rng.randrange(400)), 1, step) for step in range(900)]
    graph, unconnected = LiveGraph(Settings(150, max_size=4)), 0
    for step, event in enumerate(events):
        graph.apply_one(event)
        circles = assert_sound(graph)["circle"].values()
        unconnected += sum(len(members) > 1 and all(map(str.isdigit, members)) for members in circles)
        if step % 7 == 0:
            graph = LiveGraph.from_state(graph.state())
    assert unconnected > len(events)
    assert levels(graph) == levels(tracked(events, window=150, max_size=4))
    graph.reconfigure(replace(graph.settings, max_size=None))
    assert_sound(graph)


@pytest.mark.slow
def test_nodes_that_leave_give_their_memory_back():
    def state_size(count):
        ring = (Event(Op.ADD, str(step), str(step + gap), 1, step) for step in range(count) for gap in (1, 2, 5))
        return sum(array.nbytes for array in tracked(ring, window=100, max_size=4).state().arrays.values())

    # The bounded memories of dead groups are slowest to fill for regions.
    assert state_size(60_000) < 1.01 * state_size(25_000)


@pytest.mark.parametrize("level", ["circle", "region"])
@pytest.mark.parametrize(("part", "field"), [("units", "group"), ("groups", "id")])
def test_a_state_whose_levels_do_not_fit_is_refused(level, part, field):
    events, settings = case(1, 300)
    state = tracked(events, **settings).state()
    state.arrays[f"{level}_{part}"][field][0] += 10**6
    with pytest.raises(StateError, match=level):
        LiveGraph.from_state(state)
