"""What commands say about a graph when they end."""

from typing import Any

from consumers.comparison.results import CONFIDENCE, Scoreboard
from consumers.errors import ServiceError
from consumers.pipeline.tracked_graph import TrackedGraph
from replay_data.stream import Timeline
from tracker.settings import Settings
from tracker.times import format_time


def graph_summary(graph: TrackedGraph) -> dict[str, Any]:
    view = graph.view(current=True)
    stats, weight = view.stats, view.stats.total_weight
    return {
        "events": stats.events,
        "rejected": dict(graph.rejected),
        "ignored": {**stats.ignored, "tombstone": graph.tombstones},
        "last_event_time": None if stats.clock is None else format_time(stats.clock),
        "nodes": stats.nodes,
        "edges": stats.edges,
        "total_weight": int(weight) if weight.is_integer() and weight < 2**53 else weight,
        "communities": stats.communities,
        **({"circles": stats.circles, "regions": stats.regions} if view.levels else {}),
        **({"given_groups": graph.live.adoption.counts()} if graph.live.adoption else {}),
        "overlapping_nodes": view.quality.overlapping_nodes,
        "modularity": view.quality.modularity,
        "evident_share": view.quality.evident_share,
        "changes": stats.changes,
        **({"alerts": graph.stats.alerts} if graph.stats.alerts else {}),
        **doubt_of_chance(view.quality.evident_share, view.settings, stats.nodes),
    }


def with_doubts(*parts: dict[str, Any]) -> dict[str, Any]:
    """One summary, which ends with the doubts of all its parts."""
    doubts = [doubt for part in parts for doubt in part.get("doubts", ())]
    merged = {key: value for part in parts for key, value in part.items() if key != "doubts"}
    return merged | ({"doubts": doubts} if doubts else {})


def doubt_of_chance(evident_share: float, settings: Settings, nodes: int) -> dict[str, list[str]]:
    if not nodes or evident_share >= 0.5:
        return {}
    more = "a longer --window" if settings.window else "a longer --half-life" if settings.half_life else "more events"
    return {
        "doubts": [
            f"{1 - evident_share:.0%} of the nodes are in communities that chance alone could give. Try {more}, or "
            "look only at the groups whose evidence is over 1, as with replay --output - --sort evidence."
        ]
    }


def rerun_rows(board: Scoreboard) -> list[dict[str, Any]]:
    rows = []
    for name, attempt in sorted(board.attempts.items()):
        if name == CONFIDENCE:
            continue
        scores = attempt.scores
        rows.append(
            {
                "algorithm": name,
                "outcome": attempt.outcome,
                "communities": scores and scores.quality.communities,
                "modularity": scores and scores.quality.modularity,
                "nmi": scores and scores.agreement.nmi,
                "f1": scores and scores.agreement.f1,
                "flooded": scores and scores.quality.flooded,
                "guarded": scores and scores.is_guarded,
                "seconds": scores and scores.seconds,
            }
        )
    return rows


def require_events(events: int, rejected: int, timeline: Timeline) -> None:
    if rejected and not events:
        raise ServiceError(f"{timeline.name} holds no valid event: all {rejected:,} were rejected, as logged above")
