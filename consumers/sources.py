"""What the pipeline asks of a source of events, be it Kafka, a file or the demo."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.events.model import EventBatch
from tracker.lifecycle.changes import DEFAULT_GRAPH

# Plain JSON values, since a position is stored inside checkpoints. Only its own source reads it.
Position = dict[str, Any]

# Its number, or among several topics a name such as "payments-0".
Partition = int | str

# A shard is what one checkpoint covers: everything, or in a consumer group one partition.
ONLY_SHARD = -1


def without(position: Position, *keys: str) -> Position:
    """Also in the parts of further topics."""
    kept = {key: value for key, value in position.items() if key not in keys}
    return kept | {key: [without(part, *keys) for part in kept[key]] for key in kept.keys() & {"more_topics"}}


@dataclass(frozen=True)
class RejectedEvent:
    """Input that is no event. ``reason`` is fit for a metric label, and ``origin`` for a log line."""

    reason: str
    message: str
    raw: bytes
    origin: str
    graph: str | None = DEFAULT_GRAPH
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    line: int | None = None
    key: bytes | None = None


class Origins(NamedTuple):
    """For each event of a batch, the place of its topic and partition among ``lanes``, and its record's offset."""

    lanes: Sequence[tuple[str, int]]
    places: NDArray[np.intp]
    offsets: NDArray[np.int64]
    key: bytes | None = None  # if they all have the same


@dataclass(frozen=True)
class Delivery:
    """The next stretch of a shard's stream, by graph, and the position after it."""

    batches: Mapping[str, EventBatch] = field(default_factory=dict)
    rejected: list[RejectedEvent] = field(default_factory=list)
    tombstones: Mapping[str, int] = field(default_factory=dict)
    position: Position | None = None
    shard: int = ONLY_SHARD
    interleaved: bool = False  # from several partitions, so a rerun needs the position to find the same order
    ends_period: bool = False
    origins: Mapping[str, Origins] = field(default_factory=dict)
    is_at_once: bool = False  # it is part of a batch, which lasts until one ends it or the source does
    ends_batch: bool = False
    then: Callable[[], None] | None = None  # once it has been applied


class Resumption(NamedTuple):
    position: Position | None
    graphs: list[str]


@dataclass(frozen=True)
class Gained:
    """The source waits to be told where this shard resumes."""

    shard: int
    resumption: Future[Resumption] = field(default_factory=Future)


@dataclass(frozen=True)
class Lost:
    shard: int


Message = Delivery | Gained | Lost


class Source:
    """One thread polls and closes a source. The other methods are cheap, and safe from any thread."""

    def poll(self, timeout: float) -> list[Message] | None:
        """What has arrived within about ``timeout`` seconds, or None at the end. May raise ``ServiceError``."""
        raise NotImplementedError

    def stay_alive(self) -> list[Message]:
        """Called in place of ``poll`` while the pipeline has enough to do."""
        return []

    def problem(self) -> str | None:
        """Why the source is not ready."""
        return None

    def lag(self, shard: int, position: Position | None) -> Mapping[Partition, int] | None:
        """The records after this position, by partition; None while that is unknown."""
        return {}

    def held_back(self, shard: int) -> Mapping[Partition, int]:
        """The records that cannot be read until a transaction ends, by partition."""
        return {}

    def commit(self, position: Position) -> None:
        """Tell lag monitors of a position, if that can be done."""

    def reclaim(self, shard: int) -> None:
        """Another worker has taken the shard's state. If it is still ours, lose it and gain it again."""

    def close(self) -> None:
        """Called after the last checkpoint."""
