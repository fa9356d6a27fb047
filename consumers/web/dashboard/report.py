"""All that a report holds: the end as it is served, and the homes at the slider's times."""

import json
from collections.abc import Iterable
from typing import Any

from consumers.storage.past import Past
from consumers.web.answers import Answers
from consumers.web.community_queries import queries_of
from consumers.web.dashboard import happened, overview, pages
from consumers.web.dashboard.flows import FLOW_ENDS, FLOW_NODES
from consumers.web.dashboard.group_graph import group_graphs
from consumers.web.dashboard.lineage import LANES, lanes_of, lineage_of
from consumers.web.dashboard.panels import Answer, Confidence, Memory, Panels
from consumers.web.dashboard.standing import Standing
from consumers.web.dashboard.stops import MOST_STOPS, stops_between
from consumers.web.labels import Label
from tracker.profiles.columns import Question, as_profile
from tracker.settings import LEVELS, Level

MOST_CHANGES = 3000
MOST_FRAME_BYTES = 8_000_000
MOST_ALERT_ITEMS = 300_000  # members and links
MOST_MOVES = 200_000
MOST_MOVERS = 200  # of those who joined at one change, and of those who left
MOST_LISTED = 20  # of the notable changes of a span, and of those who grew
_MOST_HOMES_READ = 3_000_000
_DETAILED_COMMUNITIES = 90
_MOST_DRAWN = 60_000  # nodes and links at each level


def report_data(answers: Answers, title: str, confidence: Confidence | None = None) -> dict[str, Any]:
    """A node is written as its place in ``nodes``, which are in the order of their names."""
    graph, history = answers.history(None)
    queries, panels = queries_of(graph, current=True), Panels(answers, graph, history, Memory(), confidence)
    assert panels.past is not None
    stops, frames, counts = _past(panels, panels.past)
    everything = history.changes(graph.name, 0, graph.stats.last_seq)
    kept = sorted(everything, key=lambda each: (not each.get("notable", True), -each["size"]))[:MOST_CHANGES]
    kept.sort(key=lambda change: change["seq"])
    movers = [happened.movers(panels, change["seq"]) for change in kept]
    story, digests = overview.story(panels, None, True), _digests(panels, panels.past, stops)
    lineages = [lineage_of(history, graph, True, count) for count in (LANES, 4 * LANES)]
    spans = [span for digest in digests for span in digest.values()]
    named = {*happened.named_in([*kept, *(change for span in spans for change in span["notable"])])}
    named |= {lane["id"] for lane in lineages[-1]["lanes"]} | {id for frame in frames for id in frame["to"] if id > 0}
    stays, alerts = _stays(panels.past, graph.stats.last_move), _alerts(panels)
    named |= {home for own in (stays or {}).values() for _, home in own if home}
    last = panels.past.last_members(each for each in sorted(named) if queries.row_of(each) is None)
    nodes = panels.labeller.by_name(
        {node for frame in frames for node in frame["moved"]}.union(
            *last.values(),
            *(nodes[:MOST_MOVERS] for sides in movers for nodes in sides.values()),
            *([node["id"] for node in alert["drawing"]["nodes"]] for alert in alerts),
            stays or (),
        )
    )
    place = {node: number for number, node in enumerate(nodes)}

    def places(some: Iterable[str]) -> list[int]:
        return [place[node] for node in some]

    for alert in alerts:
        alert["drawing"]["nodes"] = places(node["id"] for node in alert["drawing"]["nodes"])
    rows = {int(queries.cover.ids[row]): int(row) for row in queries.largest_first}
    shared = {each: queries.members(row)["shared"] for each, row in rows.items()}
    return {
        "title": title,
        "status": answers.status(None),
        "timeline": overview.timeline(panels, False)
        | {"stops": stops, "opening": overview.opening(panels, stops, counts), "is_editable": False},
        "story": story,
        "lineages": lineages,
        "nodes": [[node, answers.nodes.names.get(node), answers.nodes.attributes(node) or None] for node in nodes],
        "has_attributes": bool(answers.nodes.columns),
        "watched": [node for node in nodes if node in graph.live.watched.names],
        "frames": [frame | {"moved": places(frame["moved"])} for frame in frames],
        "stays": stays and [stays.get(node, []) for node in nodes],
        "last_labels": panels.labels(None, rows) | panels.last_labels(last),
        "last_members": {each: sorted(places(members)) for each, members in last.items()},
        "changes": [
            change | {side: {"count": len(own), "nodes": places(own[:MOST_MOVERS])} for side, own in sides.items()}
            for change, sides in zip(kept, movers, strict=True)
        ],
        "change_count": len(everything),
        "lanes": lanes_of(history, graph.name, sorted(set(happened.named_in(kept)))),
        "details": {each: pages.details(panels, row) for each, row in list(rows.items())[:_DETAILED_COMMUNITIES]},
        "shared": {each: sorted(places(guests)) for each, guests in shared.items() if guests},
        "circles": overview.circles_in(panels, dict(story["map"]["communities"])) if queries.view.levels else {},
        "digests": digests,
        "alerts": alerts,
        "columns": graph.live.columns,
        "levels": {level: _level(panels, level, place) for level in (LEVELS if queries.view.levels else LEVELS[1:2])},
        "limits": {"map": overview.MAP_COMMUNITIES, "labelled": overview.LINKED_COMMUNITIES}
        | {
            "flow_ends": FLOW_ENDS,
            "flow_nodes": FLOW_NODES,
            "named": happened.NAMED_IN_A_CHANGE,
            "listed": MOST_LISTED,
        },
    }


def _past(panels: Panels, past: Past) -> tuple[list[float], list[Answer], list[int]]:
    """As many stops as fit, with their frames and their numbers of nodes."""
    span, most = panels.span(), min(MOST_STOPS, _MOST_HOMES_READ // max(panels.graph.stats.nodes, 1))
    while True:
        stops = stops_between(*span, most) if span and most else []
        frames, counts = _frames(panels, past, stops)
        if not stops or len(json.dumps(frames[:-1], separators=(",", ":"))) <= MOST_FRAME_BYTES:
            return stops, frames, counts
        most = len(stops) // 2


def _frames(panels: Panels, past: Past, stops: list[float]) -> tuple[list[Answer], list[int]]:
    """For each stop and the end, the homes that differ from those before; for the stops, the labels too."""
    frames, counts, standing = [], [], Standing({})
    sent: dict[int, Label] = {}

    def advance(homes: dict[str, int]) -> Answer:
        moved = sorted({node for node, _ in standing.homes.items() ^ homes.items()})
        for node in moved:
            standing.move(node, homes.get(node))
        return {"moved": moved, "to": [homes.get(node, -1) for node in moved]}

    for stop, homes in zip(stops, past.homes_at_each(stops), strict=True):
        frame = advance(homes.of)
        labels = {id: panels.label_then(id, members, stop) for id, members in standing.members.items()}
        frames.append(frame | {"labels": {id: label for id, label in labels.items() if label != sent.get(id)}})
        counts.append(len(homes.of))
        sent |= labels
    return [*frames, advance(panels.standing(None).homes)], counts


def _digests(panels: Panels, past: Past, stops: list[float]) -> list[Answer]:
    """For each stop and the end, by span."""
    assert panels.history is not None
    if (clock := panels.graph.stats.clock) is None:
        return [{}]
    times, digests = [*stops, clock], [dict[str, Any]() for _ in range(len(stops) + 1)]
    for name, seconds in happened.SPANS.items():
        growths = happened.growth_at_each(past, times, seconds, MOST_LISTED + 1)
        for digest, ts, growth in zip(digests, times, growths, strict=True):
            count, notable = panels.history.notable_between(panels.graph.name, ts - seconds, ts, MOST_LISTED)
            digest[name] = {"notable_count": count, "notable": notable, "grown": growth}
    return digests


def _stays(past: Past, last_move: int) -> dict[str, list[tuple[float | None, int | None]]] | None:
    """Each node's moves, as their times and where they led; None if there are too many, or some are not kept."""
    if last_move > MOST_MOVES or past.oldest_move() > 1:
        return None
    stays: dict[str, list[tuple[float | None, int | None]]] = {}
    for move in past.moves(0, last_move + 1):
        stays.setdefault(move["node"], []).append((move["ts"], move["to"]))
    stays.pop("", None)  # who has been forgotten
    return stays


def _alerts(panels: Panels) -> list[Answer]:
    """Newest first."""
    assert panels.history is not None
    alerts, items = [], 0
    for alert in panels.history.latest_alerts(panels.graph.name, None, MOST_CHANGES):
        if (items := items + len(alert["members"]) + len(alert["links"])) > MOST_ALERT_ITEMS:
            break
        alerts.append(happened.alert_page(panels, alert))
    return alerts


def _level(panels: Panels, level: Level, place: dict[str, int]) -> Answer:
    """The graphs are those of the largest groups, and then of the tightest."""
    table, groups = panels.graph.profiles(level), panels.at_level(level)
    largest, tightest = (Question(column=column).answer(table)[1] for column in ("size", "tightness"))
    graphs, drawn = {}, 0
    for id in dict.fromkeys(table[0, [*largest[:_DETAILED_COMMUNITIES], *tightest]].astype(int).tolist()):
        graph = group_graphs(panels, level, [id])[id]
        graphs[id] = graph | {"nodes": [[place[node["id"]], node["home"], node["role"][0]] for node in graph["nodes"]]}
        if (drawn := drawn + len(graph["nodes"]) + len(graph["links"])) > _MOST_DRAWN:
            break
    homes = dict(zip(groups.names, groups.cover.ids[groups.home].tolist(), strict=True))
    sure = {place[node]: panels.confidence(node, level, home) for node, home in homes.items() if panels.confidence}
    answer = {
        "profiles": [list(as_profile(row, panels.graph.live.columns).values()) for row in table.T.tolist()],
        "graphs": graphs,
        "confidence": {node: value for node, value in sure.items() if value is not None},
    }
    if level == "community":
        return answer
    labels = panels.present_labels(level, table[0].astype(int).tolist())
    return answer | {"labels": labels, "homes": [homes.get(node, -1) for node in place]}
