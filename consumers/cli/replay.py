"""The replay command."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from consumers.cli.console import progress_bars
from consumers.cli.option_groups import option, usage
from consumers.cli.options import (
    CompareEvery,
    Comparing,
    Input,
    Serving,
    Speed,
    Tracking,
)
from consumers.cli.results import Results
from consumers.cli.source_input import account_of, opened, require_times, with_progress
from consumers.cli.summaries import require_events
from consumers.comparison.series import Series
from consumers.errors import ServiceError
from consumers.outputs.export import write_whole
from consumers.pipeline.pipeline import PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.service import Service, assembled, stop_on_signals
from consumers.timeline_source import BadRows, TimelineSource, without_strays
from replay_data.pacing import paced, parse_speed
from tracker.lifecycle.changes import DEFAULT_GRAPH

log = logging.getLogger(__name__)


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
        require_times(timeline, {"--window": settings.window, "--half-life": settings.half_life})
        require_times(timeline, {"--compare-every": period and period.seconds})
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
        goes_by_time = period is not None or isinstance(pace, float)
        batches = without_strays(timeline.batches(), graph, bad_rows) if goes_by_time else timeline.batches()
        batches = with_progress(paced(batches, pace, stop), timeline, progress, "track")
        service.pipeline.run(TimelineSource(batches, bad_rows, period), stop, is_screened=goes_by_time)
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


def _write_report(path: Path, service: Service, source: str) -> None:
    from consumers.web.answers import Answers
    from consumers.web.page import report

    write_whole(path, [report(Answers(service.pipeline, service.comparisons), Path(source).name)])
