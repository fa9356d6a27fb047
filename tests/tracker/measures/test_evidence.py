"""Evidence tells groups from chance."""

from itertools import product

import numpy as np
import pytest

from tests.support import chance, labelled, shapes
from tests.support.graphs import in_turn, named_graph
from tests.support.seeds import SEEDS, assert_floors
from tests.support.streams import scenario
from tracker import Tracker
from tracker.live import LiveGraph
from tracker.profiles.rules import parse_rules
from tracker.settings import LEVELS, Settings
from tracker.static.afresh import adds_of


@pytest.mark.parametrize("seed", range(20))
def test_it_equals_a_computation_from_scratch_after_any_events(seed):
    events, settings = scenario(seed, 500)
    tracker, compared = Tracker(**settings, levels=True), 0
    for start in range(0, len(events), 25):
        tracker.apply(events[start : start + 25])
        graph, homes = tracker.snapshot(), {}
        if not graph.edge_count:
            continue
        names, unit = list(graph.names), chance.dispersion(graph)
        arcs = zip(graph.sources.tolist(), graph.neighbours.tolist(), graph.weights.tolist(), strict=True)
        edges = [(names[one], names[other], weight) for one, other, weight in arcs if one < other]
        for level in reversed(LEVELS):
            homes[level] = {each.id: {*each.members} - {*each.shared} for each in tracker.communities(level=level)}
            profiles = tracker.profiles(level=level)
            for id, parent, found in zip(*map(profiles.get, ("community", "parent", "evidence")), strict=True):
                members = homes[level][id]
                expected = chance.evidence_from_scratch(members, edges, unit)
                if level == "circle":
                    community = homes["community"][parent]
                    if chance.evidence_from_scratch(community - members, edges, unit) > 1:
                        around = [edge for edge in edges if community >= {*edge[:2]}]
                        expected = min(expected, chance.evidence_from_scratch(members, around, unit))
                assert found == pytest.approx(expected, rel=1e-3, abs=1e-4)
                compared += expected > 0
    assert compared > 10


@pytest.mark.parametrize(("hubs", "weights"), list(product([False, True], chance.WEIGHTS)))
@pytest.mark.slow
def test_random_graphs_have_next_to_none(hubs, weights):
    shares = [
        chance.evident_share(chance.tracking(chance.random_graph(nodes, degree, hubs=hubs, weights=weights, seed=seed)))
        for seed, (nodes, degree) in enumerate(product((300, 1000, 2000), (1.5, 3, 8, 25)))
    ]
    assert max(shares) <= 0.02


@pytest.mark.parametrize("name", ["generated/w-n1000-on10", "generated/a-1k", "generated/sl"])
@pytest.mark.slow
def test_planted_groups_have_it(name):
    events = adds_of(named_graph(name))
    orders = (np.random.default_rng(seed).permutation(len(events)) for seed in SEEDS)
    assert_floors((in_turn(events[order]).view().quality.evident_share for order in orders), 0.99, 0.98)


@pytest.mark.parametrize("settings", [{}, {"half_life": 500}], ids=["kept", "fading"])
@pytest.mark.slow
def test_where_all_pairs_are_linked_it_lies_in_the_weights(settings):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        graph = shapes.all_pairs(random, [20] * 4, 0.8, 0.2)
        order = random.permutation(len(graph.ends))
        events = dict(zip(("src", "dst"), graph.ends[order].T, strict=True)) | {"ts": np.linspace(0, 999, len(order))}
        assert chance.evident_share(chance.tracking(events | {"weight": graph.weights[order]}, **settings)) == 1
        assert chance.evident_share(chance.tracking(events | {"weight": graph.weights}, **settings)) == 0


@pytest.mark.slow
def test_rings_in_a_random_graph_have_it_and_the_other_groups_do_not():
    rings, others = [], []
    for seed in SEEDS:
        events, planted = chance.with_rings(3000, 4, seed)
        found, _, rest = chance.judged_rings(chance.tracking(events, levels=True), planted)
        rings, others = rings + found, others + rest
    assert len(rings) >= 80 and min(rings) > 1 >= max(others)


def test_a_circle_that_is_only_a_part_of_a_real_community_has_none():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        src, dst = random.permutation(shapes.blocks(random, [40] * 25, 25, 2).ends).T
        tracker = chance.tracking({"src": src, "dst": dst}, max_size=15)
        assert chance.evident_share(tracker) == 1 and chance.evident_share(tracker, "circle") == 0


def test_an_alert_can_ask_for_it():
    events, planted = chance.with_rings(3000, 4, 0)
    live = LiveGraph(Settings(levels=True))
    live.set_rules(parse_rules(["ring: size >= 8 and size <= 30 and evidence > 1"]))
    live.apply(labelled.batch_of(np.c_[events["src"], events["dst"]], *np.ones((2, len(events["src"])))))
    told = [set(alert["members"]) for alert in live.take_alerts()]
    assert len(told) >= 8 and all(any(len(members & ring) >= 5 for ring in planted) for members in told)


@pytest.mark.published
@pytest.mark.parametrize("name", ["email-eu-departments", "caltech-dorms", "football", "senate-votes", "world-trade"])
def test_real_graphs_have_it_until_they_are_rewired(name):
    live = in_turn(labelled.stream(name))
    assert live.view().quality.evident_share >= 0.75
    assert chance.evident_share(chance.tracking(chance.rewired(live.edges()))) <= 0.02
