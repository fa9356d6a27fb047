"""The one path that every event takes: source, tracker, outputs, checkpoint."""

import logging
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.errors import ServiceError, WriteError
from consumers.intervals import Interval
from consumers.outputs.outbox import Outbox
from consumers.outputs.sinks import Sink, TableSink
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.feed import Feed
from consumers.pipeline.forked_copy import start_copy
from consumers.pipeline.rejection_log import RejectionLog
from consumers.pipeline.shard import Shard, ShardOptions
from consumers.pipeline.stray_guard import Screened, as_rejected
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.sources import ONLY_SHARD, Delivery, Gained, Lost, Message, RejectedEvent, Resumption, Source
from consumers.storage import layout
from consumers.storage.checkpoints import with_unpublished
from consumers.storage.ownership import claim_partition
from tracker.events.model import EventBatch
from tracker.events.times import format_time
from tracker.lifecycle.changes import DEFAULT_GRAPH, Change, ListedChange
from tracker.lifecycle.moves import Move, Moves
from tracker.quoting import quoted
from tracker.storage.state_file import State

log = logging.getLogger(__name__)

DEFAULT_MAX_EDGES = 100_000_000
# Readers get their turn after this many events: about a hundredth of a second.
_SLICE_EVENTS = 4096
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# With fewer events a graph, the threads would mostly wait for Python's lock.
_THREADED_FROM_EVENTS = 256
_CHORE_SECONDS = 0.25
_RETRY_CHECKPOINT_SECONDS = 5
# About what a change or a dead letter takes in memory while it waits in the outbox, without its members or bytes.
_RECORD_BYTES = 500
_MOVE_BYTES = 32


@dataclass(frozen=True)
class PipelineOptions:
    shards: ShardOptions
    state_dir: Path | None = None
    checkpoint_every: Interval | None = None
    max_edges: int = DEFAULT_MAX_EDGES
    state_id: str = field(default_factory=layout.state_id)


class Pipeline:
    """The thread that calls ``run`` owns the trackers. Other threads may use what does not start with ``_``."""

    def __init__(
        self,
        options: PipelineOptions,
        change_sinks: Sequence[Sink[Change]] = (),
        dead_letter_sinks: Sequence[Sink[RejectedEvent]] = (),
        move_sinks: Sequence[Sink[Move]] = (),
    ) -> None:
        self.options = options
        self.lock = FairLock()
        self.outbox = Outbox()
        self.shards: dict[int, Shard] = {}  # replaced when it changes, so that readers may iterate
        self.rejected_without_graph: Counter[str] = Counter()
        self.source = Source()
        self.phase = "starting"
        self.on_period_end: Callable[[TrackedGraph], None] = lambda graph: None
        self._change_sinks = change_sinks
        self._dead_letter_sinks = dead_letter_sinks
        self._move_sinks = move_sinks
        self._tables = [sink for sink in move_sinks if isinstance(sink, TableSink)]
        self._sinks: list[Sink[Any]] = [*change_sinks, *dead_letter_sinks, *move_sinks]
        self._rejection_log = RejectionLog()
        self._chores_at = 0.0
        self._threads = ThreadPoolExecutor(_CORES, "shard")
        self._rejecting = threading.Lock()
        self._is_screened = False

    def open_only_shard(self) -> Shard:
        shard = self._open(ONLY_SHARD, self.options.state_dir)
        if DEFAULT_GRAPH not in shard.graphs:
            self._reconcile([shard.graph(DEFAULT_GRAPH)], shard)
        return shard

    def graphs(self) -> dict[str, tuple[TrackedGraph, Shard]]:
        return {name: (graph, shard) for shard in self.shards.values() for name, graph in shard.graphs.items()}

    def shortened_dead_letters(self) -> int:
        return sum(getattr(sink, "shortened", 0) for sink in self._dead_letter_sinks)

    def problems(self) -> list[str]:
        """Why the service is not ready."""
        phase = None if self.phase in ("running", "ended") else f"the service is {self.phase}"
        found = [
            self.source.problem() or phase,
            self.outbox.problem,
            *(s.problem for s in self.shards.values()),
        ]
        return [problem for problem in found if problem]

    def run(self, source: Source, stop: threading.Event, *, is_screened: bool = False) -> None:
        """Until the source ends or ``stop`` is set. All is written when it returns, also after a ServiceError.

        The events of a source that ``is_screened`` have passed their graph's guard against stray times already.
        """
        self.source, self.phase, self._is_screened = source, "running", is_screened
        feed = Feed(source, self.lock)
        try:
            try:
                self._follow(feed, stop)
            except ServiceError:
                # These come between deliveries, where the state matches its position.
                self._finish(raising=False)
                raise
            for shard in self.shards.values():
                if not stop.is_set() and shard.position is not None:
                    self._reconfigure(shard)
                if not (stop.is_set() and (is_screened or shard.checkpoints)):
                    self._apply_held(shard)
                elif held := sum(len(graph.guard.held) for graph in shard.graphs.values()):
                    log.info("%d event(s) stay held until later ones confirm their time.", held)
            self._finish(raising=True)
            for shard in self.shards.values():
                if shard.published and shard.position is not None and not stop.is_set():
                    shard.published.clear()  # nothing is left that could bring them again
        finally:
            self.phase = "stopping" if stop.is_set() else "ended"
            feed.close()

    def close(self) -> None:
        self._threads.shutdown()
        self.outbox.close()
        for shard in self.shards.values():
            shard.close()
        for sink in self._sinks:
            sink.close()

    def _follow(self, feed: Feed, stop: threading.Event) -> None:
        for messages in feed.messages(stop):
            self._check_size()
            deliveries = [each for each in messages if isinstance(each, Delivery) and each.shard in self.shards]
            if len(deliveries) == len(messages) and _are_worth_threads(deliveries):
                self._apply_side_by_side(deliveries)
            else:
                for message in messages:
                    self._take(message)
            self._do_chores()
            self.outbox.wait_for_room(stop)
        self._check_size()

    def _take(self, message: Message) -> None:
        if isinstance(message, Gained):
            self._gain(message)
        elif isinstance(message, Lost):
            self._release(message.shard)
        elif message.shard in self.shards:
            self._apply(message, self.shards[message.shard])

    def _apply_side_by_side(self, deliveries: list[Delivery]) -> None:
        """Shards share no tracker, and a tracker works outside Python's lock."""
        done, _ = wait([self._threads.submit(self._take, delivery) for delivery in deliveries])
        for each in done:
            each.result()

    def _apply(self, delivery: Delivery, shard: Shard) -> None:
        if delivery.interleaved and shard.journal and delivery.position:
            self.outbox.submit("the order of deliveries", partial(shard.journal.append, delivery.position))
        self._reject(delivery.rejected, shard)
        for name, count in delivery.tombstones.items():
            shard.graph(name).tombstones += count
        for name, batch in delivery.batches.items():
            graph = shard.graph(name)
            size = graph.size
            if self._is_screened:
                self._track(batch, graph, shard)
            elif len(batch):
                published = graph.published_times()
                graph.held_published = self._admit(graph.screen(batch), published, graph, shard)
                graph.show_opening()
            shard.size += graph.size - size
            shard.events += len(batch)
            if delivery.ends_period:
                self.on_period_end(graph)
        shard.position = delivery.position
        if shard.settings != self.options.shards.settings and not shard.is_behind_published():
            self._reconfigure(shard)
        every = self.options.checkpoint_every
        if every and every.events and shard.events - shard.events_when_attempted >= every.events:
            self._checkpoint(shard)

    def _apply_held(self, shard: Shard) -> None:
        """At the end, held events count. The checkpoint keeps them held, for the next run's events to judge."""
        holding = [graph for graph in shard.graphs.values() if len(graph.guard.held)]
        endings = [(graph, graph.guard.at_end(graph.clock), graph.published_times()) for graph in holding]
        for graph, screened, _ in endings:
            graph.held_published = 0 if len(screened.strays) else len(screened.admitted)
        if endings:
            shard.freeze_state()
        for graph, screened, published in endings:
            graph.guard.clear()
            before, edges = graph.clock, graph.stats.edges
            self._admit(screened, published, graph, shard)
            if before is not None and graph.clock is not None and graph.stats.edges < edges / 2:
                log.warning(
                    "The last %d event(s) of the graph %s moved its clock from %s to %s, which left %d of %d edges. "
                    "Too few events came after them to tell if that time is right.",
                    *(len(screened.admitted), quoted(graph.name), format_time(before), format_time(graph.clock)),
                    *(graph.stats.edges, edges),
                )

    def _admit(self, screened: Screened, published: NDArray[np.float64], graph: TrackedGraph, shard: Shard) -> int:
        """``published`` has the times of the first events, whose changes are out. Returns how many are still held."""
        batch, strays = screened
        if len(strays):
            self._reject(as_rejected(strays, graph.name), shard)
            if strays.ts[0] in published:
                log.warning(
                    "The last run ended on a stray time. The changes of the graph %s after seq %d are published anew.",
                    quoted(graph.name),
                    graph.stats.last_seq,
                )
                published = published[:0]
        if len(published):
            self._track(batch[: len(published)], graph, shard, is_published=True)
        self._track(batch[len(published) :] if len(published) else batch, graph, shard)
        return max(0, len(published) - len(batch))

    def _track(self, batch: EventBatch, graph: TrackedGraph, shard: Shard, *, is_published: bool = False) -> None:
        for start in range(0, len(batch), _SLICE_EVENTS):
            began = time.monotonic()  # waiting for a reader is no idleness
            changes = graph.apply(batch[start : start + _SLICE_EVENTS])
            moves = self._record(changes, graph, shard)
            if not is_published:
                self._publish([listed.change for listed in changes], shard)
            # A table has been set back to the checkpoint, so it needs them again.
            self._publish_moves(moves, shard, self._tables if is_published else self._move_sinks)
            self.lock.count_work(time.monotonic() - began)

    def _reject(self, rejected: list[RejectedEvent], shard: Shard) -> None:
        with self._rejecting:
            self._rejection_log.add(rejected)
            for (name, reason), count in Counter((event.graph, event.reason) for event in rejected).items():
                (self.rejected_without_graph if name is None else shard.graph(name).rejected)[reason] += count
        for sink in self._dead_letter_sinks if rejected else ():
            size = sum(len(event.raw) + _RECORD_BYTES for event in rejected)
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, rejected)), size)

    def _record(self, changes: list[ListedChange], graph: TrackedGraph, shard: Shard) -> Moves | None:
        """Returns the moves that came with the changes."""
        moves = graph.take_moves()
        if (changes or moves) and shard.history:
            size = sum(_RECORD_BYTES + sum(map(len, listed.listings.values())) for listed in changes)
            add = shard.while_owned(partial(shard.history.add, changes, moves, graph.take_base()))
            self.outbox.submit("the history", add, size + (_bytes_of(moves) if moves else 0))
        return moves

    def _publish(self, changes: list[Change], shard: Shard) -> None:
        if not (changes and self._change_sinks):
            return
        self._note_published({(change["graph"], "changes"): change["seq"] for change in changes}, shard)
        for sink in self._change_sinks:
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, changes)), _RECORD_BYTES * len(changes))

    def _publish_moves(self, moves: Moves | None, shard: Shard, sinks: Sequence[Sink[Move]]) -> None:
        if not (moves and sinks):
            return
        self._note_published({(moves.graph, "moves"): moves.last}, shard)
        for start in range(0, len(moves), _SLICE_EVENTS):
            part = moves.part(start, start + _SLICE_EVENTS)
            for sink in sinks:
                self.outbox.submit(sink.name, shard.while_owned(_writing(part, sink)), _bytes_of(part))

    def _note_published(self, last_seqs: dict[tuple[str, str], int], shard: Shard) -> None:
        if shard.journal and shard.published:
            self.outbox.submit("the order of deliveries", shard.journal.sync)
            for feed, seq in last_seqs.items():
                note = shard.while_owned(partial(shard.published.note, feed, seq))
                self.outbox.submit("the note of what is published", note)

    def _reconcile(self, graphs: list[TrackedGraph], shard: Shard) -> None:
        """For graphs of which a table may have missed moves, or had some that will not come again."""
        tables = [graph.live.home_table() for graph in graphs] if self._tables else []
        for sink in self._tables if tables else ():
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.reconcile, tables)))
        for graph in graphs:
            graph.tables = [sink.name for sink in self._tables]

    def _reconfigure(self, shard: Shard) -> None:
        settings, mapping = self.options.shards.settings, self.options.shards.mapping or shard.mapping
        if (shard.settings, shard.mapping) == (settings, mapping) or shard.position is None:
            return
        if is_behind := shard.is_behind_published():
            log.warning("The last run published changes that %s lacks. Their seq go to other changes.", shard.folder)
        for graph in shard.graphs.values() if shard.settings != settings else ():
            shard.size -= graph.size
            changes = graph.reconfigure(settings)
            shard.size += graph.size
            shard.unpublished_moves += self._record(changes, graph, shard) or ()
            shard.unpublished += [listed.change for listed in changes]
        shard.settings, shard.mapping = settings, mapping
        log.info("Reconfigured the state in %s, which made %d change(s).", shard.folder, len(shard.unpublished))
        self._publish_saved(shard)
        self._reconcile(list(shard.graphs.values()) if is_behind else [], shard)

    def _publish_saved(self, shard: Shard) -> None:
        """Changes that no event made are saved before they go out, so that a crash repeats them as they were.

        The second checkpoint says that they are out, and leaves no fallback from before them.
        """
        changes, shard.unpublished = shard.unpublished, []
        moves, shard.unpublished_moves = shard.unpublished_moves, []
        state, position = shard.copy_state(), shard.position

        def save(state: State) -> None:
            assert position is not None
            if not shard.save(lambda: state, position, self._sinks) and not shard.is_taken():
                raise WriteError(shard.problem)

        self.outbox.submit("the checkpoint", partial(save, with_unpublished(state, changes, moves)))
        self._publish(changes, shard)
        for sink in self._move_sinks if moves else ():
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, moves)))
        self.outbox.submit("the checkpoint", partial(save, state))

    def _do_chores(self) -> None:
        now, every = time.monotonic(), self.options.checkpoint_every
        if now - self._chores_at < _CHORE_SECONDS:
            return
        self._chores_at = now
        self._rejection_log.add([])
        for number, shard in self.shards.items():
            if shard.settings != self.options.shards.settings:
                lag = self.source.lag(number, shard.position)
                if lag and not any(lag.values()):  # what was published will not come again
                    self._reconfigure(shard)
            waited = now - shard.attempted_at
            if shard.is_taken():
                if number == ONLY_SHARD:
                    raise ServiceError(f"--state-dir {shard.folder} has been removed")
                log.warning("Another worker has claimed the state of partition %d.", number)
                self._release(number)
                self.source.reclaim(number)
            elif not shard.checkpoints:
                if shard.position:
                    self.source.commit(shard.position)
            elif (every and every.has_passed(waited, shard.events - shard.events_when_attempted)) or (
                shard.problem and waited > _RETRY_CHECKPOINT_SECONDS
            ):
                self._checkpoint(shard)

    def _checkpoint(self, shard: Shard) -> None:
        """The stream pauses while a copy in memory is begun. The write comes after all output so far."""
        position = shard.position
        if shard.is_saving or not shard.checkpoints or position is None:
            return
        shard.attempted_at, shard.events_when_attempted = time.monotonic(), shard.events
        if position == shard.saved_position and shard.final_state is None:
            shard.checkpoints.saved_at = time.time()  # what is on the disk is still current
            return
        state, shard.is_saving = start_copy(shard.copy_state, shard.size), True

        def save() -> None:
            if shard.save(state, position, self._sinks):
                # 5. Kafka is told last, and only for lag monitors: a restart goes by the checkpoint.
                self.source.commit(position)
            shard.is_saving = False

        self.outbox.submit("the checkpoint", save)

    @property
    def _size(self) -> int:
        return sum(shard.size for shard in self.shards.values())

    def _check_size(self) -> None:
        limit = self.options.max_edges
        for shard in self.shards.values() if self._size > limit else ():
            self._reconfigure(shard)  # a shorter window cannot wait
        if self._size <= limit:
            return
        if self.options.shards.settings.window is None:
            what, advice = "edges", "or start anew with a --window"
        else:
            what, advice = "events in the window", "or give a shorter --window"
            advice += " with --reconfigure" * bool(self.options.state_dir)
        raise ServiceError(
            f"there are {self._size:,} {what}, over --max-edges {limit:,}. "
            f"Raise it if there is memory for more, {advice}"
        )

    def _open(self, number: int, folder: Path | None) -> Shard:
        tables = tuple(sink.name for sink in self._tables)
        shard = Shard(
            folder,
            replace(self.options.shards, keeps_moves=bool(self._move_sinks), tables=tables),
            FairLock(beside=self.lock),
        )
        self.shards = {**self.shards, number: shard}
        edges = sum(graph.stats.edges for graph in shard.graphs.values())
        if shard.position:
            log.info("Restored %d graph(s) with %d edges from %s.", len(shard.graphs), edges, folder)
        for graph in shard.graphs.values() if shard.predates_moves and self._move_sinks else ():
            self._publish_moves(graph.live.home_table().as_arrivals(), shard, self._move_sinks)
        if shard.unpublished or shard.unpublished_moves:
            self._publish_saved(shard)
        self._reconcile([graph for graph in shard.graphs.values() if len(graph.tables) < len(tables)], shard)
        # A file is saved only at its end, so a state that follows no topic has no later chance.
        if not (shard.is_behind_published() and "topic" in (shard.position or {})):
            self._reconfigure(shard)
        elif shard.settings != self.options.shards.settings:
            log.info("The new settings wait until the changes that the last run published have come again.")
        return shard

    def _gain(self, message: Gained) -> None:
        assert self.options.state_dir is not None
        folder = claim_partition(self.options.state_dir, message.shard)
        try:
            shard = self._open(message.shard, folder)
        except ServiceError:
            if folder.exists():
                raise
            self.source.reclaim(message.shard)  # it was claimed again while it was being read
            return
        log.info("Took over partition %d.", message.shard)
        message.resumption.set_result(Resumption(shard.position, list(shard.graphs)))

    def _release(self, number: int) -> None:
        if shard := self.shards.get(number):
            self.shards = {other: each for other, each in self.shards.items() if other != number}
            if not shard.is_taken():
                self._checkpoint(shard)
            self.outbox.submit("the history", shard.close)
            self.outbox.catch_up(_RETRY_CHECKPOINT_SECONDS)
            log.info("Gave up partition %d.", number)

    def _finish(self, *, raising: bool) -> None:
        self._rejection_log.flush()
        try:
            self.outbox.drain()
            for shard in self.shards.values():
                self._checkpoint(shard)
                if shard.position and not shard.checkpoints:
                    self.source.commit(shard.position)
            for sink in self._sinks:
                self.outbox.submit(sink.name, sink.sync)
            self.outbox.drain()
            for shard in self.shards.values():
                if shard.problem:
                    raise ServiceError(f"{shard.problem}. A restart goes on from the last good one")
        except ServiceError as error:
            if raising:
                raise
            log.error("%s", error)


def _bytes_of(moves: Moves) -> int:
    return _MOVE_BYTES * len(moves) + len(moves.names.data)


def _writing(moves: Moves, sink: Sink[Move]) -> Callable[[], None]:
    """The records are made when their turn comes, and once, as a sink knows a second attempt by its list."""
    records: list[Move] = []

    def write() -> None:
        if not records:
            records.extend(moves)
        sink.write(records)

    return write


def _are_worth_threads(deliveries: list[Delivery]) -> bool:
    sizes = [len(batch) for delivery in deliveries for batch in delivery.batches.values()]
    are_apart = len({delivery.shard for delivery in deliveries}) == len(deliveries) > 1
    return _CORES > 1 and are_apart and sum(sizes) >= _THREADED_FROM_EVENTS * max(len(sizes), 1)
