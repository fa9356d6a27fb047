"""The graphs that one checkpoint covers, with their position in the stream and their history."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from consumers.errors import ServiceError
from consumers.outputs.outbox import WRITE_ERRORS
from consumers.outputs.sinks import TableSink
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.recovery import Phase, Recovery
from consumers.pipeline.spare_memory import SpareMemory
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.sources import Position
from consumers.storage.checkpoints import NO_LOOKOUT, Checkpoints, SavedGraph, Unpublished, capture, last_seqs
from consumers.storage.edit_log import Edit, EditLog
from consumers.storage.history import History
from consumers.storage.journal import Journal
from consumers.storage.published import Feed, Published, Stretch, reached
from tracker.events.fields import FieldMapping
from tracker.lifecycle.annotations import Annotation
from tracker.live import LiveGraph
from tracker.settings import Level, Settings
from tracker.storage.state_file import State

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
    keeps_late: bool = False


class Shard:
    """Without a folder, its state lives in memory alone. ``settings`` are the saved ones until it is reconfigured."""

    def __init__(self, folder: Path | None, options: ShardOptions, lock: FairLock) -> None:
        self.folder = folder
        self.graphs: dict[str, TrackedGraph] = {}  # replaced when it grows, so that readers may iterate
        self.position: Position | None = None
        self.events = 0
        self.is_saving = False
        self.is_in_batch = False  # it then has no position, and so is neither saved nor reconfigured
        self.position_in_batch: Position | None = None
        self.spare_memory = SpareMemory()
        self.is_unsaved = False  # it has changed although its position has not
        self.problem: str | None = None
        self.failures = 0
        self.table: TableSink | None = None
        self.settings, self.mapping = options.settings, options.mapping
        self.unpublished = Unpublished()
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
            self._edits = EditLog(folder) if folder else None
            self.history = (
                History(folder, options.history_limit, options.history_bytes) if options.history_limit else None
            )
            if restored:
                self.mapping, self.lookout = restored.mapping, restored.lookout
                self.position, self.settings = restored.position, restored.settings
                self.unpublished, self.predates_moves = restored.unpublished, restored.version == 1
                self.graphs = {live.name: self._tracked(live, counters) for live, counters in restored.graphs}
            self._earlier_edits = self._edits.read() if self._edits else []
            for graph in self.graphs.values():
                self._take_up_edits(graph)
            if self.history:
                saved = {name: graph.live.stats() for name, graph in self.graphs.items()}
                for name in self.history.roll_back(saved):
                    self.history.resume_with(name, saved[name], self.graphs[name].reported_communities())
                for name, graph in self.graphs.items():
                    graph.last_base = self.history.resume_moves(
                        name, graph.live.home_table, has_arrivals=self.predates_moves
                    )
            self.recovery = Recovery(self._published_before(), self.reached())
        except WRITE_ERRORS as error:
            raise ServiceError(f"the state in {folder} cannot be opened: {error}") from None
        self.size = sum(graph.size for graph in self.graphs.values())
        self.saved_position, self._saved_seqs = self.position, self.reached() if self.position else None
        self.attempted_at, self.events_when_attempted = time.monotonic(), 0

    def graph(self, name: str) -> TrackedGraph:
        if name not in self.graphs:
            self.graphs = {**self.graphs, name: self._tracked(LiveGraph(self.settings, name))}
            if self.lookout is not NO_LOOKOUT:
                self.graphs[name].look_out(self.lookout)
            self.graphs[name].tables = list(self._options.tables)
            self._take_up_edits(self.graphs[name])
        return self.graphs[name]

    def listing(self, number: int) -> list[dict[str, Any]]:
        counted = ("events", "nodes", "edges", "communities")
        return [
            {"name": name, "partition": number if number >= 0 else None}
            | {key: getattr(graph.stats, key) for key in counted}
            for name, graph in self.graphs.items()
        ]

    def reached(self) -> dict[Feed, int]:
        return reached({name: graph.stats for name, graph in self.graphs.items()})

    @property
    def is_repeating(self) -> bool:
        """What a run published before it crashed comes out the same only if nothing else touches the state first."""
        return self.recovery.phase is Phase.REPEATING

    def annotate(self, graph: TrackedGraph, level: Level, id: int, fields: dict[str, Any]) -> Annotation | None:
        """From any thread. Raises OSError if the edit cannot be kept."""
        annotation = graph.annotate(level, id, fields, self._edits.append if self._edits else lambda edit: None)
        self.is_unsaved |= annotation is not None
        return annotation

    def drop_edits_of_strangers(self, agreed: Mapping[Feed, int]) -> None:
        dropped: set[Edit] = set()
        for name, graph in self.graphs.items():
            dropped.update(graph.drop_edits_of_strangers(agreed.get((name, "moves"), 0)))
        dropped.update(self._earlier_edits)
        self._earlier_edits = []
        if dropped and self._edits:
            log.warning(
                "%d group(s) that were named since the checkpoint are gone, and so are the names.", len(dropped)
            )
            self._edits.keep(lambda edit: edit not in dropped)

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

    def noted_first(self, write: Callable[[], None], *, is_durable: bool) -> Callable[[], None]:
        """The write, after that of the notes by which a restart can repeat it and tell whether it does."""

        def both() -> None:
            self.flush_notes(is_durable=is_durable)
            write()

        return self.while_owned(both)

    def flush_notes(self, *, is_durable: bool = False) -> None:
        if self.journal and self.published:
            self.journal.flush(is_durable=is_durable)
            self.published.flush(is_durable=is_durable)

    def copy_state(self) -> State:
        assert self.position is not None
        graphs = (SavedGraph(graph.live, graph.counters()) for graph in self.graphs.values())
        return capture(self.settings, self.position, graphs, self.mapping, self.lookout)

    def save(self, state: State, position: Position) -> bool:
        """Call once all output up to this position is durable, and the history, which a restore cuts back."""
        assert self.checkpoints is not None and self.journal is not None and self.published is not None
        try:
            self.checkpoints.write(state)  # the state and its position take effect in one rename
            # The notes are needed only from the fallback checkpoint on.
            self.journal.forget_up_to((self.saved_position or {}).get("step", 0))
            self.published.forget_up_to(seqs := self._saved_seqs or last_seqs(state))
            if self._edits:
                self._edits.keep(lambda edit: edit.last_move >= seqs.get((edit.graph, "moves"), 0))
        except WRITE_ERRORS as error:
            if self.is_taken():
                return False
            self.failures += 1
            self.problem = f"the checkpoint in {self.folder} failed: {getattr(error, 'strerror', None) or error}"
            log.error("The last good checkpoint stands, as %s.", self.problem)
            return False
        self.problem, self.saved_position, self.checkpoints.saved_at = None, position, time.time()
        self._saved_seqs = last_seqs(state)
        return True

    def close(self) -> None:
        for part in (self.table, self.history):
            if part:
                part.close()

    def _take_up_edits(self, graph: TrackedGraph) -> None:
        if self._earlier_edits:
            graph.earlier_edits.take_up(edit for edit in self._earlier_edits if edit.graph == graph.name)
            self._earlier_edits = [edit for edit in self._earlier_edits if edit.graph != graph.name]

    def _published_before(self) -> list[Stretch]:
        """Release 0.2.0 published the changes of the events that it held back, without a note."""
        held = [graph for graph in self.graphs.values() if graph.has_published_held]
        unknown = [Stretch((graph.name, "moves"), graph.stats.last_move + 1) for graph in held]
        return unknown + (self.published.read() if self.published else [])

    def _tracked(self, live: LiveGraph, counters: dict[str, Any] | None = None) -> TrackedGraph:
        graph = TrackedGraph(live, self._lock, counters)
        if self._options.history_limit:
            graph.keep_history()
        if self._options.keeps_moves:
            live.keep_moves()
        if self._options.keeps_late:
            live.keep_late()
        graph.tables = [name for name in graph.tables if name in self._options.tables]
        return graph
