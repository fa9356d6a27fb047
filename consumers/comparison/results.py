"""What a comparison is asked, and what it answers."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, get_args

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.measures.quality import Quality

if TYPE_CHECKING:
    from tracker.measures.agreement import Agreement

Outcome = Literal["ok", "timeout", "memory", "crashed", "error", "unavailable"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)


@dataclass(frozen=True)
class Task:
    """One algorithm on a snapshot, to be measured against the tracker's cover at the same event."""

    algorithm: str
    parameters: Mapping[str, object]
    seed: int
    snapshot: Snapshot
    live: Cover
    seconds_limit: float
    bytes_limit: int


@dataclass(frozen=True)
class Scores:
    quality: Quality
    agreement: "Agreement"
    seconds: float


@dataclass(frozen=True)
class Attempt:
    outcome: Outcome
    scores: Scores | None = None
    message: str | None = None


@dataclass(frozen=True)
class Result:
    """``events``, ``event_time`` and ``taken_at`` tell of the snapshot; the last two times are the wall clock's."""

    scores: Scores
    events: int
    event_time: float | None
    taken_at: float
    finished_at: float


@dataclass
class Scoreboard:
    """One graph's comparisons, by algorithm. A failed run leaves the last result standing."""

    results: dict[str, Result] = field(default_factory=dict)
    attempts: dict[str, Attempt] = field(default_factory=dict)
    runs: Counter[tuple[str, Outcome]] = field(default_factory=Counter)
    compared_at: float | None = None
    compared_events: int = 0
    compared_revision: int = 0
