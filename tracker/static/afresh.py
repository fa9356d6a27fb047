"""The tracker, started afresh on a snapshot. Where it differs from the live one, history has left its mark."""

from dataclasses import dataclass

import numpy as np

from tracker.events.model import EventBatch
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.live import LiveGraph
from tracker.names import Names
from tracker.settings import WEIGHT_SCALES, Settings
from tracker.static.parameters import number, one_of, parameter


@dataclass(frozen=True)
class Parameters:
    cohesion: float = parameter(Settings.cohesion, number(0))
    overlap: float = parameter(Settings.overlap, number(0))
    weights: str = parameter(Settings.weights, one_of(WEIGHT_SCALES))


def amsc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Adds the edges in an order drawn from the seed. A node without edges is a community of one."""
    order = np.random.default_rng(seed).permutation(np.flatnonzero(graph.sources < graph.neighbours))
    live = LiveGraph(Settings(cohesion=parameters.cohesion, overlap=parameters.overlap, weights=parameters.weights))
    live.apply(
        EventBatch(
            np.zeros(len(order), np.uint8),
            graph.sources[order],
            graph.neighbours[order],
            graph.weights[order],
            np.full(len(order), np.nan),
            Names.of(map(str, range(graph.node_count))),
        )
    )
    view = live.view()
    nodes = np.fromiter(map(int, view.snapshot.names), np.int32, view.snapshot.node_count)  # type: ignore[arg-type]
    home = len(view.cover) + np.arange(graph.node_count)
    assert view.cover.home is not None
    home[nodes] = view.cover.home
    return Cover.of_homes(home, nodes[view.cover.members], view.cover.rows)
