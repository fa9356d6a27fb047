"""How surely each node belongs with its group: the share of its fellow members that further runs keep it with."""

import os
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tracker.graph.snapshot import Snapshot
from tracker.settings import Level, Settings
from tracker.static.afresh import adds_of, loaded
from tracker.views.view import View

RUNS = 8
MOST_RUNS = 1000
# Each holds a copy of the graph.
_MOST_THREADS = 4


def confidence_by_name(view: View, level: Level, runs: int = RUNS) -> dict[str, float]:
    values = confidence(view.snapshot, view.ids_at(level), view.settings, level, runs)
    return dict(zip(map(str, view.snapshot.names), values.tolist(), strict=True))


def confidence(
    graph: Snapshot, homes: NDArray[np.integer], settings: Settings, level: Level, runs: int = RUNS, threads: int = 0
) -> NDArray[np.float64]:
    """Of a tracker's snapshot, with each node's group at that level. The number of ``threads`` changes no result."""
    if not graph.node_count:
        return np.zeros(0)
    afresh = replace(settings, window=None, half_life=None, weights="linear")  # the weights are damped already
    afresh, events = afresh.without_levels() if level == "community" else afresh, adds_of(graph)
    place_of: dict[Hashable, int] = {name: place for place, name in enumerate(graph.names)}
    groups = np.unique(homes, return_inverse=True)[1].astype(np.int64)

    def run(seed: int) -> NDArray[np.float64]:
        view, found = loaded(events, afresh, seed), np.empty(graph.node_count, np.int64)
        found[list(map(place_of.__getitem__, view.snapshot.names))] = view.ids_at(level)
        return share_of_fellows(groups, np.unique(found, return_inverse=True)[1])

    with ThreadPoolExecutor(threads or min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return np.round(sum(pool.map(run, range(1, runs + 1)), np.zeros(graph.node_count)) / runs, 4)


def share_of_fellows(groups: NDArray[np.int64], others: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each node, the share of its fellows that are in its other group too. A lone one has 1 if alone again."""
    _, pairs, counts = np.unique(groups << 32 | others, return_inverse=True, return_counts=True)
    fellows, is_alone_again = np.bincount(groups)[groups] - 1, np.bincount(others)[others] == 1
    return np.where(fellows > 0, (counts[pairs] - 1) / np.maximum(fellows, 1), is_alone_again)
