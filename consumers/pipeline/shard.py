"""The graphs that one checkpoint covers, with their position in the stream and their history."""

import hashlib
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from consumers.errors import ServiceError
from consumers.outputs.outbox import WRITE_ERRORS
from consumers.outputs.sinks import Sink, TableSink
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.spare_memory import SpareMemory
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.sources import Position
from consumers.storage.checkpoints import NO_LOOKOUT, Checkpoints, Lookout, SavedGraph, capture, last_seqs
from consumers.storage.history import History
from consumers.storage.journal import Journal
from consumers.storage.published import Feed, Published
from tracker.events.fields import FieldMapping
from tracker.lifecycle.changes import Change
from tracker.lifecycle.moves import Move
from tracker.live import LiveGraph
from tracker.profiles.rules import Alert
from tracker.settings import Settings
from tracker.storage.state_file import FORMAT_VERSION, State

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ShardOptions:
    """A ``history_limit`` of 0 keeps no history. With ``reconfigures``, a saved state takes on the settings."""

    settings: Settings
    history_limit: int = 0
    history_bytes: int | None = None
    reconfigures: bool = False
    keeps_moves: bool = False
    tables: tuple[str, ...] = ()  # the names of the sinks that keep a table of the moves
    mapping: FieldMapping | None = None  # None keeps the saved one


class Shard:
    """Without a folder, its state lives in memory alone. ``settings`` are the saved ones until it is reconfigured."""

    def __init__(self, folder: Path | None, options: ShardOptions, lock: FairLock) -> None:
        self.folder = folder
        self.graphs: dict[str, TrackedGraph] = {}  # replaced when it grows, so that readers may iterate
        self.position: Position | None = None
        self.events = 0
        self.is_saving = False
        self.spare_memory = SpareMemory()
        self.is_unsaved = False  # it has changed although its position has not
        self.problem: str | None = None
        self.failures = 0
        self.table: TableSink | None = None
        self.is_of_older_release = False
        self.settings, self.mapping = options.settings, options.mapping
        self.unpublished: list[Change] = []
        self.unpublished_moves: list[Move] = []
        self.unpublished_alerts: list[Alert] = []
        self.lookout = NO_LOOKOUT
        self.predates_moves = False
        self._options = options
        self._lock = lock
        self.checkpoints = Checkpoints(folder) if folder else None
        try:
            restored = self.checkpoints and self.checkpoints.restore(
                self.settings, self.mapping, may_change=options.reconfigures
            )
            self.journal = Journal(folder) if folder else None
            self.published = Published(folder) if folder else None
            self.history = (
                History(folder, options.history_limit, options.history_bytes) if options.history_limit else None
            )
            if restored:
                self.mapping, self.lookout = restored.mapping, restored.lookout
                self.unpublished_alerts = restored.unpublished_alerts
                self.position, self.settings, self.unpublished = (
                    restored.position,
                    restored.settings,
                    restored.unpublished,
                )
                self.unpublished_moves, self.predates_moves = restored.unpublished_moves, restored.version == 1
                self.is_of_older_release = restored.version < FORMAT_VERSION
                self.graphs = {live.name: self._tracked(live, counters) for live, counters in restored.graphs}
            if self.history:
                saved = {name: graph.live.stats() for name, graph in self.graphs.items()}
                for name in self.history.roll_back(saved):
                    self.history.resume_with(name, saved[name], self.graphs[name].reported_communities())
                for name, graph in self.graphs.items():
                    graph.last_base = self.history.resume_moves(
                        name, graph.live.home_table, has_arrivals=self.predates_moves
                    )
        except WRITE_ERRORS as error:
            raise ServiceError(f"the state in {folder} cannot be opened: {error}") from None
        self.size = sum(graph.size for graph in self.graphs.values())
        self.saved_position = self.position
        self.attempted_at, self.events_when_attempted = time.monotonic(), 0

    def graph(self, name: str) -> TrackedGraph:
        if name not in self.graphs:
            self.graphs = {**self.graphs, name: self._tracked(LiveGraph(self.settings, name))}
            if self.lookout is not NO_LOOKOUT:
                self.graphs[name].look_out(self.lookout)
            self.graphs[name].tables = list(self._options.tables)
        return self.graphs[name]

    def listing(self, number: int) -> list[dict[str, Any]]:
        counted = ("events", "nodes", "edges", "communities")
        return [
            {"name": name, "partition": number if number >= 0 else None}
            | {key: getattr(graph.stats, key) for key in counted}
            for name, graph in self.graphs.items()
        ]

    def is_behind_published(self) -> bool:
        """A run that crashed has published changes or moves that have yet to come again."""
        if self.published is None or not self.published.earlier:
            return False
        return self.published.is_beyond({name: graph.stats for name, graph in self.graphs.items()})

    def unsaved_start(self, lookout: Lookout) -> Feed | None:
        """Until there is a checkpoint: a digest of the options that decide what is published."""
        if self.position is not None:
            return None
        options = capture(self.settings, {}, (), self.mapping, lookout).sections
        return hashlib.sha256(msgspec.json.encode(options)).hexdigest(), "options"

    def is_taken(self) -> bool:
        """Another worker has claimed the folder."""
        return self.folder is not None and not self.folder.exists()

    def while_owned(self, write: Callable[[], None]) -> Callable[[], None]:
        """The write, made to do nothing once the shard has another owner."""

        def guarded() -> None:
            try:
                if not self.is_taken():
                    write()
            except (*WRITE_ERRORS, ServiceError):
                if not self.is_taken():
                    raise

        return guarded

    def copy_state(self) -> State:
        assert self.position is not None
        graphs = (SavedGraph(graph.live, graph.counters()) for graph in self.graphs.values())
        return capture(self.settings, self.position, graphs, self.mapping, self.lookout)

    def save(self, state: State, position: Position, sinks: Sequence[Sink[Any]]) -> bool:
        """The commit order. A crash between any two steps repeats output, and loses none."""
        assert self.checkpoints is not None and self.journal is not None and self.published is not None
        try:
            # 1. The changes and dead letters up to this position become durable.
            for sink in (*sinks, *filter(None, [self.table])):
                sink.sync()
            # 2. So does the history, which a restore cuts back to the checkpoint.
            if self.history:
                self.history.sync()
            # 3. The state and its position take effect in one rename.
            self.checkpoints.write(state)
            # 4. The order of deliveries is needed only from the fallback checkpoint on.
            self.journal.forget_up_to((self.saved_position or {}).get("step", 0))
            self.published.forget_up_to(last_seqs(state))
        except WRITE_ERRORS as error:
            if self.is_taken():
                return False
            self.failures += 1
            self.problem = f"the checkpoint in {self.folder} failed: {getattr(error, 'strerror', None) or error}"
            log.error("The last good checkpoint stands, as %s.", self.problem)
            return False
        self.problem, self.saved_position, self.checkpoints.saved_at = None, position, time.time()
        return True

    def close(self) -> None:
        for part in (self.table, self.history, self.journal):
            if part:
                part.close()

    def _tracked(self, live: LiveGraph, counters: dict[str, Any] | None = None) -> TrackedGraph:
        graph = TrackedGraph(live, self._lock, counters)
        if self._options.history_limit:
            graph.keep_history()
        if self._options.keeps_moves:
            live.keep_moves()
        graph.tables = [name for name in graph.tables if name in self._options.tables]
        return graph
