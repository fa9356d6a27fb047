"""DOC: greedy modularity gives each node a home, and its belonging may add a second community.

Qiao, Han, Zhang, Zou, Wang et al., Journal of Software, 2017. The first phase is that of Clauset, Newman and
Moore, Phys. Rev. E 70, 066111, 2004. The resolution and its estimate (Newman, Phys. Rev. E 94, 052315, 2016)
are not in the paper.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.doc_core import merge_greedily, move_and_overlap
from tracker.static.parameters import number, parameter

_MAX_RUNS = 10
_SETTLED = 0.05
# On a larger graph the estimate creeps up for all its runs. Steps of twice the length get as far in half of them.
_LARGE_GRAPH_EDGES = 500_000


@dataclass(frozen=True)
class Parameters:
    """A higher ``resolution`` gives smaller communities; the paper's is 1. The others are shares of strength."""

    resolution: float | str = parameter("auto", number(1e-9, word="auto"))
    low: float = parameter(0.4, number(0, 1))
    high: float = parameter(0.55, number(0, 1))


def doc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Every node is in one community or two. The seed plays no part."""
    if isinstance(parameters.resolution, str):
        _, home = partition_at_estimated_resolution(graph)
    else:
        home = merge_greedily(graph, parameters.resolution)
    guests, hosts = move_and_overlap(graph, home, parameters.low, parameters.high)
    return Cover.of_homes(home, guests, hosts)


def partition_at_estimated_resolution(graph: Snapshot) -> tuple[float, NDArray[np.int32]]:
    stride = 2 if graph.edge_count > _LARGE_GRAPH_EDGES else 1
    resolution = estimate = 1.0
    for _ in range(_MAX_RUNS // stride):
        resolution = estimate * min(estimate / resolution, 2) ** (stride - 1)
        home = merge_greedily(graph, resolution)
        estimate = _likeliest_resolution(graph, home) or resolution
        if abs(estimate - resolution) < _SETTLED * resolution:
            break
    return resolution, home


def _likeliest_resolution(graph: Snapshot, home: NDArray[np.int32]) -> float | None:
    """That of the planted partition model which fits these communities best; None if there is none."""
    total = float(graph.strengths.sum())
    inside = float(graph.weights[home[graph.sources] == home[graph.neighbours]].sum())
    if inside == 0 or math.isclose(inside, total):
        return None
    expected = float(np.sum(np.bincount(home, graph.strengths) ** 2)) / total
    if math.isclose(expected, total):
        return None
    within, between = inside / expected, (total - inside) / (total - expected)
    return (within - between) / math.log(within / between) if within > between else None
