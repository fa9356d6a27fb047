"""The one path that every event takes: source, tracker, outputs, checkpoint."""

import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from consumers.errors import ServiceError
from consumers.outputs.move_file import MoveFile
from consumers.outputs.outbox import Outbox
from consumers.outputs.sinks import Sink, TableSink
from consumers.pipeline.batches import Batches
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.feed import Feed
from consumers.pipeline.intake import Intake
from consumers.pipeline.publisher import HISTORY, Publisher
from consumers.pipeline.recovery import Phase
from consumers.pipeline.saver import Saver
from consumers.pipeline.shard import Shard, ShardOptions
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.pipeline.watch_file import WatchFile
from consumers.sources import ONLY_SHARD, Delivery, Gained, Lost, Message, RejectedEvent, Resumption, Source
from consumers.storage import layout, workers
from consumers.storage.checkpoints import NO_LOOKOUT, Lookout
from consumers.storage.ownership import claim_partition
from consumers.storage.state_id import StateId
from tracker.comparison.intervals import Interval
from tracker.lifecycle.changes import DEFAULT_GRAPH, Change
from tracker.profiles.rules import Alert, Rule

log = logging.getLogger(__name__)

DEFAULT_MAX_EDGES = 100_000_000
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# With fewer events a graph, the threads would mostly wait for Python's lock.
_THREADED_FROM_EVENTS = 256
_CHORE_SECONDS = 0.25
_RETRY_CHECKPOINT_SECONDS = 5
_ANNOUNCE_SECONDS = 2

# From a shard's number and its folder.
TableMaker = Callable[[int, Path | None], TableSink]


@dataclass(frozen=True)
class PipelineOptions:
    shards: ShardOptions
    state_dir: Path | None = None
    checkpoint_every: Interval | None = None
    max_edges: int = DEFAULT_MAX_EDGES
    state_id: StateId = field(default_factory=StateId)
    rules: tuple[Rule, ...] = ()
    watch_file: WatchFile | None = None
    kinds: tuple[str, ...] = ()


class Pipeline:
    """The thread that calls ``run`` owns the trackers. Other threads may use what does not start with ``_``."""

    def __init__(
        self,
        options: PipelineOptions,
        change_sinks: Sequence[Sink[Change]] = (),
        dead_letter_sinks: Sequence[Sink[RejectedEvent]] = (),
        move_sinks: Sequence[MoveFile] = (),
        make_table: TableMaker | None = None,
        alert_sinks: Sequence[Sink[Alert]] = (),
    ) -> None:
        self.options = options
        self.lock = FairLock()
        self.outbox = Outbox()
        self.shards: dict[int, Shard] = {}  # replaced when it changes, so that readers may iterate
        self.source = Source()
        self.phase = "starting"
        self.address: str | None = None  # where others reach this worker
        self.on_period_end: Callable[[TrackedGraph], None] = lambda graph: None
        self.publisher = Publisher(
            self.outbox, options.state_id, change_sinks, dead_letter_sinks, move_sinks, alert_sinks
        )
        self._saver = Saver(self.publisher, lambda position: self.source.commit(position))
        self._intake = Intake(self.publisher, self.lock)
        self.batches = Batches(self.publisher, self._intake)
        self._chores_at = 0.0
        self._threads = ThreadPoolExecutor(_CORES, "shard")
        self._make_table = make_table
        self._announced_at = 0.0

    def open_only_shard(self) -> Shard:
        return self._open(ONLY_SHARD, self.options.state_dir)

    def graphs(self) -> dict[str, tuple[TrackedGraph, Shard]]:
        return {name: (graph, shard) for shard in self.shards.values() for name, graph in shard.graphs.items()}

    def problems(self) -> list[str]:
        """Why the service is not ready."""
        phase = None if self.phase in ("running", "ended") else f"the service is {self.phase}"
        found = [
            self.source.problem() or phase,
            "the graph is being loaded at once" if any(s.is_in_batch for s in self.shards.values()) else None,
            self.outbox.problem,
            *(s.problem for s in self.shards.values()),
        ]
        return [problem for problem in found if problem]

    def run(self, source: Source, stop: threading.Event) -> None:
        """Until the source ends or ``stop`` is set. All is written when it returns, also after a ServiceError."""
        self.source, self.phase = source, "running"
        feed = Feed(source, self.lock)
        try:
            try:
                self._follow(feed, stop)
            except ServiceError:
                # These come between deliveries, where the state matches its position.
                self._finish(raising=False)
                raise
            for shard in self.shards.values():
                # Half a batch is not saved: the next start has it whole, and so finds the same.
                if shard.is_in_batch and not (stop.is_set() and shard.checkpoints):
                    self.batches.end(shard, ends_input=not stop.is_set())
                if not stop.is_set() and shard.position is not None:
                    if shard.events or "topic" in shard.position:  # else the file that was cut short may yet come
                        self.publisher.give_up_waiting(shard)
                    self._reconfigure(shard)
                    self._look_out(shard)
                for graph in () if stop.is_set() else shard.graphs.values():
                    self._intake.finish(graph, shard)
            self._finish(raising=True)
        finally:
            self.phase = "stopping" if stop.is_set() else "ended"
            feed.close()

    def close(self) -> None:
        self._threads.shutdown()
        self.outbox.close()
        for shard in self.shards.values():
            shard.close()
        for sink in self.publisher.sinks:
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
            shard.journal.append(delivery.position)
            self.outbox.submit("the order of deliveries", shard.while_owned(shard.flush_notes))
        self.publisher.reject(delivery.rejected, shard)
        for name, count in delivery.tombstones.items():
            shard.graph(name).tombstones += count
        for name, batch in delivery.batches.items():
            graph = shard.graph(name)
            if delivery.is_at_once:
                self.batches.join(graph, shard, has_readers=self.address is not None)
            self._intake.track(batch, graph, shard, delivery.origins.get(name))
            shard.events += len(batch)
        if shard.is_in_batch or (delivery.is_at_once and not delivery.ends_batch):
            shard.position_in_batch = delivery.position
            if not delivery.ends_batch:
                return
            self.batches.end(shard)
            self._saver.checkpoint(shard)
        for name in delivery.batches if delivery.ends_period else ():
            self.on_period_end(shard.graph(name))
        if delivery.then:
            delivery.then()
        shard.position = delivery.position
        if shard.settings != self.options.shards.settings and not shard.is_repeating:
            self._reconfigure(shard)
        self._look_out(shard)
        every = self.options.checkpoint_every
        if every and every.events and shard.events - shard.events_when_attempted >= every.events:
            self._saver.checkpoint(shard)

    def _reconfigure(self, shard: Shard) -> None:
        settings, mapping = self.options.shards.settings, self.options.shards.mapping or shard.mapping
        if (shard.settings, shard.mapping) == (settings, mapping) or shard.position is None:
            return
        for graph in shard.graphs.values() if shard.settings != settings else ():
            shard.size -= graph.size
            changes = graph.reconfigure(settings)
            shard.size += graph.size
            self.publisher.hold(changes, graph, shard)
        shard.settings, shard.mapping = settings, mapping
        log.info("Reconfigured the state in %s, which made %d change(s).", shard.folder, len(shard.unpublished.changes))
        self._saver.save_and_publish(shard)

    def _look_out(self, shard: Shard) -> None:
        """Takes on the rules and the watch list. After a crash the saved ones stand, until their alerts are back."""
        wished, former = self._wished_lookout(), shard.lookout
        if wished == former or shard.is_in_batch or (shard.position is not None and shard.is_repeating):
            return
        shard.lookout = wished
        for graph in shard.graphs.values():
            graph.look_out(wished)
            self.publisher.hold([], graph, shard)
        if (wished.rules, wished.watched.names, wished.kinds) != (former.rules, former.watched.names, former.kinds):
            self._saver.save_and_publish(shard)

    def _wished_lookout(self) -> Lookout:
        file = self.options.watch_file
        return Lookout(self.options.rules, file.nodes if file else NO_LOOKOUT.watched, self.options.kinds)

    def _do_chores(self) -> None:
        now, every = time.monotonic(), self.options.checkpoint_every
        if now - self._chores_at < _CHORE_SECONDS:
            return
        self._chores_at = now
        self.publisher.rejection_log.add([])
        if now - self._announced_at > _ANNOUNCE_SECONDS and ONLY_SHARD not in self.shards:
            self._announce()
        if self.options.watch_file:
            self.options.watch_file.refresh()
        for number, shard in self.shards.items():
            if shard.is_in_batch and not shard.is_taken():
                self.batches.tell_progress(
                    shard, sum((self.source.lag(number, shard.position_in_batch) or {}).values())
                )
                continue
            self._look_out(shard)
            if shard.settings != self.options.shards.settings or shard.is_repeating:
                lag = self.source.lag(number, shard.position)
                if lag and not any(lag.values()) and not shard.is_taken():
                    self.publisher.give_up_waiting(shard)
                    self._reconfigure(shard)
            self._check_table(shard)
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
                self._saver.checkpoint(shard, can_wait=True)

    def _check_table(self, shard: Shard) -> None:
        if shard.table and not shard.is_in_batch and shard.table.take_doubt():
            self.publisher.reconcile(shard)
        elif shard.table and not self.outbox.problem:
            self.outbox.submit(shard.table.name, shard.while_owned(shard.table.check))

    def _announce(self) -> None:
        self._announced_at = time.monotonic()
        self.options.state_id.refresh()
        for number, shard in self.shards.items():
            assert shard.folder is not None
            workers.announce(shard.folder, self.address, shard.listing(number))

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
        table = self._make_table(number, folder) if self._make_table else None
        keeps_moves, tables = self.publisher.wants_moves or table is not None, (table.name,) if table else ()
        shard = Shard(
            folder, replace(self.options.shards, keeps_moves=keeps_moves, tables=tables), FairLock(beside=self.lock)
        )
        shard.table = table
        if folder and not table:
            (folder / layout.TABLE_FILE).unlink(missing_ok=True)  # so the next run that has a table restates it
        if number == ONLY_SHARD:
            shard.graph(DEFAULT_GRAPH)
        self.shards = {**self.shards, number: shard}
        edges = sum(graph.stats.edges for graph in shard.graphs.values())
        if shard.position:
            log.info("Restored %d graph(s) with %d edges from %s.", len(shard.graphs), edges, folder)
        if shard.recovery.phase is Phase.BROKEN:
            self.publisher.renew_if_broken(shard)
        elif folder and (folder / layout.BROKEN_OFF_FILE).exists():
            valid = {feed: max(seq, shard.recovery.last_published(feed)) for feed, seq in shard.reached().items()}
            self.publisher.begin_files_anew(shard, valid)
        elif folder and shard.position is None:
            self.publisher.begin_files_anew(shard, None)
        for graph in shard.graphs.values() if shard.predates_moves and keeps_moves else ():
            self.publisher.send_moves(graph.live.home_table().as_arrivals(), shard)
        if shard.unpublished:
            self._saver.save_and_publish(shard)
        if table and (table.take_doubt() or not all(graph.tables for graph in shard.graphs.values())):
            self.publisher.reconcile(shard)
        for graph in [graph for graph in shard.graphs.values() if graph.held]:
            self._intake.track(graph.take_held(), graph, shard)
            shard.is_unsaved = True
        self._look_out(shard)
        # A file is saved only at its end, so a state that follows no topic has no later chance.
        if not (shard.is_repeating and "topic" in (shard.position or {})):
            self._reconfigure(shard)
        elif shard.settings != self.options.shards.settings:
            log.info("The new settings wait until the changes that the last run published have come again.")
        return shard

    def _gain(self, message: Gained) -> None:
        assert self.options.state_dir is not None
        self.options.state_id.refresh()  # the former owner may have renewed it
        folder = claim_partition(self.options.state_dir, message.shard)
        try:
            shard = self._open(message.shard, folder)
        except ServiceError:
            if folder.exists():
                raise
            self.source.reclaim(message.shard)  # it was claimed again while it was being read
            return
        self._announce()
        log.info("Took over partition %d.", message.shard)
        message.resumption.set_result(Resumption(shard.position, list(shard.graphs)))

    def _release(self, number: int) -> None:
        if shard := self.shards.get(number):
            self.shards = {other: each for other, each in self.shards.items() if other != number}
            if not shard.is_taken():
                self._saver.checkpoint(shard)
            self.outbox.submit(HISTORY, shard.close, follows_all=True)
            self.outbox.catch_up(_RETRY_CHECKPOINT_SECONDS)
            log.info("Gave up partition %d.", number)

    def _finish(self, *, raising: bool) -> None:
        self.publisher.rejection_log.flush()
        try:
            for shard in self.shards.values():
                if shard.table:
                    self.outbox.submit(shard.table.name, shard.while_owned(partial(shard.table.check, at_once=True)))
            self.outbox.drain()
            for shard in self.shards.values():
                if shard.table:
                    self._check_table(shard)
                    self.outbox.submit(shard.table.name, shard.while_owned(shard.table.sync))
                self._saver.checkpoint(shard)
                if shard.position and not shard.checkpoints:
                    self.source.commit(shard.position)
            for sink in self.publisher.sinks:
                self.outbox.submit(sink.name, sink.sync)
            self.outbox.drain()
            for shard in self.shards.values():
                if shard.problem:
                    raise ServiceError(f"{shard.problem}. A restart goes on from the last good one")
        except ServiceError as error:
            if raising:
                raise
            log.error("%s", error)


def _are_worth_threads(deliveries: list[Delivery]) -> bool:
    sizes = [len(batch) for delivery in deliveries for batch in delivery.batches.values()]
    are_apart = len({delivery.shard for delivery in deliveries}) == len(deliveries) > 1
    return _CORES > 1 and are_apart and sum(sizes) >= _THREADED_FROM_EVENTS * max(len(sizes), 1)
