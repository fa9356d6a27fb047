"""What the pipeline asks of a source of events, be it Kafka, a file or the demo."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from tracker.events import EventBatch

# Plain JSON values, since a position is stored inside checkpoints. Only its own source reads it.
Position = dict[str, Any]


@dataclass(frozen=True)
class RejectedEvent:
    """Input that is no event. ``reason`` is fit for a metric label, and ``origin`` for a log line."""

    reason: str
    message: str
    raw: bytes
    origin: str
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    line: int | None = None
    key: bytes | None = None


@dataclass(frozen=True)
class Delivery:
    """The next stretch of a stream. ``Delivery()`` is the empty one, and is false."""

    batch: EventBatch = field(default=EventBatch.of([]))
    rejected: list[RejectedEvent] = field(default_factory=list)
    tombstones: int = 0

    def __bool__(self) -> bool:
        return bool(len(self.batch) or self.rejected or self.tombstones)


@dataclass(frozen=True)
class SourceStatus:
    """``problem`` says why the source is not ready; ``lag`` counts each partition's undelivered records."""

    ready: bool = True
    problem: str | None = None
    lag: Mapping[int, int] = field(default_factory=dict)


class Source(Protocol):
    """One thread owns a source. Others may only ask for its ``status``."""

    def poll(self, timeout: float) -> Delivery | None:
        """What has arrived, within about ``timeout`` seconds: empty if nothing yet, ``None`` at the end.

        Raises ``ServiceError`` if the source cannot go on.
        """

    def position(self) -> Position:
        """Where to resume so that nothing delivered so far comes again, and nothing else is missed."""

    def commit(self, position: Position) -> None:
        """Tell lag monitors of a position. Best effort: never blocks the stream, and never raises."""

    def status(self) -> SourceStatus:
        """Cheap, and safe from any thread."""

    def close(self) -> None: ...
