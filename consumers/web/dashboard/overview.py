"""The answers for the slider, the map, the lineage and the reruns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.timeline_source import TimelineSource
from consumers.web.community_queries import CommunityQueries
from consumers.web.dashboard.lineage import LANES, NO_LINEAGE, lineage_of
from consumers.web.dashboard.panels import Answer, Panels
from consumers.web.dashboard.stops import stops_between
from tracker.settings import Level

MAP_COMMUNITIES = 5000
LINKED_COMMUNITIES = 90
_LABELLED_REGIONS = 200
_MOST_CIRCLES = 200
_TIMES_TRIED_FOR_OPENING = 12


def timeline(panels: Panels, with_opening: bool) -> Answer:
    """With what the page has to know of the service."""
    answers, past, memory = panels.answers, panels.past, panels.memory
    about = {"kinds": panels.graph.live.kinds, "is_editable": answers.is_editable, "has_history": past is not None}
    about |= {"is_replay": isinstance(answers.pipeline.source, TimelineSource)}
    if not (past and (span := panels.span())):
        return about | {"stops": []}
    events, exact_from = panels.graph.stats.events, past.exact_from()
    if with_opening and events not in memory.opening:
        tried = stops_between(*span, _TIMES_TRIED_FOR_OPENING)
        memory.opening = {events: opening(panels, tried, (sizes.total() for sizes in past.sizes_at_each(tried)))}
    return about | {
        "stops": stops_between(*span),
        "exact_from": exact_from if exact_from > span[0] else None,
        "opening": memory.opening[events] if with_opening else None,
    }


def opening(panels: Panels, times: list[float], node_counts: Iterable[int]) -> float | None:
    """The time with the most nodes, if the end has under half as many."""
    most, time = max(zip(node_counts, times, strict=True), default=(0, None))
    return time if most > 2 * panels.graph.stats.nodes else None


def story(panels: Panels, at: float | None, whole: bool, lanes: int = LANES) -> Answer:
    queries, answers, at, then = panels.queries, panels.answers, panels.shown(at), None
    around: Answer = {"links": []}
    if at is None:
        sizes = queries.homes.sizes
        rows = np.argsort(-sizes, kind="stable")[:MAP_COMMUNITIES]
        if len(rows) and sizes[rows[0]] >= panels.min_size:
            rows = rows[sizes[rows] >= panels.min_size]
        drawn = list(zip(queries.cover.ids[rows].tolist(), sizes[rows].tolist(), strict=True))
        has_regions = bool(queries.view.levels)
        around = _regions(panels, rows) if has_regions else {"links": queries.links_between(rows[:LINKED_COMMUNITIES])}
    else:
        standing = panels.standing(at)
        sizeable = standing.count_from(panels.min_size)
        drawn = [(each, -size) for size, each in standing.ranking[: min(sizeable or MAP_COMMUNITIES, MAP_COMMUNITIES)]]
        then = {"ts": at, "nodes": len(standing.homes), "communities": len(standing.members)}
        then |= {"sizeable": sizeable, "largest": drawn[0][1] if drawn else 0}
    lineage = lineage_of(panels.history, panels.graph, whole, lanes) if panels.history else NO_LINEAGE
    named = [each for each, _ in drawn[:LINKED_COMMUNITIES]] + [lane["id"] for lane in lineage["lanes"]]
    rounds = answers.comparisons.scoreboard(panels.graph).rounds if answers.comparisons else []
    return {
        "at": at,
        "map": {"communities": drawn, **around},
        "then": then,
        "evident": sorted(panels.evident("community")) if at is None else None,
        "lineage": lineage,
        "labels": panels.labels(at, named),
        "comparison": answers.comparison(panels.graph, queries.view.quality) | {"rounds": list(map(vars, rounds))},
    }


def circles_in(panels: Panels, communities: Iterable[int]) -> dict[int, list[Any]]:
    circles = panels.at_level("circle")
    return {each: _groups(panels, "circle", circles.children_of(each)[:_MOST_CIRCLES]) for each in communities}


def _regions(panels: Panels, rows: NDArray[np.int64]) -> Answer:
    """Those of these communities, largest first, each with those of them that it holds."""
    cover, regions = panels.queries.cover, panels.at_level("region")
    assert cover.parents is not None
    held: dict[int, list[tuple[int, int]]] = {}
    columns = cover.parents[rows], cover.ids[rows], panels.queries.homes.sizes[rows]
    for region, community, size in zip(*(column.tolist() for column in columns), strict=True):
        held.setdefault(region, []).append((community, size))
    drawn = regions.largest_first[np.isin(regions.cover.ids[regions.largest_first], list(held))]
    return {
        "regions": [each | {"communities": held[each["id"]]} for each in _groups(panels, "region", drawn)],
        "links": regions.links_between(drawn[:LINKED_COMMUNITIES]),
    }


def _groups(panels: Panels, level: Level, rows: NDArray[np.int64]) -> list[Answer]:
    groups: CommunityQueries = panels.at_level(level)
    ids, sizes = groups.cover.ids[rows].tolist(), groups.cover.sizes[rows].tolist()
    labels, evident = panels.present_labels(level, ids[:_LABELLED_REGIONS]), panels.evident(level)
    return [
        {"id": id, "size": size, "label": labels.get(id), "is_evident": id in evident}
        for id, size in zip(ids, sizes, strict=True)
    ]
