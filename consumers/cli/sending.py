"""The commands that move timelines about: produce and datasets."""

import json as json_text
import logging
import time
from collections import Counter
from dataclasses import asdict
from typing import Annotated

import typer

from consumers.cli.console import print_summary, print_table, progress_bars
from consumers.cli.declaring import option, usage
from consumers.cli.options import AsJson, Broker, DataDir, Input, Speed
from consumers.cli.reading import account_of, opened, with_progress
from consumers.cli.summaries import require_events
from consumers.errors import ServiceError
from consumers.rejection_log import RejectionLog
from consumers.service import stop_on_signals
from consumers.timeline_source import as_rejected
from replay_data import catalogue
from replay_data.pacing import paced, parse_speed
from tracker.decoding import Rejection

log = logging.getLogger(__name__)


def produce(
    given: Input,
    broker: Broker,
    events_per_record: Annotated[int, option("Many are much faster to send and to read.", "N", min=1)] = 1,
    partitions: Annotated[int | None, option("For a topic that has to be created; else 1.", "N", min=1)] = None,
    graph: Annotated[str | None, option("The key of every record, for `run --group`.", "NAME")] = None,
    speed: Speed = "max",
    json: AsJson = False,
) -> None:
    """Send a file or a named timeline to a Kafka topic, keeping each edge's events in order."""
    from consumers.kafka.group import MAX_GRAPH_NAME_BYTES
    from consumers.kafka.producer import TimelineProducer

    began, settings = time.monotonic(), broker.settings()
    with usage():
        pace = parse_speed(speed)
        if graph is not None and not 0 < len(graph.encode()) <= MAX_GRAPH_NAME_BYTES:
            raise ValueError(f"--graph takes a name of 1 to {MAX_GRAPH_NAME_BYTES} bytes")
    rejections, rejected = RejectionLog(), Counter[str]()

    def reject(rejection: Rejection, place: str) -> None:
        rejections.add([as_rejected(rejection, place)])
        rejected[rejection.reason] += 1

    with progress_bars() as progress:
        timeline = opened(given, progress, reject)
        producer = TimelineProducer(settings, broker.topic, partitions, graph)
        if partitions not in (None, producer.sent.partitions):
            log.warning("%s is there already, with %d partition(s).", broker.topic, producer.sent.partitions)
        with stop_on_signals() as stop:
            batches = with_progress(paced(timeline.batches(), pace, stop), timeline, progress, "send")
            sent = producer.send(batches, events_per_record, stop)
    rejections.flush()
    require_events(sent.events, rejected.total(), timeline)
    seconds = round(time.monotonic() - began, 3)
    print_summary(account_of(timeline) | {"rejected": dict(rejected), **asdict(sent), "seconds": seconds}, json)
    if stop.is_set() and given.source != "-":
        raise ServiceError(f"interrupted after {sent.events:,} events")


def datasets(context: typer.Context, data_dir: DataDir = None, json: AsJson = False) -> None:
    """List the named timelines, or download one."""
    if context.invoked_subcommand:
        return
    rows = [
        {"name": name, "description": each.description, "file": str(files[0]) if files else None}
        | ({"credit": each.credit, "url": each.url} if json else {})
        for name, each in catalogue.DATASETS.items()
        for files in [catalogue.locate(name, data_dir)]
    ]
    if json:
        print(json_text.dumps(rows))
    else:
        print_table([row | {"file": row["file"] or "not downloaded"} for row in rows])


def download(name: Annotated[str, typer.Argument(help="A name that `datasets` lists.")]) -> None:
    """Fetch a timeline from its publisher into the cache, and print its path."""
    with usage("NAME"):
        credit = catalogue.dataset_named(name).credit
    with progress_bars() as progress:
        (path,) = catalogue.download(name, progress, lambda note: log.warning("%s", note))
    log.info("Please cite: %s.", credit)
    print(path)
