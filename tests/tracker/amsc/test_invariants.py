"""What holds after any events, checked on seeded streams: against the plain-Python reference, or between runs."""

import math
import random
import subprocess
import sys
from itertools import combinations

import pytest

from tests.support import reference
from tests.support.needs import REPOSITORY
from tests.support.streams import WEIGHTS, communities, edges, homes, random_events, scenario, tracked
from tracker.events.model import Event, EventBatch, Op
from tracker.live import LiveGraph
from tracker.settings import WEIGHT_SCALES, Settings
from tracker.storage.state_file import read_state, write_state

SEEDS = range(20)


def in_step(events, settings, every):
    graph = LiveGraph(Settings(**settings))
    model = reference.ReferenceGraph(settings.get("window"), settings.get("weights", "auto"), settings.get("half_life"))
    for number, event in enumerate(events, 1):
        graph.apply_one(event)
        model.apply(event)
        if number % every == 0:
            yield graph, model


def assert_stable_links_match(graph, model):
    expected = reference.stable_links(model.rows(), model.arrivals)
    found = {
        (link.node, link.neighbour): (link.is_core, {link.node, link.neighbour, *link.common_neighbours})
        for link in graph.stable_links()
    }
    assert found == expected
    core = sum(is_core for is_core, _ in expected.values())
    assert graph.view().stable_link_counts == {"core": core // 2, "quasi": len(expected) - core}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_graph_and_its_stable_links_equal_the_reference(seed):
    events, settings = scenario(seed)
    if list(WEIGHTS)[seed % 4] in ("dyadic", "wild"):  # these meet the ceiling, which the reference lacks
        settings["weights"] = "sqrt"
    for graph, model in in_step(events, settings, every=7):
        assert edges(graph) == pytest.approx(model.edges(), rel=1e-12)
        assert_stable_links_match(graph, model)


@pytest.mark.parametrize("scale", WEIGHT_SCALES)
def test_stable_links_follow_the_weight_scale(scale):
    for graph, model in in_step(random_events(1, 400, 20), {"weights": scale}, every=20):
        assert edges(graph) == model.edges()
        assert_stable_links_match(graph, model)


@pytest.mark.parametrize("weights", ["equal", "dyadic"])
def test_a_read_is_exact_at_hubs_that_are_refreshed_lazily(weights):
    events = random_events(2, 9000, 1200, weights, groups=40, hubs=2)
    events += [
        Event(Op.DELETE, "n0", "n1", ts=9000),
        Event(Op.ADD, "n0", "n1", 1 + 99 * (weights != "equal"), 9000),
    ]
    for graph, model in in_step(events, {"weights": "linear"}, every=len(events) // 2):
        assert max(map(len, model.rows().values())) > 300
        assert_stable_links_match(graph, model)


def test_a_read_is_exact_inside_a_dense_group():
    rng = random.Random(3)
    pairs = rng.sample(list(combinations(map(str, range(56)), 2)), 1500)
    events = [Event(Op.ADD, *pair, rng.randint(1, 9), 0) for pair in pairs]
    events += [Event(Op.DELETE, *pair, ts=0) for pair in rng.sample(pairs, 100)]
    for graph, model in in_step(events, {}, every=len(events)):
        assert_stable_links_match(graph, model)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_node_has_one_home_and_every_community_is_connected(seed):
    for graph, model in in_step(*scenario(seed), every=1):
        rows, partition = model.rows(), homes(graph)
        assert sorted(node for members in partition.values() for node in members) == sorted(rows)
        assert (graph.stats().nodes, graph.stats().communities) == (len(rows), len(partition))
        assert all(reference.is_connected(rows, members) for members in partition.values())
        assert all(reference.is_connected(rows, set(community)) for community in communities(graph))


@pytest.mark.parametrize("seed", SEEDS)
def test_an_id_is_never_reused(seed):
    retired, alive = set(), set()
    for graph, _ in in_step(*scenario(seed), every=1):
        ids = set(homes(graph))
        assert not ids & retired
        retired |= alive - ids
        alive = ids
    assert retired


@pytest.mark.parametrize("seed", SEEDS)
def test_one_nodes_communities_agree_with_the_whole_cover(seed):
    events, settings = scenario(seed)
    graph = tracked(events, **settings)
    cover = communities(graph)
    for node in {node for community in cover for node in community}:
        home = [each.id for each in cover if node in each.members and node not in each.shared]
        assert graph.communities_of(node) == home + [each.id for each in cover if node in each.shared]


@pytest.mark.parametrize("seed", SEEDS)
def test_batching_reads_and_restores_change_nothing(seed, tmp_path):
    events, settings = scenario(seed, 1500)
    if seed >= 16:
        events = random_events(seed, 4000, 500, groups=20, hubs=2)
    rng = random.Random(seed)
    graph, start = LiveGraph(Settings(**settings)), 0
    while start < len(events):
        stop = start + rng.choice([1, 3, 200])
        graph.apply(EventBatch.of(events[start:stop]))
        start = stop
        communities(graph), graph.stable_links(), graph.communities_of("n1")
        if rng.random() < 0.5:
            write_state(tmp_path / "state", graph.state())
            graph = LiveGraph.from_state(read_state(tmp_path / "state"))
    whole = tracked(events, **settings)
    assert (communities(graph), edges(graph), graph.stats()) == (
        communities(whole),
        edges(whole),
        whole.stats(),
    )


def test_hash_seeds_change_nothing():
    program = "from tests.support.streams import *; print(communities(tracked(random_events(5, 3000, 90))))"
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], cwd=REPOSITORY, env={"PYTHONHASHSEED": seed}, text=True
        ).strip()
        for seed in "12"
    }
    assert outputs == {str(communities(tracked(random_events(5, 3000, 90))))}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("factor", [2.0**-40, 2.0**13])
def test_scaling_by_a_power_of_two_changes_nothing(seed, factor):
    events, settings = scenario(seed, 1000)
    scaled = [event._replace(weight=event.weight * factor) for event in events]
    assert communities(tracked(scaled, **settings)) == communities(tracked(events, **settings))


@pytest.mark.parametrize("seed", range(4))
def test_sums_do_not_drift(seed):
    feathers = [Event(Op.ADD, f"n{node}", f"anchor{node % 3}", 1e-6, 0) for node in range(20)]
    storm = [event for event in random_events(seed, 20_000, 20, "wild") if event.op != Op.DELETE_NODE]
    calm = [Event(Op.DELETE, f"n{one}", f"n{other}") for one, other in combinations(range(20), 2)]
    graph = tracked(feathers + storm + calm, weights="linear")
    arrays = graph.state().arrays
    assert graph.stats().total_weight == pytest.approx(20e-6, rel=1e-12, abs=0)
    assert math.fsum(arrays["nodes"]["strength"]) == pytest.approx(40e-6, rel=1e-12, abs=0)
    assert math.fsum(arrays["communities"]["volume"]) == pytest.approx(40e-6, rel=1e-12, abs=0)


@pytest.mark.parametrize("cohesion", [0, 1e-9, 1e9])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_work_ends_at_any_setting(cohesion, weights):
    assert tracked(random_events(7, 3000, 40, weights), cohesion=cohesion).stats().events == 3000


@pytest.mark.parametrize(("cohesion", "seed"), [(0, 7), (0.5, 7), (0.7, 7), (1, 7), (0.5, 13), (3, 9)])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.slow
def test_a_trembling_graph_does_not_flap(cohesion, seed, weights):
    """Each weight goes up by a hundredth and back, so often that nodes settle and communities are released."""
    graph = tracked(random_events(seed, 3000, 120, weights, groups=10), cohesion=cohesion, weights="linear")
    tremor = [Event(Op.REWEIGHT, *ends, weight * factor) for *ends, weight in graph.edges() for factor in (1.01, 1)]
    # The first releases may still improve on what the stream left.
    graph.apply(EventBatch.concatenate([EventBatch.of(tremor)] * 300))
    settled, before = homes(graph), graph.stats()
    graph.apply(EventBatch.concatenate([EventBatch.of(tremor)] * 100))
    after = graph.stats()
    assert after.calibrations["neighbourhood"] - before.calibrations["neighbourhood"] == len(tremor) * 100
    assert after.calibrations["release"] - before.calibrations["release"] >= len(settled)
    assert (homes(graph), after.node_moves) == (settled, before.node_moves)


@pytest.mark.slow
def test_nodes_that_leave_give_their_memory_back():
    def state_size(count):
        ring = (Event(Op.ADD, str(step), str(step + gap), 1, step) for step in range(count) for gap in (1, 2, 5))
        return sum(array.nbytes for array in tracked(ring, window=100).state().arrays.values())

    # The bounded memories of dead groups are full after about 12,000 steps.
    assert state_size(45_000) < 1.01 * state_size(15_000)
