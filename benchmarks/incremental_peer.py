"""The tracker beside DF-Louvain (Sahu 2024), which repairs a partition after each batch of edges."""

import io
import time
from contextlib import redirect_stdout
from statistics import median

import numpy as np

from benchmarks.measuring import Row, cpu_seconds, figure, tracked
from tests.support.labelled import batch_of
from tests.support.peers import as_igraph
from tests.support.timelines import events_of
from tracker.measures.quality import quality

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
    view = live.view()
    homes = np.array(peer.membership)[list(map(int, view.snapshot.names))]
    peers_modularity = as_igraph(view.snapshot).modularity(homes.tolist())
    yield Row(
        "Modularity afterwards", [quality(view.snapshot, view.homes).modularity], f"DF-Louvain {peers_modularity:.3f}"
    )


def _first_contacts():
    """Each pair once, in order of its first post, as DF-Louvain cannot reweight an edge."""
    events = events_of("Facebook wall")
    numbers = np.unique(list(events.names), return_inverse=True)[1]
    pairs = np.sort(np.c_[numbers[events.src], numbers[events.dst]], axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])]


def _both_ways(pairs):
    return [(*ends, 1.0) for ends in np.r_[pairs, pairs[:, ::-1]].tolist()]
