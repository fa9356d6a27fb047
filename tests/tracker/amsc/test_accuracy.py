"""The tracker's communities against known ones, and against Leiden's modularity."""

import numpy as np
import pytest

from tests.support.graphs import data_graph, data_truth, found
from tests.support.peers import leiden_modularity
from tests.support.timelines import TIMELINES, events_of
from tracker.events.model import EventBatch, Op
from tracker.graph.cover import Cover
from tracker.live import LiveGraph
from tracker.measures.agreement import agreement
from tracker.measures.quality import quality
from tracker.names import Names
from tracker.settings import Settings

NMI_FLOORS = {
    "w-n5000-on0": 0.99,
    "w-n5000-on10": 0.97,
    "w-n5000-on30": 0.94,
    "w-n5000-on50": 0.83,
    "a-10k": 0.99,
    "b-mu1-om2": 0.96,
    "b-mu1-om4": 0.80,
    "b-mu3-om2": 0.88,
}


@pytest.mark.parametrize(("name", "floor"), NMI_FLOORS.items())
def test_lfr_communities_are_found(name, floor):
    assert agreement(found("amsc", data_graph(f"lfr/{name}")), data_truth(f"lfr/{name}")).nmi >= floor


@pytest.mark.parametrize(("name", "floor"), NMI_FLOORS.items())
def test_nothing_drifts_when_every_edge_is_replaced(name, floor):
    graph, random = data_graph(f"lfr/{name}"), np.random.default_rng(1)
    once = graph.sources < graph.neighbours
    ends, weights = np.c_[graph.sources[once], graph.neighbours[once]], graph.weights[once]
    former = np.sort(random.permutation(graph.node_count).astype(np.int32)[ends], axis=1)
    leaving = former[~np.isin(former @ [graph.node_count, 1], ends @ [graph.node_count, 1])]

    def shuffled(op, pairs, weights):
        names = Names.of(map(str, range(graph.node_count)))
        batch = EventBatch(op.astype(np.uint8), *pairs.T, weights, np.zeros(len(op)), names)
        return batch[random.permutation(len(op))]

    live = LiveGraph(Settings())
    live.apply(shuffled(np.full(len(ends), Op.ADD), former, weights))
    ops = np.repeat([Op.REWEIGHT, Op.DELETE], [len(ends), len(leaving)])
    live.apply(shuffled(ops, np.r_[ends, leaving], np.r_[weights, np.ones(len(leaving))]))
    view = live.view()
    nodes = np.array(list(map(int, view.snapshot.names)))
    cover = Cover.of_pairs(graph.node_count, nodes[view.cover.members], view.cover.rows)
    assert view.stats.edges == graph.edge_count
    assert agreement(cover, data_truth(f"lfr/{name}")).nmi >= floor - 0.01


@pytest.mark.parametrize("name", TIMELINES)
def test_the_homes_keep_up_with_leiden(name):
    _, window, floor = TIMELINES[name]
    events, live, ratios = events_of(name), LiveGraph(Settings(window)), []
    for share in (0.4, 0.6, 0.8, 0.98):
        live.apply(events[live.stats().events : int(share * len(events))])
        view = live.view()
        ratios.append(quality(view.snapshot, view.homes).modularity / leiden_modularity(view.snapshot))
    assert np.mean(ratios) >= floor
