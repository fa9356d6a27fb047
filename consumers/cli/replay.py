"""The replay command."""

import logging
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import click

from consumers.cli.console import progress_bars
from consumers.cli.doubts import review
from consumers.cli.input_options import Input
from consumers.cli.option_groups import option, usage
from consumers.cli.options import CompareEvery, Figure, Preview, Reconfigure, Speed, Truth
from consumers.cli.preview import show_preview
from consumers.cli.results import Results
from consumers.cli.serving_options import Serving
from consumers.cli.source_input import account_of, opened, require_times, with_progress
from consumers.cli.starting_options import Starting
from consumers.cli.summaries import require_events, with_doubts
from consumers.cli.timed_tables import TimedTables
from consumers.cli.tracking_options import Comparing, Tracking
from consumers.comparison.results import Attempt
from consumers.errors import ServiceError
from consumers.outputs.export import csv_text, write_whole
from consumers.outputs.pager import Pager
from consumers.pipeline.pipeline import PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.replayed_files import ReplayedFile
from consumers.service import Service, assembled, stop_on_signals
from consumers.storage.checkpoints import saved_choices
from consumers.storage.ownership import lock_folder
from consumers.storage.state_id import StateId
from consumers.timeline_source import BadRows, TimelineSource
from replay_data.nodes.node_table import NodeTable
from replay_data.nodes.truth import read_communities
from replay_data.pacing import paced, parse_speed
from tracker.comparison.confidence import confidence_by_name
from tracker.comparison.figure import drawn
from tracker.comparison.series import Series
from tracker.events.snapshots import NO_FORGETTING
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.settings import Level
from tracker.timing.look_ahead import with_confirmed_times
from tracker.views.view import View

log = logging.getLogger(__name__)

_DAY = 86400


def replay(
    given: Input,
    tracking: Tracking,
    starting: Starting,
    results: Results,
    serving: Serving,
    comparing: Comparing,
    speed: Speed = "max",
    serve: Annotated[bool, option("Serve the dashboard, also after the end.", None, "--serve")] = False,
    output_every: Annotated[
        str | None, option("Write --output at round event times, with {time} in its name.", "DURATION")
    ] = None,
    compare_every: CompareEvery = "off",
    series: Annotated[Path | None, option("Write each comparison as rows of CSV.", "FILE")] = None,
    figure: Figure = None,
    truth: Truth = None,
    report: Annotated[Path | None, option("Save the dashboard as one HTML file.", "FILE")] = None,
    state_dir: Annotated[Path | None, option("Go on from the state here, and save it at the end.", "DIR")] = None,
    reconfigure: Reconfigure = False,
    count_again: Annotated[bool, option("Count a file that the state has had.", None, "--count-again")] = False,
    preview: Preview = False,
) -> None:
    """Track the events of a file or a named timeline, and print a summary.

    A duration in --compare-every is event time here, and the replay waits for each comparison. With --serve and
    no --series or --figure it is wall time, and nothing waits. With --at-once, each period is one batch.
    """
    began, (saved_settings, saved_mapping) = time.monotonic(), saved_choices(state_dir)
    settings, mapping = tracking.settings(saved_settings), given.mapping(saved_mapping)
    if preview:
        return show_preview(given, mapping)
    if given.snapshots and settings.retention:
        raise click.BadParameter(NO_FORGETTING, param_hint="--snapshots")
    with usage("--speed"):
        pace = parse_speed(speed)
    comparison = results.with_confidence(
        comparing.options(compare_every, settings), tracking.result_level(), serves=serve
    )
    if (series or figure) and not comparison:
        raise click.BadParameter("--series and --figure need --compare-every")
    if report and not serving.history_limit:
        raise click.BadParameter("--report needs a --history-limit above 0")
    results.check(
        *given.sources,
        *map(str, filter(None, [serving.nodes, truth, starting.groups])),
        kinds=mapping.kinds,
        series=series,
        figure=figure,
        report=report,
    )
    tables = TimedTables.of(output_every, results, tracking.result_level(), given.until_time())
    period = comparison.every if comparison and (series or figure or not serve) else None
    if comparison and not period and (comparison.every.seconds or 0) >= _DAY:
        log.warning("With --serve, --compare-every goes by the wall clock. For event time, add --series FILE.")
    history_limit = serving.history_limit if serve or report or state_dir else 0
    shards = ShardOptions(
        settings, history_limit, serving.history_bytes(), reconfigure, mapping=mapping, keeps_late=results.keeps_late()
    )
    bad_rows, watch_file = BadRows(), results.watch_file(mapping)
    groups = starting.given_groups(tracking.result_level(), mapping.fold_ids)
    with ExitStack() as stack:
        if state_dir:
            stack.enter_context(lock_folder(state_dir, for_group=False))
        bars = stack.enter_context(ExitStack())
        progress = bars.enter_context(progress_bars())
        timeline = opened(
            given,
            progress,
            bad_rows,
            mapping=mapping,
            keeps_bad_rows=results.dead_letter_file is not None,
            edges=lambda: graph.live.edges(),
            is_in_time=tables is not None,
        )
        require_times(timeline, {"--window": settings.window, "--half-life": settings.half_life})
        require_times(timeline, {"--compare-every": period and period.seconds, "--output-every": tables})
        require_times(timeline, {"--speed (or give events a second, as in 500/s)": isinstance(pace, float)})
        stop = stack.enter_context(stop_on_signals())
        state_id = StateId(state_dir)
        rules = results.rules(mapping.kinds)
        options = PipelineOptions(
            shards, state_dir, None, tracking.max_edges, state_id, rules, watch_file, mapping.kinds
        )
        nodes = serving.node_table(given, mapping.fold_ids)
        web = serving.options(nodes) if serve else None
        sinks, move_sinks = results.sinks(append=bool(state_dir)), results.move_sinks(state_id, append=bool(state_dir))
        alert_sinks = results.alert_sinks(state_dir)
        service = stack.enter_context(assembled(options, *sinks, comparison, web, move_sinks, None, alert_sinks))
        shard = service.pipeline.open_only_shard()
        graph = shard.graph(DEFAULT_GRAPH)
        if groups and graph.stats.edges:
            raise ServiceError(f"--groups needs an empty graph, and the state in {state_dir} has edges")
        service.pipeline.batches.groups = groups
        graph.final_time = given.until_time()
        events_before, rejected_before = graph.stats.events, graph.rejected.total()
        batches, end, account = timeline.batches(), None, dict[str, Any]()
        if state_dir:
            file = stack.enter_context(closing(ReplayedFile(timeline.name, given.sources, shard.position)))
            file.read(batches, stop)
            if not (count_again or given.snapshots or stop.is_set()):
                file.skip_known()
            batches, end, account = file.new_batches(), file.position_after(), {"replayed_before": file.known}
            if file.known and end is None:
                bad_rows.take()  # they have been counted too
                account["doubts"] = [
                    "Nothing was applied, as the state has had these events. --count-again counts them."
                ]
            if end and "topic" in end and shard.is_repeating:
                raise ServiceError(
                    f"the last run on {state_dir} was cut short: start it, and stop it once it has caught up"
                )
        rounds, comparisons = Series(read_communities(truth, mapping.fold_ids) if truth else None), service.comparisons
        if comparisons and period:
            comparisons.on_round = partial(_add_round, rounds, graph) if series or figure else None
            service.pipeline.on_period_end = lambda graph: comparisons.compare(graph, stop)
        else:
            service.compare_in_background()
        # A pipe's events show at once, unless its times are needed for pacing or periods.
        if state_dir or period or tables or starting.is_at_once or isinstance(pace, float) or not given.has_a_pipe:
            later = timeline.summary.later_events
            batches = with_confirmed_times(batches, settings.retention, is_final=not state_dir, later=later)
        batches = with_progress(paced(batches, pace, stop), timeline, progress, "track")
        every = None
        if tables:
            every = tables.seconds, partial(tables.write, graph, is_saved=bool(state_dir), begun_at=graph.stats.clock)
        source = TimelineSource(batches, bad_rows, period, end, is_at_once=starting.is_at_once, every=every)
        service.pipeline.run(source, stop)
        if state_dir and stop.is_set() and (end is None or shard.saved_position != end):
            raise ServiceError(f"the replay was interrupted, and the state has none of {timeline.name}: give it again")
        if comparisons and not stop.is_set():
            comparisons.compare(graph, stop)
        bars.close()
        require_events(graph.stats.events - events_before, graph.rejected.total() - rejected_before, timeline)
        if rounds.misses_truth:
            log.warning("None of the members in %s is a node of the graph, so there is no accuracy.", truth)
        if series:
            write_whole(series, [_series_text(rounds)])
        if figure:
            write_whole(figure, [drawn(rounds.rows, Path(timeline.name).name, figure)])
        if report:
            _write_report(
                report, service, timeline.name, nodes, tracking.result_level() if results.confidence else None
            )
        was_cut_short = stop.is_set()
        account = with_doubts(account_of(timeline), account, review(graph.view(current=True), timeline, mapping))
        if serving.nodes and (doubt := nodes.doubt(map(str, graph.view(current=True).snapshot.names))):
            log.warning("%s: %s.", serving.nodes, doubt)
        if tables and graph.stats.clock is None:
            raise ServiceError(f"--output-every needs times, and no event of {timeline.name} has one: see --fields")
        results = replace(results, output=None) if tables else results
        results.finish(service, account, began, tracking.result_level())
        if was_cut_short and not (serve or state_dir) and given.source != "-":
            raise ServiceError("the replay was interrupted, so its results cover only the events up to there")
        if serve and not was_cut_short:
            log.info("The replay has ended. Still serving; Ctrl-C stops.")
            stop.wait()
    if not state_dir and any(isinstance(sink, Pager) and sink.unsent for sink in alert_sinks):
        raise ServiceError("some alerts have not reached Alertmanager: replay again once it is up")


def _add_round(series: Series, graph: TrackedGraph, view: View, attempts: dict[str, Attempt]) -> None:
    reruns = {name: attempt.scores or attempt.outcome for name, attempt in attempts.items()}
    series.add(view, (graph.batch_seconds, graph.processor_seconds), reruns)


def _series_text(series: Series) -> bytes:
    columns = series.columns()
    cells = ([round(each, 6) if isinstance(each, float) else each for each in column] for column in columns.values())
    return csv_text([columns, *zip(*cells, strict=True)])


def _write_report(
    path: Path, service: Service, source: str, nodes: NodeTable, level_of_confidence: Level | None
) -> None:
    from consumers.web.answers import Answers
    from consumers.web.page import report

    answers, level = Answers(service.pipeline, service.comparisons, nodes), level_of_confidence
    sure = confidence_by_name(answers.find(None)[0].view(current=True), level) if level else None
    confidence = (lambda node, at, _: sure[node] if at == level else None) if sure else None
    write_whole(path, [report(answers, Path(source).name, confidence)])
