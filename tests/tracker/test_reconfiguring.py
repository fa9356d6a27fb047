"""A graph that goes on under other settings, and one that forgets a node."""

from dataclasses import replace

import pytest

from tests.support import reference
from tests.support.streams import edges, homes, random_events, tracked
from tracker.events.model import EventBatch
from tracker.lifecycle.identities import fingerprint_of
from tracker.live import LiveGraph
from tracker.settings import WEIGHT_SCALES

EVENTS = random_events(4, 6000, 200, groups=10)


@pytest.mark.parametrize("weights", WEIGHT_SCALES)
def test_another_weight_scale_keeps_the_graph_and_most_ids(weights):
    graph, model = tracked(EVENTS, weights="linear"), reference.ReferenceGraph(weights=weights)
    before = homes(graph)
    graph.reconfigure(replace(graph.settings, weights=weights))
    for event in EVENTS:
        model.apply(event)
    graph = LiveGraph.from_state(graph.state())
    assert edges(graph) == model.edges()
    assert graph.view().snapshot.weights.sum() == pytest.approx(sum(sum(row.values()) for row in model.rows().values()))
    expected = reference.stable_links(model.rows(), model.arrivals)
    assert {(link.node, link.neighbour) for link in graph.stable_links()} == expected.keys()
    assert len(before.keys() & homes(graph).keys()) >= 9


def test_more_cohesion_gives_more_communities_and_less_brings_them_together_again():
    graph = tracked(random_events(4, 1500, 400, groups=10), cohesion=0)
    counts = [graph.stats().communities]
    for cohesion in (3, 0):
        graph.reconfigure(replace(graph.settings, cohesion=cohesion))
        counts.append(graph.stats().communities)
    assert counts[1] > 1.5 * max(counts[0], counts[2])


def test_a_shorter_window_leaves_the_graph_that_it_would_have_had():
    graph = tracked(EVENTS[:5000], window=3000)
    graph.reconfigure(replace(graph.settings, window=1000))
    assert edges(graph) == edges(tracked(EVENTS[:5000], window=1000))
    graph.apply(EventBatch.of(EVENTS[5000:]))
    assert edges(graph) == edges(tracked(EVENTS, window=1000))


@pytest.mark.parametrize(
    ("saved", "wanted"),
    [({}, {"window": 5}), ({"window": 5}, {"window": 6}), ({"window": 5}, {"window": None}), ({}, {"half_life": 5})],
)
def test_what_the_state_cannot_do_is_refused(saved, wanted):
    graph = tracked(EVENTS[:50], **saved)
    with pytest.raises(ValueError, match="cannot be"):
        graph.reconfigure(replace(graph.settings, **wanted))


def test_a_forgotten_node_leaves_no_trace_and_counts_as_no_event():
    def saved_bytes():
        return b"".join(array.tobytes() for array in graph.state().arrays.values())

    graph = tracked(EVENTS)
    traces = b"n123", fingerprint_of(b"n123").to_bytes(4, "little", signed=True)
    assert all(trace in saved_bytes() for trace in traces)
    graph.forget("n123", "unknown")
    assert not any(trace in saved_bytes() for trace in traces)
    assert graph.stats().events == len(EVENTS)
