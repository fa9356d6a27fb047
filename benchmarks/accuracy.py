"""Whether the communities are right, and whether they stay put."""

from collections import Counter
from statistics import mean

import networkit
import numpy as np

from benchmarks.measuring import Row, figure
from replay_data.synthetic.planted import Society
from tests.support.graphs import data_graph, data_truth, found
from tests.support.peers import as_igraph, leiden
from tests.support.planted import PACES, precision_and_recall, score
from tests.support.timelines import TIMELINES, events_of
from tracker.graph.cover import Cover
from tracker.live import LiveGraph
from tracker.measures.agreement import agreement
from tracker.measures.quality import quality
from tracker.settings import Settings

# The targets. The graphs without one were not tuned on: they served only to check each change of rule.
LFR = {
    "w-n5000-on0": 0.99,
    "w-n5000-on10": 0.97,
    "w-n5000-on30": 0.95,
    "w-n5000-on50": 0.88,
    "a-10k": 0.99,
    "b-mu1-om2": 0.96,
    "b-mu1-om4": 0.81,
    "b-mu3-om2": 0.88,
    **dict.fromkeys(["w-n1000-on30", "w-n1000-on50", "a-1k", "sl", "b-mu3-om8"]),
}
CUTS = (0.4, 0.6, 0.8, 0.98)


def lfr(scale, _):
    """Overlapping NMI (max form) on LFR graphs"""
    for name, target in LFR.items():
        graph, truth = data_graph(f"lfr/{name}"), data_truth(f"lfr/{name}")
        own = [agreement(found("amsc", graph, seed), truth).nmi for seed in scale.repeats]
        peers = {peer: agreement(cover, truth).nmi for peer, cover in _peers_covers(graph).items()}
        yield Row(name, own, ", ".join(f"{peer} {nmi:.2f}" for peer, nmi in peers.items()), at_least=target)


def _peers_covers(graph):
    networkit.setSeed(0, False)
    networkit.setNumberOfThreads(1)
    peer, nodes = networkit.Graph(graph.node_count, weighted=True), np.arange(graph.node_count)
    for src, dst, weight in zip(graph.sources.tolist(), graph.neighbours.tolist(), graph.weights, strict=True):
        if src < dst:
            peer.addEdge(src, dst, weight)
    lfm = networkit.community.LFM(peer, networkit.scd.LFMLocal(peer)).run().getCover()
    pairs = np.array([(node, subset) for node in nodes for subset in lfm.subsetsOf(node)])
    plm = networkit.community.PLM(peer, refine=True).run().getPartition().getVector()
    return {
        "LFM": Cover.of_pairs(graph.node_count, *pairs.T),
        "Leiden": Cover.of_pairs(graph.node_count, nodes, np.array(leiden(as_igraph(graph)))),
        "PLM": Cover.of_pairs(graph.node_count, nodes, np.array(plm)),
    }


def timelines(scale, _):
    """Modularity of the homes ÷ Leiden's, and nodes that change home per 1% of events"""
    churn = []
    for name, (_, window, _) in TIMELINES.items():
        if scale.quick and "Facebook" in name:
            continue
        events, live = events_of(name), LiveGraph(Settings(window))
        cuts = [_around_cut(live, events, share) for share in CUTS]
        own, cold, warm = (100 * mean(cut[place] for cut in cuts) for place in (1, 2, 3))
        target = 0.92 if window or name == "AS-733" else 0.95
        yield Row(f"Modularity, {name}", [mean(cut[0] for cut in cuts)], at_least=target)
        beside = f"Leiden warm-started {figure(warm)}%, rerun {figure(cold)}%"
        churn.append(Row(f"Changed home, {name}", [own], beside, at_most=warm / 2, unit="%"))
    yield from churn


def _around_cut(live, events, share):
    """The modularity ratio there, and over the next 1% the churn of ours, of Leiden and of warm Leiden."""
    views = []
    for stop in (share, share + 0.01):
        live.apply(events[live.stats().events : int(stop * len(events))])
        views.append(live.view())
    (before, after), (first, second) = views, (as_igraph(view.snapshot) for view in views)
    place_before = {name: place for place, name in enumerate(before.snapshot.names)}
    earlier = np.array([place_before.get(name, -1) for name in after.snapshot.names])
    stayed, old = earlier >= 0, np.array(leiden(first))
    start = np.unique(np.where(stayed, old[earlier], len(old) + np.arange(len(earlier))), return_inverse=True)[1]
    news = (
        (before.home_ids, after.home_ids),
        (old, leiden(second, 1)),
        (old, leiden(second, 1, start.tolist())),
    )
    ratio = quality(before.snapshot, before.homes).modularity / first.modularity(old.tolist(), "weight")
    return ratio, *(_moved(homes[earlier[stayed]], np.asarray(new)[stayed]) for homes, new in news)


def _moved(old, new):
    """The share of nodes outside the matches, where communities are paired greedily by overlap."""
    matched, olds, news = 0, set(), set()
    for (one, other), shared in Counter(zip(old.tolist(), new.tolist(), strict=True)).most_common():
        if one not in olds and other not in news:
            matched += shared
            olds.add(one)
            news.add(other)
    return 1 - matched / len(old)


def lifecycle(scale, _):
    """Planted births, deaths, merges and splits, on seeds that the tests do not use"""
    societies = [
        Society(),
        Society(contacts=6),
        Society(noise=0.2),
        Society(sizes=(30, 60)),
        Society(sizes=(10, 14)),
    ]
    for pace in PACES:
        scores = [sum((score(100 + seed, pace, each) for each in societies), Counter()) for seed in scale.repeats]
        precision, recall = zip(*map(precision_and_recall, scores), strict=True)
        yield Row(f"Precision, {pace}", precision, at_least=0.9)
        yield Row(f"Recall, {pace}", recall, at_least=0.9)
