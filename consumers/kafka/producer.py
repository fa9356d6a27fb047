"""Timelines, sent to a topic."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from consumers.kafka.settings import KafkaSettings
from tracker.events import EventBatch


@dataclass(frozen=True)
class ProduceSummary:
    topic: str
    partitions: int
    created: bool
    events: int
    records: int
    bytes: int
    seconds: float


def produce(
    batches: Iterable[EventBatch],
    settings: KafkaSettings,
    topic: str,
    *,
    events_per_record: int = 1,
    partitions: int | None = None,
    graph: str | None = None,
    on_progress: Callable[[int], None] | None = None,
    wait: float = 10.0,
) -> ProduceSummary:
    """``on_progress`` gets the number of events sent so far; ``wait`` bounds the wait for a broker."""
    raise NotImplementedError
