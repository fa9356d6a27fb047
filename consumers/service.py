"""Puts the parts of a running service together, and takes them down in order."""

import gc
import logging
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from consumers.comparison.cluster import DaskExecutor
from consumers.comparison.scheduler import ComparisonOptions, Comparisons
from consumers.outputs.move_file import MoveFile
from consumers.outputs.pager import Pager
from consumers.outputs.sinks import Sink
from consumers.pipeline.pipeline import Pipeline, PipelineOptions, TableMaker
from consumers.sources import RejectedEvent
from replay_data.nodes.node_table import NodeTable
from tracker.lifecycle.changes import Change
from tracker.profiles.rules import Alert

log = logging.getLogger(__name__)

# The tracker takes Python's lock back after each slice of events. At the default 5 ms it would mostly wait.
_SWITCH_SECONDS = 0.001


@dataclass(frozen=True)
class WebOptions:
    host: str
    port: int
    token: str | None
    max_metric_graphs: int
    allowed_hosts: Sequence[str] = ()
    nodes: NodeTable = field(default_factory=NodeTable)
    address: str | None = None
    is_editable: bool = False


@dataclass(frozen=True)
class Service:
    pipeline: Pipeline
    comparisons: Comparisons | None

    def compare_in_background(self) -> None:
        if self.comparisons:
            self.comparisons.start(lambda: [graph for graph, _ in self.pipeline.graphs().values()])


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """The first SIGTERM or Ctrl-C asks for a clean stop, and a second one ends the process at once."""
    stop = threading.Event()

    def ask_to_stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        threading.Thread(target=stop.set).start()  # the interrupted thread may hold the event's lock

    former = {number: signal.signal(number, ask_to_stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


@contextmanager
def assembled(
    options: PipelineOptions,
    change_sinks: Sequence[Sink[Change]],
    dead_letter_sinks: Sequence[Sink[RejectedEvent]],
    comparison: ComparisonOptions | None,
    web: WebOptions | None,
    move_sinks: Sequence[MoveFile] = (),
    make_table: TableMaker | None = None,
    alert_sinks: Sequence[Sink[Alert]] = (),
) -> Iterator[Service]:
    sys.setswitchinterval(_SWITCH_SECONDS)
    with ExitStack() as stack:
        pipeline = Pipeline(options, change_sinks, dead_letter_sinks, move_sinks, make_table, alert_sinks)
        stack.callback(pipeline.close)
        comparisons = None
        if comparison:
            executor = (
                DaskExecutor(comparison.cluster, comparison.workers or len(comparison.algorithms))
                if comparison.cluster
                else ThreadPoolExecutor(comparison.workers or 1, "rerun")
            )
            comparisons = Comparisons(comparison, executor)
            stack.callback(comparisons.close)
        if web:
            from consumers.web.answers import Answers  # the web framework is slow to import
            from consumers.web.app import make_app
            from consumers.web.server import WebServer

            app = make_app(Answers(pipeline, comparisons, web.nodes, web.is_editable), web.token, web.max_metric_graphs)
            server = WebServer(app, web.host, web.port, web.allowed_hosts, has_token=web.token is not None)
            stack.callback(server.close)
            pipeline.address = (web.address or server.public_url).rstrip("/")
            for pager in [sink for sink in alert_sinks if isinstance(sink, Pager)]:
                pager.dashboard = pipeline.address
            log.info("Dashboard at %s, with metrics at /metrics.", server.url)
        gc.freeze()  # so that no full collection stalls the stream over the modules just imported
        yield Service(pipeline, comparisons)
