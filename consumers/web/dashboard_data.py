"""What the dashboard shows of a graph, live or in a report. Its shape is private."""

from typing import Any

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.storage.history import History
from consumers.web.answers import Answers
from consumers.web.community_queries import CommunityQueries, queries_of
from tracker.lifecycle.changes import Change, names_in

_MAP_COMMUNITIES = 90
_FEED_CHANGES = 40
_RECENT_CHANGES = 120
_LANES = 16
_POINTS_PER_LANE = 120
_DRAWN_MEMBERS = 70


def overview(answers: Answers, graph: TrackedGraph, history: History | None, *, whole: bool) -> dict[str, Any]:
    """With ``whole``, the lineage goes back as far as the history does."""
    queries = queries_of(graph)
    min_size = graph.live.settings.min_size
    rows = queries.largest_first[:_MAP_COMMUNITIES]
    if len(rows) and queries.cover.sizes[rows[0]] >= min_size:
        rows = rows[queries.cover.sizes[rows] >= min_size]
    feed = history.changes(graph.name, 0, _FEED_CHANGES, newest_first=True) if history else []
    lineage = _lineage(history, graph, whole) if history else {"lanes": [], "changes": []}
    named = {each for change in feed for each in (change["community"], *change["others"])}
    named |= {lane["id"] for lane in lineage["lanes"]}
    return {
        "map": {"communities": list(map(queries.summary, rows)), "links": queries.links_between(rows)},
        "has_history": history is not None,
        "feed": feed,
        "lineage": lineage,
        "labels": {str(community): _label(queries, history, graph, community) for community in named},
        "comparison": answers.comparison(graph, queries.view.quality),
    }


def community_page(graph: TrackedGraph, history: History | None, community: int) -> dict[str, Any]:
    """A community that has ended has only its past."""
    queries = queries_of(graph)
    row = queries.row_of(community)
    seqs = [seq for _, seq, _, _ in history.sizes(graph.name, [community])] if history else []
    past = history.changes_at(graph.name, seqs[-_FEED_CHANGES:])[::-1] if history else []
    named = {community, *(each for change in past for each in (change["community"], *change["others"]))}
    return {
        "id": community,
        "now": None if row is None else queries.details(row) | queries.members_graph(row, _DRAWN_MEMBERS),
        "past": past,
        "labels": {str(each): _label(queries, history, graph, each) for each in named},
    }


def _label(queries: CommunityQueries, history: History | None, graph: TrackedGraph, community: int) -> list[str]:
    if (row := queries.row_of(community)) is not None:
        return queries.named(queries.most_central(row, 2))
    last = history.roster(graph.name, community, graph.stats.last_seq) if history else None
    return names_in(last.listing[:4096])[:2] if last else []


def _lineage(history: History, graph: TrackedGraph, whole: bool) -> dict[str, Any]:
    since = 0 if whole else max(graph.stats.last_seq - _RECENT_CHANGES, 0)
    kinship = history.kinship(graph.name, since)
    greatest = history.greatest(graph.name, since, _LANES)
    chosen = _with_kin(greatest, kinship[::-1], whole)
    lanes: dict[int, list[list[Any]]] = {community: [] for community in chosen}
    for community, seq, ts, size in history.sizes(graph.name, chosen):
        lanes[community].append([seq, ts, size])
    start = history.changes(graph.name, since, 1)
    return {
        "start": start[0] if start else None,
        "lanes": [
            {"id": community, "points": points[:-1][:: len(points) // _POINTS_PER_LANE + 1] + points[-1:]}
            for community, points in lanes.items()
        ],
        "changes": [each for each in kinship if lanes.keys() & {each["community"], *each["others"]}][-400:],
    }


def _with_kin(greatest: list[int], newest_first: list[Change], whole: bool) -> list[int]:
    """The lanes to draw, with those that merged or split next to each other."""
    chosen = greatest[: _LANES if whole else _LANES // 4]
    for change in [] if whole else newest_first:
        kin = [each for each in (change["community"], *change["others"]) if each not in chosen]
        chosen += kin if len(chosen) + len(kin) <= _LANES - 2 else []
    chosen = sorted(list(dict.fromkeys(chosen + greatest))[:_LANES])
    families = {community: [community] for community in chosen}
    for change in newest_first:
        for other in change["others"]:
            one, another = families.get(change["community"]), families.get(other)
            if one and another and one is not another:
                families |= dict.fromkeys(one + another, one + another)
    return list(dict.fromkeys(community for each in chosen for community in families[each]))
