"""The commands that follow a stream: demo, run and replay."""

import logging
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from consumers.cli.console import print_summary, print_table, progress_bars
from consumers.cli.declaring import option, usage
from consumers.cli.options import (
    AsJson,
    Broker,
    CompareEvery,
    Comparing,
    Input,
    Limit,
    Output,
    Serving,
    Speed,
    Tracking,
    check_destinations,
)
from consumers.cli.reading import account_of, opened, require_times, with_progress
from consumers.cli.summaries import graph_summary, require_events, rerun_rows
from consumers.comparison.series import Series
from consumers.errors import ServiceError
from consumers.export import write_communities, write_whole
from consumers.intervals import parse_interval
from consumers.outputs import ChangeFile, DeadLetterFile, Sink
from consumers.pipeline import PipelineOptions
from consumers.service import Service, assembled, stop_on_signals
from consumers.shard import ShardOptions
from consumers.sources import RejectedEvent, Source
from consumers.storage.ownership import lock_folder
from consumers.timeline_source import BadRows, TimelineSource
from replay_data.generated import DEMO_SPEED, DEMO_WINDOW, demo_timeline
from replay_data.pacing import paced, parse_speed
from tracker.changes import DEFAULT_GRAPH, Change
from tracker.times import parse_duration

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Results:
    output: Output = None
    changes: Annotated[Path | None, option("Write the changes of communities as JSON Lines.", "FILE")] = None
    dead_letter_file: Annotated[Path | None, option("Keep rejected events here.", "FILE")] = None
    json: AsJson = False

    def sinks(self, *, append: bool) -> tuple[list[Sink[Change]], list[Sink[RejectedEvent]]]:
        return (
            [ChangeFile(self.changes, append=append)] if self.changes else [],
            [DeadLetterFile(self.dead_letter_file, append=append)] if self.dead_letter_file else [],
        )

    def check(self, *read: str, **others: Path | None) -> None:
        own = {"output": self.output, "changes": self.changes, "dead_letter_file": self.dead_letter_file}
        check_destinations(read, **own, **others)

    def finish(self, service: Service, account: dict[str, Any], began: float) -> None:
        graph, _ = service.pipeline.graphs()[DEFAULT_GRAPH]
        view = graph.view(current=True)
        if view.settings.window and view.stats.events and view.stats.clock is None:
            log.warning("No event had a time, so nothing has left the --window.")
        if self.output:
            write_communities(self.output, view.cover.named(view.snapshot.names))
        summary = account | graph_summary(graph) | {"seconds": round(time.monotonic() - began, 3)}
        reruns = rerun_rows(graph)
        file = sys.stderr if "-" in map(str, (self.output, self.changes, self.dead_letter_file)) else sys.stdout
        print_summary(summary | ({"comparison": reruns} if reruns else {}), self.json, file)
        if reruns and not self.json:
            print(file=file)
            print_table(reruns, file)
        file.flush()


def demo(
    tracking: Tracking,
    serving: Serving,
    comparing: Comparing,
    results: Results,
    speed: Speed = f"{DEMO_SPEED:g}x",
    limit: Limit = None,
    compare_every: CompareEvery = "10s",
) -> None:
    """Track a generated stream and serve its dashboard.

    Groups are born, merge, split and die in it. It needs no broker and no download. The window is 10m.
    """
    began, settings = time.monotonic(), tracking.settings(DEMO_WINDOW)
    with usage("--speed"):
        pace = parse_speed(speed)
    comparison = comparing.options(compare_every, settings)
    results.check()
    options = PipelineOptions(ShardOptions(settings, serving.history_limit), max_edges=tracking.max_edges)
    with (
        stop_on_signals() as stop,
        assembled(options, *results.sinks(append=False), comparison, serving.options()) as service,
    ):
        service.pipeline.open_only_shard()
        service.compare_in_background()
        batches = paced(demo_timeline(comparing.seed, limit).batches(), pace, stop)
        service.pipeline.run(TimelineSource(batches, BadRows()), stop)
        results.finish(service, {"source": "demo"}, began)


def replay(
    given: Input,
    tracking: Tracking,
    results: Results,
    serving: Serving,
    comparing: Comparing,
    speed: Speed = "max",
    serve: Annotated[bool, option("Serve the dashboard, also after the end.", None, "--serve")] = False,
    compare_every: CompareEvery = "off",
    series: Annotated[Path | None, option("Write each comparison as rows of CSV.", "FILE")] = None,
    report: Annotated[Path | None, option("Save the dashboard as one HTML file.", "FILE")] = None,
) -> None:
    """Track the events of a file or a named timeline, and print a summary.

    A duration in --compare-every is event time here, and the replay waits for each comparison. With --serve and
    no --series it is wall time, and nothing waits.
    """
    began, settings = time.monotonic(), tracking.settings()
    with usage("--speed"):
        pace = parse_speed(speed)
    comparison = comparing.options(compare_every, settings)
    if (series and not comparison) or (report and not serving.history_limit):
        raise typer.BadParameter("--series needs --compare-every, and --report a --history-limit above 0")
    results.check(given.source, series=series, report=report)
    period = comparison.every if comparison and (series or not serve) else None
    shards = ShardOptions(settings, serving.history_limit if serve or report else 0)
    bad_rows = BadRows()
    with ExitStack() as stack:
        bars = stack.enter_context(ExitStack())
        progress = bars.enter_context(progress_bars())
        timeline = opened(given, progress, bad_rows, keeps_bad_rows=results.dead_letter_file is not None)
        require_times(timeline, {"--window": settings.window, "--compare-every": period and period.seconds})
        require_times(timeline, {"--speed (or give events a second, as in 500/s)": isinstance(pace, float)})
        stop = stack.enter_context(stop_on_signals())
        options = PipelineOptions(shards, max_edges=tracking.max_edges)
        web = serving.options() if serve else None
        service = stack.enter_context(assembled(options, *results.sinks(append=False), comparison, web))
        graph = service.pipeline.open_only_shard().graph(DEFAULT_GRAPH)
        rounds, comparisons = Series(graph), service.comparisons
        if comparisons and period:
            comparisons.on_round = rounds.add
            service.pipeline.on_period_end = lambda graph: comparisons.compare(graph, stop)
        else:
            service.compare_in_background()
        batches = with_progress(paced(timeline.batches(), pace, stop), timeline, progress, "track")
        service.pipeline.run(TimelineSource(batches, bad_rows, period), stop)
        if comparisons and not stop.is_set():
            comparisons.compare(graph, stop)
        bars.close()
        require_events(graph.stats.events, graph.rejected.total(), timeline)
        if series:
            write_whole(series, rounds.lines())
        if report:
            _write_report(report, service, timeline.name)
        was_cut_short = stop.is_set()
        results.finish(service, account_of(timeline), began)
        if was_cut_short and not serve and given.source != "-":
            raise ServiceError("the replay was interrupted, so its results cover only the events up to there")
        if serve and not was_cut_short:
            log.info("The replay has ended. Still serving; Ctrl-C stops.")
            stop.wait()


def run(
    broker: Broker,
    tracking: Tracking,
    serving: Serving,
    comparing: Comparing,
    results: Results,
    state_dir: Annotated[Path | None, option("Keep checkpoints and history here.", "DIR")] = None,
    checkpoint_every: Annotated[str, option("A duration, a count of events, or off: only at exit.", "EVERY")] = "30s",
    compare_every: CompareEvery = "1m",
    changes_topic: Annotated[str | None, option("Publish the changes of communities here.", "NAME")] = None,
    dead_letter_topic: Annotated[str | None, option("Publish rejected events here.", "NAME")] = None,
    group: Annotated[str | None, option("Be one of this group's workers: a graph for each key.", "NAME")] = None,
    max_graphs: Annotated[int, option("With --group: refuse new graphs beyond this many.", "N", min=1)] = 10_000,
    lag_group: Annotated[str, option("Commit offsets here for lag monitors, or off.", "NAME")] = "community-tracker",
    accept_data_loss: Annotated[bool, option("Go on if records are gone.", None, "--accept-data-loss")] = False,
    wait: Annotated[str | None, option("Give up if the topic is not there by then.", "DURATION")] = None,
    exit_at_end: Annotated[bool, option("Stop once the topic has been read.", None, "--exit-at-end")] = False,
) -> None:
    """Follow a Kafka topic, and serve metrics, the API and the dashboard."""
    from consumers.kafka.group import GroupSource
    from consumers.kafka.reader import Subscription
    from consumers.kafka.settings import checked_topic
    from consumers.kafka.sinks import ChangeTopic, DeadLetterTopic
    from consumers.kafka.source import KafkaSource

    began, settings, kafka = time.monotonic(), tracking.settings(), broker.settings()
    comparison = comparing.options(compare_every, settings)
    results.check()
    with usage():
        every = parse_interval(checkpoint_every)
        subscription = Subscription(kafka, broker.topic, accept_data_loss, parse_duration(wait) if wait else None)
        topics = [checked_topic(name) for name in (broker.topic, changes_topic, dead_letter_topic) if name is not None]
        if len(set(topics)) < len(topics):
            raise ValueError("the topics of events, changes and dead letters must differ")
        if group is not None and (not group or not state_dir or results.output or exit_at_end):
            raise ValueError("--group needs a name and a --state-dir, and takes neither --output nor --exit-at-end")
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        if state_dir:
            stack.enter_context(lock_folder(state_dir, for_group=bool(group)))
        else:
            log.warning("There is no --state-dir, so the state is rebuilt from the topic's beginning at each start.")
        change_sinks, dead_letter_sinks = results.sinks(append=state_dir is not None)
        change_sinks += [ChangeTopic(kafka, changes_topic)] if changes_topic else []
        dead_letter_sinks += [DeadLetterTopic(kafka, dead_letter_topic)] if dead_letter_topic else []
        options = PipelineOptions(ShardOptions(settings, serving.history_limit), state_dir, every, tracking.max_edges)
        service = stack.enter_context(
            assembled(options, change_sinks, dead_letter_sinks, comparison, serving.options())
        )
        source: Source
        if group and state_dir:
            source = GroupSource(subscription, group, state_dir, max_graphs)
        else:
            shard = service.pipeline.open_only_shard()
            cuts = shard.journal.after((shard.position or {}).get("step", 0)) if shard.journal else []
            monitored = None if lag_group == "off" else lag_group
            source = KafkaSource(subscription, shard.position, cuts, lag_group=monitored, stop_at_end=exit_at_end)
        service.compare_in_background()
        service.pipeline.run(source, stop)
        if not group:
            results.finish(service, {"source": broker.topic}, began)


def _write_report(path: Path, service: Service, source: str) -> None:
    from consumers.web.answers import Answers
    from consumers.web.page import report

    write_whole(path, [report(Answers(service.pipeline, service.comparisons), Path(source).name)])
