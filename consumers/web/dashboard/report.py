"""All that a report holds: the end as it is served, and the homes at the slider's times."""

import json
from typing import Any

from consumers.web.answers import Answers
from consumers.web.community_queries import queries_of
from consumers.web.dashboard.lineage import lanes_of
from consumers.web.dashboard.nesting import circles_in, nodes_in
from consumers.web.dashboard.panels import KIN, MAP_COMMUNITIES, OWN_CHANGES, STAYS, Memory, Panels, parties_of
from consumers.web.dashboard.standing import FLOW_ENDS, FLOW_NODES, Standing
from consumers.web.dashboard.stops import MOST_STOPS, stops_between
from consumers.web.labels import Label

MOST_CHANGES = 3000
MOST_FRAME_BYTES = 8_000_000
_MOST_HOMES_READ = 3_000_000
_DETAILED_COMMUNITIES = 90


def report_data(answers: Answers, title: str) -> dict[str, Any]:
    graph, history = answers.history(None)
    queries, labeller = queries_of(graph, current=True), answers.labeller
    panels = Panels(answers, graph, history, Memory())
    assert panels.past is not None
    span, most = panels.span(), min(MOST_STOPS, _MOST_HOMES_READ // max(graph.stats.nodes, 1))
    while True:
        stops = stops_between(*span, most) if span and most else []
        frames, counts = _frames(panels, stops)
        if not stops or len(json.dumps(frames[:-1], separators=(",", ":"))) <= MOST_FRAME_BYTES:
            break
        most = len(stops) // 2

    everything = history.changes(graph.name, 0, graph.stats.last_seq)
    kept = sorted(everything, key=lambda each: (not each.get("notable", True), -each["size"]))[:MOST_CHANGES]
    kept.sort(key=lambda change: change["seq"])
    changes, story = panels.with_movers(kept), panels.story(None, True)
    named = sorted({*parties_of(kept), *story["labels"]})
    last = {each: panels.past.last_members(each) for each in named if queries.row_of(each) is None}
    movers = [change[key] for change in changes for key in ("joined", "left")]
    everyone = {node for frame in frames for node in frame["moved"]}.union(*last.values())
    nodes = labeller.by_name(everyone | {node["id"] for some in movers for node in some["nodes"]})
    place = {node: number for number, node in enumerate(nodes)}
    for some in movers:
        some["nodes"] = [place[node["id"]] for node in some["nodes"]]
    rows = {int(queries.cover.ids[row]): int(row) for row in queries.largest_first}
    shared = {each: queries.members(row)["shared"] for each, row in rows.items()}
    circles = circles_in(queries, dict(story["map"]["communities"]), labeller) if queries.view.levels else {}
    inside = nodes_in(queries, [each["id"] for own in circles.values() for each in own]) if circles else {}
    omission = f"This report keeps {len(kept):,} of {len(everything):,} changes: notable ones, and large ones, first."
    return {
        "title": title,
        "omissions": omission if len(kept) < len(everything) else None,
        "status": answers.status(None),
        "timeline": panels.timeline(False) | {"stops": stops, "opening": panels.opening(stops, counts)},
        "story": story,
        "nodes": [[node, answers.nodes.names.get(node), answers.nodes.attributes(node) or None] for node in nodes],
        "frames": [frame | {"moved": [place[node] for node in frame["moved"]]} for frame in frames],
        "last_labels": panels.labels(None, named),
        "last_members": {each: sorted(place[node] for node in members) for each, members in last.items()},
        "changes": changes,
        "lanes": lanes_of(history, graph.name, named, 24),
        "details": {each: panels.details(row) for each, row in list(rows.items())[:_DETAILED_COMMUNITIES]},
        "shared": {each: [place[node] for node in guests] for each, guests in shared.items() if guests},
        "circles": circles,
        "circle_nodes": {each: [place[node] for node in own] for each, own in inside.items()},
        "limits": {"map": MAP_COMMUNITIES, "kin": KIN, "own_changes": OWN_CHANGES, "stays": STAYS}
        | {"flow_ends": FLOW_ENDS, "flow_nodes": FLOW_NODES},
    }


def _frames(panels: Panels, stops: list[float]) -> tuple[list[dict[str, Any]], list[int]]:
    """For each stop and the end, the homes and labels that differ from those before; and the stops' node counts."""
    assert panels.past is not None
    frames, counts, standing = [], [], Standing({}, panels.labeller)
    sent: dict[int, Label] = {}

    def advance(homes: dict[str, int]) -> dict[str, Any]:
        moved = sorted({node for node, _ in standing.homes.items() ^ homes.items()})
        for node in moved:
            standing.move(node, homes.get(node))
        return {"moved": moved, "to": [homes.get(node, -1) for node in moved]}

    for homes in panels.past.homes_at_each(stops):
        frame = advance(homes.of)
        labels = {each: label for each in standing.members if (label := standing.label(each)) != sent.get(each)}
        frames.append(frame | {"labels": labels})
        counts.append(len(homes.of))
        sent |= labels
    frames.append(advance(panels.standing(None).homes) | {"labels": panels.labels(None, standing.members)})
    return frames, counts
