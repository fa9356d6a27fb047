"""The tracker, started afresh on a snapshot. Where it differs from the live one, history has left its mark."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from tracker.events.model import EventBatch
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.live import LiveGraph
from tracker.names import Names
from tracker.settings import LEVELS, WEIGHT_SCALES, Settings, checked_level
from tracker.static.parameters import FLAG, number, one_of, parameter, whole
from tracker.views.view import View


@dataclass(frozen=True)
class Parameters:
    cohesion: float = parameter(Settings.cohesion, number(0))
    overlap: float = parameter(Settings.overlap, number(0))
    weights: str = parameter(Settings.weights, one_of(WEIGHT_SCALES))
    levels: bool = parameter(False, FLAG)
    level: str | None = parameter(None, one_of(LEVELS))
    max_size: int | None = parameter(None, whole(2))


def adds_of(graph: Snapshot) -> EventBatch:
    once = np.flatnonzero(graph.sources < graph.neighbours)
    names = graph.names if isinstance(graph.names, Names) else Names.of(map(str, range(graph.node_count)))
    columns = graph.sources[once], graph.neighbours[once], graph.weights[once], np.full(len(once), np.nan)
    return EventBatch(np.zeros(len(once), np.uint8), *columns, names)


def loaded(events: EventBatch, settings: Settings, seed: int) -> View:
    live = LiveGraph(settings)
    live.begin_batch()
    live.apply(events)
    live.end_batch(seed=seed % 2**64)
    return live.view()


def amsc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """All at once, with the nodes in an order drawn from the seed. A node without edges is a community of one."""
    settings = Settings(
        cohesion=parameters.cohesion,
        overlap=parameters.overlap,
        weights=parameters.weights,
        levels=parameters.levels or parameters.level is not None,
        max_size=parameters.max_size,
    )
    events, level = adds_of(graph), checked_level(parameters.level or "community")
    view = loaded(events, settings, seed)
    place_of: dict[Hashable, int] = {name: place for place, name in enumerate(events.names)}
    nodes = np.fromiter(map(place_of.__getitem__, view.snapshot.names), np.int32, view.snapshot.node_count)

    def on_graph(cover: Cover) -> Cover:
        assert cover.home is not None
        home = len(cover) + np.arange(graph.node_count)
        home[nodes] = cover.home
        return Cover.of_homes(home, nodes[cover.members], cover.rows)

    found = on_graph(view.cover_at(level))
    if not settings.levels:
        return found
    if level == "region":
        return found.within(np.zeros(graph.node_count, np.int64))
    above = on_graph(view.cover_at("community" if level == "circle" else "region")).ranked()
    return found.within(above.ids[above.home])
