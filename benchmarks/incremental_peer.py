"""The tracker beside DF-Louvain (Sahu 2024), which repairs a partition after each batch of edges."""

import io
import time
from contextlib import redirect_stdout
from functools import partial
from statistics import median

import numpy as np

from benchmarks.measuring import Row, cpu_seconds, figure, tracked
from tests.support.labelled import batch_of
from tests.support.peers import as_igraph
from tests.support.timelines import events_of
from tracker.live import LiveGraph
from tracker.measures.quality import quality
from tracker.settings import Settings

# Edges in a batch, and how many batches are timed. Medians spare the peer its threads' rare long waits.
BATCHES = {1: 10, 100: 10, 10_000: 2}
START_SHARE = 0.85


def incremental(scale, _):
    """Microseconds for a new edge of Facebook wall, beside DF-Louvain"""
    try:
        import df_louvain
    except ImportError:
        print("DF-Louvain is not installed: `make df-louvain` builds it.")
        return
    pairs = _first_contacts()
    events, done = batch_of(pairs, np.ones(len(pairs)), np.zeros(len(pairs))), int(START_SHARE * len(pairs))
    live = tracked([events[:done]])
    with redirect_stdout(io.StringIO()):
        peer = df_louvain.DynamicLouvainState(_both_ways(pairs[:done]), int(pairs.max()) + 1)
    for size, count in BATCHES.items():
        own, inner, whole = [], [], []
        for _ in range(1 if scale.quick else count):
            batch, arcs, done = events[done : done + size], _both_ways(pairs[done : done + size]), done + size
            began = time.perf_counter()
            with redirect_stdout(io.StringIO()):
                inner.append(peer.update_frontier([], arcs).time / 1000)
            whole.append(time.perf_counter() - began)
            own.append(cpu_seconds(lambda batch=batch: live.apply(batch)))
        inner, whole = (figure(1e6 * median(seconds) / size) for seconds in (inner, whole))
        beside = f"DF-Louvain {inner} by its own timer, and {whole} for the whole call"
        yield Row(f"In batches of {size:,}", [1e6 * median(own) / size], beside)
    yield _modularity_beside(live, peer)


def batches_at_once(scale, _):
    """Milliseconds for a batch of 1% of Facebook wall's edges, at once, beside DF-Louvain"""
    try:
        import df_louvain
    except ImportError:
        print("DF-Louvain is not installed: `make df-louvain` builds it.")
        return
    pairs = _first_contacts()
    events, done = batch_of(pairs, np.ones(len(pairs)), np.zeros(len(pairs))), int(START_SHARE * len(pairs))
    live, each_event, size, runs = LiveGraph(Settings()), tracked([events[:done]]), len(pairs) // 100, []
    live.begin_batch(), live.apply(events[:done]), live.end_batch()
    with redirect_stdout(io.StringIO()):
        peer = df_louvain.DynamicLouvainState(_both_ways(pairs[:done]), int(pairs.max()) + 1)
    for start in range(done, done + size * (2 if scale.quick else 15), size):
        batch, arcs, began = events[start : start + size], _both_ways(pairs[start : start + size]), time.perf_counter()
        with redirect_stdout(io.StringIO()):
            inner = peer.update_frontier([], arcs).time / 1000
        whole = time.perf_counter() - began
        changing = cpu_seconds(lambda batch=batch: (live.begin_batch(), live.apply(batch)))
        repairing = cpu_seconds(live.end_batch)
        runs.append((repairing, inner, changing + repairing, whole, cpu_seconds(partial(each_event.apply, batch))))
    repairing, inner, own, whole, singly = 1000 * np.array(runs).T
    yield Row("Without changing the graph", repairing.tolist(), f"DF-Louvain {figure(median(inner))}, by its own timer")
    beside = f"DF-Louvain {figure(median(whole))}; the tracker after every event {figure(median(singly))}"
    yield Row("With it", own.tolist(), beside)
    yield _modularity_beside(live, peer)


def _modularity_beside(live, peer):
    view = live.view()
    homes = np.array(peer.membership)[list(map(int, view.snapshot.names))]
    beside = f"DF-Louvain {as_igraph(view.snapshot).modularity(homes.tolist()):.3f}"
    return Row("Modularity afterwards", [quality(view.snapshot, view.homes).modularity], beside)


def _first_contacts():
    """Each pair once, in order of its first post, as DF-Louvain cannot reweight an edge."""
    events = events_of("Facebook wall")
    numbers = np.unique(list(events.names), return_inverse=True)[1]
    pairs = np.sort(np.c_[numbers[events.src], numbers[events.dst]], axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])]


def _both_ways(pairs):
    return [(*ends, 1.0) for ends in np.r_[pairs, pairs[:, ::-1]].tolist()]
