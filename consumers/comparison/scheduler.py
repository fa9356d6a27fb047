"""Decides which graph is compared when. One round runs at a time, so runs never pile up."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from consumers.comparison.isolation import kill_workers, run_isolated
from consumers.comparison.results import CONFIDENCE, Attempt, Confidence, Result, Round, Scoreboard, Task
from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.comparison.intervals import Interval
from tracker.settings import Level
from tracker.views.view import View

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2
# A new graph is first compared this soon, so that a dashboard does not start empty for long.
_FIRST_AFTER_SECONDS = 3.0
_RETRY_SECONDS = 5.0
_PASSING_FAILURES = ("crashed", "unavailable")


@dataclass(frozen=True)
class ComparisonOptions:
    """``algorithms`` maps each name to its parameters."""

    every: Interval
    algorithms: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    seed: int = 0
    seconds_limit: float = 600
    bytes_limit: int = 4 << 30
    workers: int | None = None
    cluster: str | None = None
    confidence_level: Level | None = None

    @property
    def names(self) -> list[str]:
        return [*self.algorithms, *[CONFIDENCE] * (self.confidence_level is not None)]


class Comparisons:
    def __init__(self, options: ComparisonOptions, executor: Executor) -> None:
        self.options = options
        self.on_round: Callable[[View, dict[str, Attempt]], None] | None = None
        self.executor_is_up = True
        self._executor = executor
        self._closing = threading.Event()
        self._one_round = threading.Lock()
        self._began = time.monotonic()
        self._scoreboards: WeakKeyDictionary[TrackedGraph, Scoreboard] = WeakKeyDictionary()

    def scoreboard(self, graph: TrackedGraph) -> Scoreboard:
        return self._scoreboards.setdefault(graph, Scoreboard())

    def start(self, graphs: Callable[[], Iterable[TrackedGraph]]) -> None:
        threading.Thread(target=self._take_turns, args=(graphs,), name="comparisons", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        self._executor.shutdown(wait=False, cancel_futures=True)
        kill_workers()

    def compare(self, graph: TrackedGraph, stop: threading.Event | None = None) -> None:
        """One round, unless the graph is empty or has been compared as it is. Returns when it is over."""
        with self._one_round:
            if names := self._outstanding(graph):
                self._run_round(graph, names, stop or self._closing)

    def _outstanding(self, graph: TrackedGraph) -> list[str]:
        board = self.scoreboard(graph)
        if not graph.stats.edges:
            return []
        if graph.stats.revision != board.compared_revision:
            return self.options.names
        return [name for name, attempt in board.attempts.items() if attempt.outcome in _PASSING_FAILURES]

    def _take_turns(self, graphs: Callable[[], Iterable[TrackedGraph]]) -> None:
        while not self._closing.wait(_IDLE_SECONDS):
            while due := [graph for graph in graphs() if self._is_due(graph)]:
                try:
                    self.compare(min(due, key=lambda graph: self.scoreboard(graph).compared_at or 0))
                except (OSError, MemoryError) as error:
                    log.warning("A round of reruns is put off, as no snapshot could be taken: %r.", error)
                    self._closing.wait(_RETRY_SECONDS)
                if self._closing.is_set():
                    return

    def _is_due(self, graph: TrackedGraph) -> bool:
        board, every = self.scoreboard(graph), self.options.every
        waited = time.monotonic() - (board.compared_at or self._began)
        if not self._outstanding(graph):
            return False
        if graph.stats.revision == board.compared_revision:
            return waited >= (every.seconds or _RETRY_SECONDS)
        if board.compared_at is None:
            if every.seconds and not every.first and waited > _FIRST_AFTER_SECONDS:
                return True
            every = every.opening
        return every.has_passed(waited, graph.stats.events - board.compared_events)

    def _run_round(self, graph: TrackedGraph, names: list[str], stop: threading.Event) -> None:
        options, board = self.options, self.scoreboard(graph)
        view, taken_at = graph.view(current=True), time.time()
        # Copies without what they have cached, which would be sent along.
        snapshot, live = replace(view.snapshot), replace(view.cover)
        limits = options.seconds_limit, options.bytes_limit, self.on_round is not None
        memories = {name: attempt.memory for name, attempt in board.attempts.items()}
        parameters, level = dict(options.algorithms), options.confidence_level
        if level:
            threads = options.workers or 1
            parameters[CONFIDENCE] = {
                "homes": view.ids_at(level),
                "settings": view.settings,
                "level": level,
                "threads": threads,
            }
        tasks = [
            Task(name, parameters[name], options.seed, snapshot, live, *limits, memories.get(name)) for name in names
        ]
        try:
            running = {self._executor.submit(run_isolated, task): task.algorithm for task in tasks}
        except RuntimeError:  # the executor has been shut down
            return
        attempts = {}
        while running:
            done, _ = wait(running, _IDLE_SECONDS, FIRST_COMPLETED)
            if stop.is_set() or self._closing.is_set():
                return
            for future in done:
                name, error = running.pop(future), future.exception()
                attempt = attempts[name] = Attempt("unavailable", message=str(error)) if error else future.result()
                self.executor_is_up = error is None
                if attempt.scores:
                    result = Result(attempt.scores, view.stats.events, view.stats.clock, taken_at, time.time())
                    board.results = {**board.results, name: result}
                elif level and attempt.confidence is not None:
                    board.confidence = Confidence(view, level, attempt.confidence)
                elif attempt != board.attempts.get(name):
                    log.warning("The rerun of %s on %r failed: %s.", name, graph.name, attempt.message)
                board.attempts = {**board.attempts, name: attempt}
                board.runs[name, attempt.outcome] += 1
        board.compared_at = time.monotonic()
        board.compared_events, board.compared_revision = view.stats.events, view.stats.revision
        board.add_round(_round_of(view, attempts))
        if self.on_round:
            self.on_round(view, {name: attempts[name] for name in names if name != CONFIDENCE})


def _round_of(view: View, attempts: Mapping[str, Attempt]) -> Round:
    figures = {"live": {"communities": view.quality.communities, "modularity": view.quality.modularity}}
    for name, attempt in attempts.items():
        if scores := attempt.scores:
            figures[name] = {
                "communities": scores.quality.communities,
                "modularity": scores.quality.modularity,
                "nmi": scores.agreement.nmi,
                "seconds": scores.seconds,
                "guarded": scores.is_guarded,
            }
    return Round(view.stats.events, view.stats.clock, figures)
