"""All that a report holds: the end as it is served, and the homes at the slider's times."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.web.answers import Answers
from consumers.web.community_queries import queries_of
from consumers.web.dashboard.lineage import lanes_of
from consumers.web.dashboard.nesting import circles_in
from consumers.web.dashboard.panels import (
    ALERTS,
    KIN,
    MAP_COMMUNITIES,
    OWN_CHANGES,
    STAYS,
    Memory,
    Panels,
    groups_in,
    named_in,
    parties_of,
)
from consumers.web.dashboard.standing import FLOW_ENDS, FLOW_NODES, Standing
from consumers.web.dashboard.stops import MOST_STOPS, stops_between
from consumers.web.labels import Label
from tracker.profiles.columns import COLUMNS, Question, as_profile
from tracker.settings import LEVELS, Level

MOST_CHANGES = 3000
MOST_FRAME_BYTES = 8_000_000
_MOST_HOMES_READ = 3_000_000
_DETAILED_COMMUNITIES = 90
_MOST_ALERTS = 300
_MOST_DRAWN = 60_000  # nodes and links at each level


def report_data(answers: Answers, title: str) -> dict[str, Any]:
    graph, history = answers.history(None)
    queries, panels = queries_of(graph, current=True), Panels(answers, graph, history, Memory())
    labeller = panels.labeller
    panels.labels(None, queries.cover.ids[queries.largest_first].tolist())  # those of today name first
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
    digests = [panels.digest(at) for at in (*stops, None)]
    named = sorted(
        {*parties_of(kept), *named_in(kept), *story["labels"], *(id for each in digests for id in groups_in(each))}
    )
    last = {each: panels.past.last_members(each) for each in named if queries.row_of(each) is None}
    movers = [change[key] for change in changes for key in ("joined", "left")]
    alerts = [panels.alert(each["seq"]) for each in history.latest_alerts(graph.name, None, _MOST_ALERTS)]
    everyone = {node for frame in frames for node in frame["moved"]}.union(*last.values())
    nodes = labeller.by_name(everyone | {node["id"] for some in movers for node in some["nodes"]})
    place = {node: number for number, node in enumerate(nodes)}
    for some in movers:
        some["nodes"] = [place[node["id"]] for node in some["nodes"]]
    rows = {int(queries.cover.ids[row]): int(row) for row in queries.largest_first}
    shared = {each: queries.members(row)["shared"] for each, row in rows.items()}
    circles = (
        circles_in(queries, dict(story["map"]["communities"]), panels.present_labels) if queries.view.levels else {}
    )
    profiles = {level: graph.profiles(level) for level in (LEVELS if queries.view.levels else LEVELS[1:2])}
    omission = f"This report keeps {len(kept):,} of {len(everything):,} changes: notable ones, and large ones, first."
    return {
        "title": title,
        "omissions": omission if len(kept) < len(everything) else None,
        "status": answers.status(None),
        "timeline": panels.timeline(False) | {"stops": stops, "opening": panels.opening(stops, counts)},
        "story": story,
        "nodes": [[node, answers.nodes.names.get(node), answers.nodes.attributes(node) or None] for node in nodes],
        "watched": [node for node in nodes if node in graph.live.watched.names],
        "frames": [frame | {"moved": [place[node] for node in frame["moved"]]} for frame in frames],
        "last_labels": panels.labels(None, named),
        "last_members": {each: sorted(place[node] for node in members) for each, members in last.items()},
        "changes": changes,
        "lanes": lanes_of(history, graph.name, named, 24),
        "details": {each: panels.details(row) for each, row in list(rows.items())[:_DETAILED_COMMUNITIES]},
        "shared": {each: [place[node] for node in guests] for each, guests in shared.items() if guests},
        "circles": circles,
        "digests": digests,
        "alerts": alerts,
        "profiles": {
            level: [list(as_profile(row).values()) for row in each[: len(COLUMNS)].T.tolist()]
            for level, each in profiles.items()
        },
        "level_labels": {
            level: panels.present_labels(level, each[0].astype(int).tolist())
            for level, each in profiles.items()
            if level != "community"
        },
        "graphs": {level: _graphs(panels, level, each, place) for level, each in profiles.items()},
        "limits": {"map": MAP_COMMUNITIES, "kin": KIN, "own_changes": OWN_CHANGES, "stays": STAYS}
        | {"alerts": ALERTS, "flow_ends": FLOW_ENDS, "flow_nodes": FLOW_NODES},
    }


def _graphs(panels: Panels, level: Level, profiles: NDArray[np.float64], place: dict[str, int]) -> dict[int, Any]:
    """Of the largest groups, and then of the tightest."""
    largest, tightest = (Question(column=column).answer(profiles)[1] for column in ("size", "tightness"))
    graphs, drawn = {}, 0
    for id in dict.fromkeys(profiles[0, [*largest[:_DETAILED_COMMUNITIES], *tightest]].astype(int).tolist()):
        graph = panels.graphs(level, [id])[id]
        graphs[id] = graph | {"nodes": [[place[node["id"]], node["home"], node["role"][0]] for node in graph["nodes"]]}
        if (drawn := drawn + len(graph["nodes"]) + len(graph["links"])) > _MOST_DRAWN:
            break
    return graphs


def _frames(panels: Panels, stops: list[float]) -> tuple[list[dict[str, Any]], list[int]]:
    """For each stop and the end, the homes and labels that differ from those before; and the stops' node counts."""
    assert panels.past is not None
    frames, counts, standing = [], [], Standing({})
    sent: dict[int, Label] = {}

    def advance(homes: dict[str, int]) -> dict[str, Any]:
        moved = sorted({node for node, _ in standing.homes.items() ^ homes.items()})
        for node in moved:
            standing.move(node, homes.get(node))
        return {"moved": moved, "to": [homes.get(node, -1) for node in moved]}

    for homes in panels.past.homes_at_each(stops):
        frame = advance(homes.of)
        labels = {
            each: label
            for each in standing.members
            if (label := standing.label(each, panels.name_in_the_past)) != sent.get(each)
        }
        frames.append(frame | {"labels": labels})
        counts.append(len(homes.of))
        sent |= labels
    frames.append(advance(panels.standing(None).homes) | {"labels": panels.labels(None, standing.members)})
    return frames, counts
