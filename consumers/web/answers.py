"""Answers that both the API and the dashboard give."""

import time
from collections import Counter
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any

from consumers.comparison.results import Scoreboard
from consumers.comparison.scheduler import Comparisons
from consumers.pipeline.pipeline import Pipeline
from consumers.pipeline.shard import Shard
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.storage import layout, workers
from consumers.storage.history import History
from consumers.web.labels import Labeller
from replay_data.nodes.node_table import NodeTable
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.measures.quality import Quality
from tracker.quoting import quoted
from tracker.settings import Level

VERSION = version("community-tracker")
# The history is written behind the stream. A reader waits this long for it, and then takes what is there.
_HISTORY_WAIT_SECONDS = 1.0


class Refusal(Exception):
    def __init__(self, status: int, message: str, **details: str) -> None:
        super().__init__(message)
        self.status, self.details = status, details


@dataclass(frozen=True)
class Answers:
    pipeline: Pipeline
    comparisons: Comparisons | None
    nodes: NodeTable = field(default_factory=NodeTable)
    is_editable: bool = False

    @cached_property
    def labeller(self) -> Labeller:
        return Labeller(self.nodes)

    def find(self, name: str | None) -> tuple[TrackedGraph, Shard]:
        graphs = self.pipeline.graphs()
        if name is None and len(graphs) == 1:
            return next(iter(graphs.values()))
        if found := graphs.get(DEFAULT_GRAPH if name is None else name):
            return found
        if name is None and graphs:
            raise Refusal(400, f"this worker holds {len(graphs)} graphs: pick one with ?graph=")
        if self.pipeline.phase == "starting":
            raise Refusal(503, "the service is still restoring its state")
        state_dir = self.pipeline.options.state_dir
        owner = workers.owner_of(state_dir, name) if state_dir and name else None
        if owner and owner != self.pipeline.address:
            raise Refusal(404, f"the graph {quoted(name)} is with the worker at {owner}", owner=owner)
        which = "any graph yet" if name is None else f"the graph {quoted(name)}"
        raise Refusal(404, f"this worker does not hold {which}. /api/v1/graphs lists all")

    def all_graphs(self) -> list[dict[str, Any]]:
        """By name. Those of other workers are as they last noted them."""
        pipeline, state_dir, shards = self.pipeline, self.pipeline.options.state_dir, self.pipeline.shards
        own = {"owner": pipeline.address, "here": True}
        graphs = [graph | own for number, shard in shards.items() for graph in shard.listing(number)]
        if state_dir:
            for number in set(layout.partitions(state_dir)) - shards.keys():
                graphs += [graph | {"here": False} for graph in workers.graphs_in(state_dir, number)]
        return sorted(graphs, key=lambda graph: graph["name"])

    def history(self, name: str | None) -> tuple[TrackedGraph, History]:
        graph, shard = self.find(name)
        if shard.history is None:
            raise Refusal(404, "no history is kept, as --history-limit is 0")
        stats, history, deadline = graph.stats, shard.history, time.monotonic() + _HISTORY_WAIT_SECONDS
        written = history.last_seqs, history.last_moves, history.last_alerts
        for seqs, wanted in zip(written, (stats.last_seq, stats.last_move, stats.last_alert), strict=True):
            while time.monotonic() < deadline and seqs.get(graph.name, 0) < wanted:
                time.sleep(0.002)
        return graph, history

    def status(self, name: str | None) -> dict[str, Any]:
        pipeline = self.pipeline
        is_whole_worker = name is None and len(pipeline.graphs()) != 1
        held = list(pipeline.graphs().values()) if is_whole_worker else [self.find(name)]
        # The lag is read first, so that a lag of 0 never stands beside the counts of an earlier moment.
        lags = [
            pipeline.source.lag(number, shard.position)
            for number, shard in pipeline.shards.items()
            if is_whole_worker or shard is held[0][1]
        ]
        stats = [graph.stats for graph, _ in held]
        rejected = Counter(dict(pipeline.publisher.rejected_without_graph) if is_whole_worker else {})
        ignored: Counter[str] = Counter()
        for graph, _ in held:
            rejected.update(dict(graph.rejected))
            ignored.update({**graph.stats.ignored, "tombstone": graph.tombstones})
        summed = ("events", "nodes", "edges", "total_weight", "communities", "last_seq", "last_move", "last_alert")
        has_levels = pipeline.options.shards.settings.levels
        is_lag_known = pipeline.phase != "starting" and None not in lags
        return {
            "graph": None if is_whole_worker else held[0][0].name,
            **{key: sum(getattr(each, key) for each in stats) for key in summed},
            **{
                key: sum(getattr(each, key) or 0 for each in stats) if has_levels else None
                for key in ("circles", "regions")
            },
            "evident_share": _evident_share([graph for graph, _ in held]),
            "lag": sum(sum(lag.values()) for lag in lags if lag) if is_lag_known else None,
            "held": 0,
            "ahead": sum(each.ahead for each in stats),
            "event_time": max((each.clock for each in stats if each.clock is not None), default=None),
            "rejected": dict(rejected),
            "ignored": dict(ignored),
            "rules": [rule.text for rule in pipeline.options.rules],
            "phase": pipeline.phase,
            "problems": pipeline.problems(),
            "settings": asdict(pipeline.options.shards.settings),
            "state_id": pipeline.options.state_id.text,
            "version": VERSION,
        }

    def confidence(self, graph: TrackedGraph, node: str, level: Level, home: int | None) -> dict[str, float | None]:
        if not (self.comparisons and self.comparisons.options.confidence_level):
            return {}
        known = self.comparisons.scoreboard(graph).confidence
        return {"confidence": known.of(node, level, home) if known else None}

    def comparison(self, graph: TrackedGraph, live: Quality) -> dict[str, Any]:
        results = []
        board = self.comparisons.scoreboard(graph) if self.comparisons else Scoreboard()
        for name in self.comparisons.options.algorithms if self.comparisons else ():
            attempt, result = board.attempts.get(name), board.results.get(name)
            entry: dict[str, Any] = {"algorithm": name, "outcome": None, "message": None}
            if attempt:
                entry |= {"outcome": attempt.outcome, "message": attempt.message}
            if result:
                entry |= quality_fields(result.scores.quality) | asdict(result.scores.agreement)
                entry |= {
                    "guarded": result.scores.is_guarded,
                    "seconds": result.scores.seconds,
                    "snapshot_events": result.events,
                    "snapshot_event_time": result.event_time,
                    "snapshot_age_seconds": time.time() - result.taken_at,
                }
            results.append(entry)
        return {"enabled": self.comparisons is not None, "live": quality_fields(live), "results": results}


def _evident_share(graphs: list[TrackedGraph]) -> float | None:
    shares = [(share, graph.stats.nodes) for graph in graphs if (share := graph.evident_share()) is not None]
    nodes = sum(count for _, count in shares)
    return sum(share * (count / nodes) for share, count in shares) if nodes else None


def quality_fields(quality: Quality) -> dict[str, Any]:
    return asdict(quality) | {"flooded": quality.flooded}
