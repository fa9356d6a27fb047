"""Which communities the lineage draws, and their sizes over time."""

from typing import Any

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.storage.history import History
from tracker.lifecycle.changes import Change

_RECENT_CHANGES = 120
LANES = 16
NO_LINEAGE: dict[str, Any] = {"start": None, "lanes": [], "changes": [], "has_more": False}


def lanes_of(history: History, graph: str, communities: list[int], most_points: int = 120) -> dict[int, list[Any]]:
    """[seq, ts, size] at each change, or at evenly many of them."""
    lanes: dict[int, list[Any]] = {community: [] for community in communities}
    for community, seq, ts, size in history.sizes(graph, communities):
        lanes[community].append([seq, ts, size])
    return {each: own[:-1][:: len(own) // most_points + 1] + own[-1:] for each, own in lanes.items() if own}


def lineage_of(history: History, graph: TrackedGraph, whole: bool, count: int) -> dict[str, Any]:
    since = 0 if whole else max(graph.stats.last_seq - _RECENT_CHANGES, 0)
    kinship = history.kinship(graph.name, since)
    greatest = history.greatest(graph.name, since, count + 1)
    chosen = _with_kin(greatest, kinship[::-1], whole, count)
    lanes = lanes_of(history, graph.name, chosen)
    start = history.changes(graph.name, since, 1)
    return {
        "start": start[0] if start else None,
        "lanes": [{"id": community, "points": points} for community, points in lanes.items()],
        "changes": [each for each in kinship if lanes.keys() & {each["community"], *each["others"]}][-25 * count :],
        "has_more": len(greatest) > count,
    }


def _with_kin(greatest: list[int], newest_first: list[Change], whole: bool, count: int) -> list[int]:
    """The lanes to draw, with those that merged or split next to each other."""
    chosen = greatest[: count if whole else count // 4]
    for change in [] if whole else newest_first:
        kin = [each for each in (change["community"], *change["others"]) if each not in chosen]
        chosen += kin if len(chosen) + len(kin) <= count - 2 else []
    chosen = sorted(list(dict.fromkeys(chosen + greatest))[:count])
    families = {community: [community] for community in chosen}
    for change in newest_first:
        for other in change["others"]:
            one, another = families.get(change["community"]), families.get(other)
            if one and another and one is not another:
                families |= dict.fromkeys(one + another, one + another)
    return list(dict.fromkeys(community for each in chosen for community in families[each]))
