"""The produce command."""

import logging
import time
from collections import Counter
from dataclasses import asdict
from typing import Annotated

from consumers.cli.console import print_summary, progress_bars
from consumers.cli.input_options import Input
from consumers.cli.option_groups import option, usage
from consumers.cli.options import AsJson, Broker, Speed
from consumers.cli.source_input import account_of, opened, with_progress
from consumers.cli.summaries import require_events
from consumers.errors import ServiceError
from consumers.pipeline.rejection_log import RejectionLog
from consumers.service import stop_on_signals
from consumers.timeline_source import as_rejected
from replay_data.pacing import paced, parse_speed
from tracker.events.decoding import Rejection

log = logging.getLogger(__name__)


def produce(
    given: Input,
    broker: Broker,
    events_per_record: Annotated[int, option("Many take less room on the broker.", "N", min=1)] = 1,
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
        topic, *others = broker.topic
        if others:
            raise ValueError("produce sends to one --topic")
        pace = parse_speed(speed)
        if graph is not None and not 0 < len(graph.encode()) <= MAX_GRAPH_NAME_BYTES:
            raise ValueError(f"--graph takes a name of 1 to {MAX_GRAPH_NAME_BYTES} bytes")
    rejections, rejected = RejectionLog(), Counter[str]()

    def reject(rejection: Rejection, place: str) -> None:
        rejections.add([as_rejected(rejection, place)])
        rejected[rejection.reason] += 1

    with progress_bars() as progress:
        mapping = given.mapping()
        timeline = opened(given, progress, reject, mapping=mapping)
        producer = TimelineProducer(settings, topic, partitions, graph, is_mapped=bool(mapping.inputs))
        if partitions not in (None, producer.sent.partitions):
            log.warning("%s is there already, with %d partition(s).", topic, producer.sent.partitions)
        with stop_on_signals() as stop:
            batches = with_progress(paced(timeline.batches(), pace, stop), timeline, progress, "send")
            sent = producer.send(batches, events_per_record, stop)
    rejections.flush()
    require_events(sent.events, rejected.total(), timeline)
    seconds = round(time.monotonic() - began, 3)
    doubts = {"doubts": list(timeline.summary.doubts)} if timeline.summary.doubts else {}
    print_summary(
        account_of(timeline) | {"rejected": dict(rejected), **asdict(sent), "seconds": seconds} | doubts, json
    )
    if stop.is_set() and given.source != "-":
        raise ServiceError(f"interrupted after {sent.events:,} events")
