"""What a comparison is asked, and what it answers."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from tracker.comparison.scores import Scores
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.settings import Level
from tracker.views.view import View

Outcome = Literal["ok", "timeout", "memory", "crashed", "error", "unavailable"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
MOST_ROUNDS = 200
# It runs among the algorithms, under this name.
CONFIDENCE = "confidence"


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
    returns_cover: bool = False
    memory: bytes | None = None  # of its last round, which only a worker unpickles


@dataclass(frozen=True)
class Attempt:
    outcome: Outcome
    scores: Scores | None = None
    message: str | None = None
    memory: bytes | None = field(default=None, compare=False, repr=False)
    confidence: NDArray[np.float64] | None = field(default=None, compare=False, repr=False)


class Confidence:
    """Of each node at one level, as of the last good run."""

    def __init__(self, view: View, level: Level, values: NDArray[np.float64]) -> None:
        self._level, self._homes, self._values = level, view.ids_at(level), values
        self._places = {name: place for place, name in enumerate(view.snapshot.names)}

    def of(self, node: str, level: Level, home: int | None) -> float | None:
        """None if the node has come, or changed its home, since."""
        place = self._places.get(node)
        if place is None or level != self._level or self._homes[place] != home:
            return None
        return float(self._values[place])


@dataclass(frozen=True)
class Result:
    """``events``, ``event_time`` and ``taken_at`` tell of the snapshot; the last two times are the wall clock's."""

    scores: Scores
    events: int
    event_time: float | None
    taken_at: float
    finished_at: float


@dataclass(frozen=True)
class Round:
    """The figures of one snapshot, by algorithm. The tracker's own stand under ``live``."""

    events: int
    ts: float | None
    figures: dict[str, dict[str, float]]


@dataclass
class Scoreboard:
    """One graph's comparisons, by algorithm. A failed run leaves the last result standing."""

    results: dict[str, Result] = field(default_factory=dict)
    attempts: dict[str, Attempt] = field(default_factory=dict)
    runs: Counter[tuple[str, Outcome]] = field(default_factory=Counter)
    confidence: Confidence | None = None
    compared_at: float | None = None
    compared_events: int = 0
    compared_revision: int = 0
    rounds: list[Round] = field(default_factory=list)

    def add_round(self, latest: Round) -> None:
        """Past a limit, the round that lies closest between its neighbours goes, so all times stay covered."""
        rounds = [*self.rounds, latest]
        if len(rounds) > MOST_ROUNDS:
            del rounds[min(range(1, MOST_ROUNDS), key=lambda at: rounds[at + 1].events - rounds[at - 1].events)]
        self.rounds = rounds
