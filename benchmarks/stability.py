"""Whether the communities are as good as Leiden's on a real timeline, and whether they stay put."""

from collections import Counter
from statistics import mean

import numpy as np

from benchmarks.measuring import Row, figure
from tests.support.peers import as_igraph, leiden
from tests.support.timelines import TIMELINES, events_of
from tracker.live import LiveGraph
from tracker.measures.quality import quality
from tracker.settings import Settings

# In hundredths of the events. The peer has had 20 steps to converge before the first that is counted.
FIRST_STEP, COUNTED_FROM = 20, 40
CUTS = (40, 60, 80, 98)
MODULARITY = dict(zip(TIMELINES, (0.986, 0.967, 0.971, 0.964, 0.944, 0.98, 0.935), strict=True))


def timelines(scale, _):
    """Modularity of the homes ÷ Leiden's, and nodes that change home per 1% of events ÷ chained Leiden's"""
    moves = []
    for name, (_, window, _) in TIMELINES.items():
        if scale.quick and "Facebook" in name:
            continue
        ratios, own, peer = _follow(events_of(name), LiveGraph(Settings(window)))
        yield Row(f"Modularity, {name}", [mean(ratios)], at_least=MODULARITY[name])
        beside = f"{figure(100 * mean(own))}% and {figure(100 * mean(peer))}%"
        moves.append(Row(f"Changed home, {name}", [mean(own) / mean(peer)], beside, at_most=1))
    yield from moves


def _follow(events, live):
    """Leiden is rerun at each step from its own last answer, as a user who wants stable results would."""
    ratios, own, peer = [], [], []
    places, homes, answer = {}, None, None
    for step in range(FIRST_STEP, 100):
        live.apply(events[live.stats().events : len(events) * step // 100])
        view = live.view()
        graph, names = as_igraph(view.snapshot), list(view.snapshot.names)
        earlier = np.array([places.get(name, -1) for name in names])
        stayed, start = earlier >= 0, None
        if answer is not None:
            alone = len(answer) + np.arange(len(earlier))
            start = np.unique(np.where(stayed, answer[earlier], alone), return_inverse=True)[1].tolist()
        new_answer = np.array(leiden(graph, step, start))
        if step > COUNTED_FROM:
            own.append(moved(homes[earlier[stayed]], view.home_ids[stayed]))
            peer.append(moved(answer[earlier[stayed]], new_answer[stayed]))
        if step in CUTS:
            ratios.append(quality(view.snapshot, view.homes).modularity / graph.modularity(leiden(graph), "weight"))
        places, homes, answer = {name: place for place, name in enumerate(names)}, view.home_ids, new_answer
    return ratios, own, peer


def moved(old, new):
    """The share of nodes outside the matches, where communities are paired greedily by overlap."""
    matched, olds, news = 0, set(), set()
    for (one, other), shared in Counter(zip(old.tolist(), new.tolist(), strict=True)).most_common():
        if one not in olds and other not in news:
            matched += shared
            olds.add(one)
            news.add(other)
    return 1 - matched / len(old)
