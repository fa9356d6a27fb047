"""The tracker's communities against known ones, and against Leiden's modularity."""

from itertools import cycle

import numpy as np
import pytest

from tests.support.graphs import cases, found, named_graph, named_truth, streamed
from tests.support.peers import leiden_modularity
from tests.support.seeds import SEEDS, assert_floors, mostly_soak
from tests.support.stand_ins import contact_events
from tests.support.timelines import TIMELINES, events_of
from tracker.events.model import Event, EventBatch, Op
from tracker.graph.cover import Cover
from tracker.live import LiveGraph
from tracker.measures.agreement import agreement
from tracker.measures.quality import quality
from tracker.names import Names
from tracker.settings import Settings

# The least mean NMI, and the least mean F-score of the overlapping nodes. The worst seed may be a little lower.
FLOORS = [
    ("generated/w-n5000-on0", 0.99, None),
    ("generated/w-n5000-on10", 0.99, 0.99),
    ("generated/w-n5000-on30", 0.98, 0.98),
    ("generated/w-n5000-on50", 0.96, 0.96),
    ("generated/a-10k", 0.99, 0.99),
    ("generated/b-mu1-om2", 0.96, 0.91),
    ("generated/b-mu1-om4", 0.80, 0.69),
    ("generated/b-mu3-om2", 0.91, 0.78),
]
# The authors' own generator guards against rules that suit only ours.
PUBLISHED_FLOORS = [("lfr/w-n5000-on30", 0.98, 0.98), ("lfr/b-mu3-om2", 0.90, 0.72)]
LARGE = ("generated/w-n5000-on30", "lfr/w-n5000-on50", "generated/a-10k")


def assert_reach(covers, name, nmi, overlap_f):
    scores = [agreement(cover, named_truth(name)) for cover in covers]
    assert_floors((each.nmi for each in scores), nmi, nmi - 0.02)
    if overlap_f:
        assert_floors((each.overlap_f1 for each in scores), overlap_f, overlap_f - 0.02)


@pytest.mark.parametrize(
    ("name", "nmi", "overlap_f"),
    [
        pytest.param(*case.values, marks=[*case.marks, *[pytest.mark.soak] * (case.values[0] in LARGE)])
        for case in cases([*FLOORS, *PUBLISHED_FLOORS, ("lfr/w-n5000-on50", 0.955, 0.96)])
    ],
)
@pytest.mark.slow
def test_lfr_communities_are_found(name, nmi, overlap_f):
    assert_reach((streamed(named_graph(name), seed) for seed in SEEDS), name, nmi, overlap_f)


@pytest.mark.parametrize(("name", "nmi", "overlap_f"), cases(FLOORS + PUBLISHED_FLOORS))
@pytest.mark.slow
def test_they_are_found_at_once_too(name, nmi, overlap_f):
    assert_reach((found("amsc", named_graph(name), seed) for seed in SEEDS), name, nmi - 0.01, overlap_f)


@pytest.mark.soak
def test_nothing_drifts_when_every_edge_is_replaced():
    leads = []
    for seed, (name, nmi, overlap_f) in zip(SEEDS, cycle(FLOORS)):
        scores = agreement(after_replacing(named_graph(name), seed), named_truth(name))
        leads.append(min(scores.nmi - nmi, scores.overlap_f1 - overlap_f if overlap_f else 1))
    assert_floors(leads, 0, -0.01)


def after_replacing(graph, seed):
    random = np.random.default_rng(seed)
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
    assert view.stats.edges == graph.edge_count
    return Cover.of_pairs(graph.node_count, nodes[view.cover.members], view.cover.rows)


def share_of_leiden(live):
    view = live.view()
    return quality(view.snapshot, view.homes).modularity / leiden_modularity(view.snapshot)


def mean_share_of_leiden(events, window):
    live, shares = LiveGraph(Settings(window)), []
    for part in (0.4, 0.6, 0.8, 0.98):
        live.apply(events[live.stats().events : int(part * len(events))])
        shares.append(share_of_leiden(live))
    return np.mean(shares)


@pytest.mark.parametrize(
    ("name", "floor", "worst"),
    [
        ("karate", 0.91, 0.85),
        ("karate_club", 0.92, 0.85),
        ("les_miserables", 0.96, 0.92),
        ("florentine_families", 0.9, 0.6),
    ],
)
def test_the_homes_of_small_real_graphs_come_close_to_leiden(name, floor, worst):
    graph, shares = named_graph(f"networkx/{name}"), []
    arcs = zip(graph.sources.tolist(), graph.neighbours.tolist(), graph.weights.tolist(), strict=True)
    events = EventBatch.of(Event(Op.ADD, str(src), str(dst), weight, 0) for src, dst, weight in arcs if src < dst)
    for seed in range(60):
        live = LiveGraph(Settings())
        live.apply(events[np.random.default_rng(seed).permutation(len(events))])
        shares.append(share_of_leiden(live))
    assert_floors(shares, floor, worst)


@pytest.mark.parametrize(("eras", "window", "floor"), [(1, None, 0.96), (3, None, 0.9), (3, 200, 0.95)])
@pytest.mark.slow
def test_the_homes_keep_up_with_leiden_on_generated_contacts(eras, window, floor):
    events = contact_events(60_000, 1000, 1500, eras=eras, degree=12, weight_mixing=0.2, overlapping=0.1)
    assert mean_share_of_leiden(events, window) >= floor


@pytest.mark.published
@pytest.mark.parametrize("name", mostly_soak(TIMELINES, "Enron core", "arXiv", "AS-733"))
def test_the_homes_keep_up_with_leiden_on_the_named_timelines(name):
    _, window, floor = TIMELINES[name]
    assert mean_share_of_leiden(events_of(name), window) >= floor
