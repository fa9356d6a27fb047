"""The service's metrics, as a Prometheus collector. A scrape reads counters, and never walks a graph."""

import platform
import time
from collections.abc import Iterator
from itertools import accumulate
from weakref import WeakKeyDictionary

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from consumers.comparison.results import OUTCOMES, Scoreboard
from consumers.outputs.pager import Pager
from consumers.pipeline.shard import Shard
from consumers.pipeline.tracked_graph import BATCH_SECONDS_BUCKETS, TrackedGraph
from consumers.sources import ONLY_SHARD
from consumers.web.answers import VERSION, Answers
from consumers.web.counter_marks import CounterMarks
from consumers.web.measurer import Measurer
from tracker.events.checks import REJECTION_REASONS
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.measures.quality import Quality
from tracker.settings import LEVELS

PREFIX = "community_tracker_"
# Each name with its labels and its help. Counters end in _total.
METRICS = {
    "events_total": ("graph op", "Valid events, the ignored ones too"),
    "events_rejected_total": ("graph reason", "Input that was no valid event"),
    "events_ignored_total": ("graph reason", "Events and records that changed nothing"),
    "events_held": ("graph", "Always 0: no event waits to be applied"),
    "events_ahead": ("graph", "Events that are dated later than the clock"),
    "consumer_lag": ("graph partition", "Records not yet applied. With several topics, a partition is TOPIC-NUMBER"),
    "records_held_back": (
        "graph partition",
        "Records that cannot be read until an open transaction ends. No part of the lag",
    ),
    "event_time_seconds": ("graph", "The event clock"),
    "nodes": ("graph", "Nodes with an edge"),
    "edges": ("graph", "Edges"),
    "stable_links": ("graph kind", "The firmest ties: core links, and nodes that have a quasi one instead"),
    "calibrations_total": ("graph kind", "Steps of AMSC: neighbourhood, event, basic_community, release, merge, split"),
    "communities": ("graph algorithm", "Communities of any size"),
    "overlapping_nodes": ("graph algorithm", "Nodes in more than one community"),
    "largest_community_ratio": ("graph algorithm", "The share of the nodes in the largest community"),
    "communities_by_size": ("graph algorithm bucket", "Communities by their number of members, from 1-2 to 1000+"),
    "modularity": ("graph algorithm", "Overlapping modularity, EQ"),
    "conductance": ("graph algorithm", "The mean conductance of the communities"),
    "coverage_ratio": ("graph algorithm", "The share of the nodes that are in a community"),
    "evident_share": ("graph algorithm", "The share of the nodes in a community that is beyond chance"),
    "level_groups": ("graph level", "With --levels: circles, communities and regions"),
    "level_largest_size": ("graph level", "With --levels: the nodes at home in the largest of each"),
    "level_modularity": ("graph level", "With --levels: the modularity of the homes at each"),
    "changes_total": ("graph type", "Reported changes of communities"),
    "alerts_total": ("graph rule", "Alerts, by the name of their rule"),
    "node_moves_total": ("graph", "Changes of a node's home"),
    "comparison_nmi": ("graph algorithm", "Overlapping NMI (max form) between a rerun and the tracker"),
    "comparison_f1": ("graph algorithm", "Best-match F between a rerun and the tracker"),
    "comparison_flooded": ("graph algorithm", "1 if one community of the rerun holds most of the graph"),
    "comparison_guarded": ("graph algorithm", "1 if the rerun used its guard against flooding"),
    "comparison_duration_seconds": ("graph algorithm", "Processor time of the last good rerun"),
    "comparison_runs_total": ("graph algorithm outcome", "Reruns: ok, timeout, memory, crashed, error or unavailable"),
    "comparison_last_success_timestamp_seconds": ("graph algorithm", "When the last good rerun ended"),
    "comparison_snapshot_age_seconds": ("graph algorithm", "The age of the last good rerun's snapshot"),
    "comparison_events_behind": ("graph algorithm", "Events since the last good rerun's snapshot"),
    "comparison_executor_up": ("", "0 if the last rerun could not be handed to a worker or the cluster"),
    "checkpoint_last_success_timestamp_seconds": ("graph", "When the state on the disk was last current"),
    "checkpoint_bytes": ("graph", "The size of the checkpoint that holds the graph"),
    "checkpoint_failures_total": ("graph", "Checkpoints that could not be written"),
    "write_failures_total": ("", "Failed attempts to write changes, history or dead letters"),
    "output_waiting_seconds": ("", "The age of the oldest output that has yet to be written"),
    "dead_letters_shortened_total": ("", "Dead letters that their topic did not take whole"),
    "alertmanager_up": ("", "With --alertmanager: 0 if none took the last alerts that were sent"),
    "alerts_unsent": ("", "With --alertmanager: the alerts that none has taken yet"),
    "ready": ("", "1 if /readyz says so"),
    "graphs": ("", "Graphs that this worker holds"),
    "graphs_without_metrics": ("", "Graphs left out here by --max-metric-graphs, the last by name"),
    "build_info": ("version python", "The release"),
}
_LIVE, _RERUN_OF_LIVE = "amsc", "amsc-fresh"
_QUALITY_GAUGES = ("overlapping_nodes", "largest_community_ratio", "modularity", "conductance", "evident_share")
_CHECKPOINTED_COUNTERS = {
    "events_total",
    "events_rejected_total",
    "events_ignored_total",
    "calibrations_total",
    "changes_total",
    "alerts_total",
    "node_moves_total",
}

Sample = tuple[str, tuple[str, ...], float]


class ServiceCollector(Collector):
    def __init__(self, answers: Answers, max_graphs: int) -> None:
        self._answers, self._max_graphs = answers, max_graphs
        self._measurer = Measurer()
        self._marks: WeakKeyDictionary[Shard, CounterMarks] = WeakKeyDictionary()

    def describe(self) -> list[Metric]:
        return []

    def collect(self) -> Iterator[Metric]:
        held = self._answers.pipeline.graphs()
        shown = [held[name] for name in sorted(held)[: self._max_graphs]]
        samples = list(self._worker_samples(len(held), len(shown)))
        self._measurer.refresh([graph for graph, _ in shown])
        durations = HistogramMetricFamily(f"{PREFIX}batch_duration_seconds", "Applying a batch", labels=["graph"])
        for graph, shard in shown:
            samples += self._never_falling(graph, shard)
            bounds = [*map(str, BATCH_SECONDS_BUCKETS), "+Inf"]
            durations.add_metric(
                [graph.name],
                list(zip(bounds, accumulate(graph.batch_counts), strict=True)),
                graph.batch_seconds,
            )
        for shard in {shard for _, shard in shown}:
            self._marks[shard].save()
        families = {
            name: (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
                PREFIX + name, help_text, labels=labels.split()
            )
            for name, (labels, help_text) in METRICS.items()
        }
        for name, labels, value in samples:
            families[name].add_metric(labels, value)
        yield from (*families.values(), durations)

    def _never_falling(self, graph: TrackedGraph, shard: Shard) -> Iterator[Sample]:
        if shard not in self._marks:
            self._marks[shard] = CounterMarks(shard.folder)
        marks = self._marks[shard]
        for name, own_labels, value in self._samples(graph, shard):
            labels = (graph.name, *own_labels)
            yield name, labels, marks.raised((name, *labels), value) if name in _CHECKPOINTED_COUNTERS else value

    def _worker_samples(self, held: int, shown: int) -> Iterator[Sample]:
        pipeline, comparisons = self._answers.pipeline, self._answers.comparisons
        yield "build_info", (VERSION, platform.python_version()), 1
        yield "ready", (), not pipeline.problems()
        yield "write_failures_total", (), pipeline.outbox.failures
        yield "output_waiting_seconds", (), pipeline.outbox.waiting_seconds()
        yield "dead_letters_shortened_total", (), pipeline.publisher.shortened_dead_letters()
        for pager in [sink for sink in pipeline.publisher.sinks if isinstance(sink, Pager)]:
            yield "alertmanager_up", (), pager.is_up
            yield "alerts_unsent", (), pager.unsent
        yield "graphs", (), held
        yield "graphs_without_metrics", (), held - shown
        if comparisons:
            yield "comparison_executor_up", (), comparisons.executor_is_up
        for reason, count in dict(pipeline.publisher.rejected_without_graph).items():
            yield "events_rejected_total", ("", reason), count
        for number, shard in pipeline.shards.items():
            for partition, lag in (pipeline.source.lag(number, shard.position) or {}).items():
                yield "consumer_lag", (DEFAULT_GRAPH if number == ONLY_SHARD else "", str(partition)), lag
            for partition, count in pipeline.source.held_back(number).items():
                yield "records_held_back", (DEFAULT_GRAPH if number == ONLY_SHARD else "", str(partition)), count

    def _samples(self, graph: TrackedGraph, shard: Shard) -> Iterator[Sample]:
        stats, measured = graph.stats, self._measurer.last(graph)
        by_label = {
            "events_total": stats.events_by_op,
            "events_rejected_total": dict.fromkeys(REJECTION_REASONS, 0) | dict(graph.rejected),
            "events_ignored_total": {**stats.ignored, "tombstone": graph.tombstones},
            "calibrations_total": stats.calibrations,
            "changes_total": stats.changes,
            "alerts_total": stats.alerts,
            "stable_links": measured.stable_links if measured else {},
        }
        yield from ((name, (label,), count) for name, counts in by_label.items() for label, count in counts.items())
        yield "events_held", (), 0
        yield "events_ahead", (), stats.ahead
        yield "nodes", (), stats.nodes
        yield "edges", (), stats.edges
        yield "node_moves_total", (), stats.node_moves
        yield "communities", (_LIVE,), stats.communities
        if stats.clock is not None:
            yield "event_time_seconds", (), stats.clock
        if measured:
            yield from _quality_samples(_LIVE, measured.quality)
            for level, (largest, modularity) in measured.levels.items():
                yield "level_largest_size", (level,), largest
                yield "level_modularity", (level,), modularity
        if stats.circles is not None and stats.regions is not None:
            for level, count in zip(LEVELS, (stats.circles, stats.communities, stats.regions), strict=True):
                yield "level_groups", (level,), count
        if shard.checkpoints:
            yield "checkpoint_failures_total", (), shard.failures
            if shard.checkpoints.saved_at:
                yield "checkpoint_last_success_timestamp_seconds", (), shard.checkpoints.saved_at
                yield "checkpoint_bytes", (), shard.checkpoints.size
        if comparisons := self._answers.comparisons:
            for name in comparisons.options.names:
                yield from _comparison_samples(graph, comparisons.scoreboard(graph), name)


def _quality_samples(algorithm: str, quality: Quality) -> Iterator[Sample]:
    yield from ((name, (algorithm,), getattr(quality, name)) for name in _QUALITY_GAUGES)
    yield "coverage_ratio", (algorithm,), quality.coverage
    for bucket, count in quality.communities_by_size.items():
        yield "communities_by_size", (algorithm, bucket), count


def _comparison_samples(graph: TrackedGraph, board: Scoreboard, name: str) -> Iterator[Sample]:
    for outcome in OUTCOMES:
        yield "comparison_runs_total", (name, outcome), board.runs[name, outcome]
    if result := board.results.get(name):
        scores, label = result.scores, _RERUN_OF_LIVE if name == _LIVE else name
        yield "communities", (label,), scores.quality.communities
        yield from _quality_samples(label, scores.quality)
        yield "comparison_nmi", (name,), scores.agreement.nmi
        yield "comparison_f1", (name,), scores.agreement.f1
        yield "comparison_flooded", (name,), scores.quality.flooded
        yield "comparison_guarded", (name,), scores.is_guarded
        yield "comparison_duration_seconds", (name,), scores.seconds
        yield "comparison_last_success_timestamp_seconds", (name,), result.finished_at
        yield "comparison_snapshot_age_seconds", (name,), time.time() - result.taken_at
        yield "comparison_events_behind", (name,), graph.stats.events - result.events
