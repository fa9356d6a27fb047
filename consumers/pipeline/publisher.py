"""Hands changes, moves, alerts and dead letters to the outbox, for the sinks and the history."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from consumers.errors import ServiceError
from consumers.outputs.move_file import MoveFile
from consumers.outputs.outbox import Outbox
from consumers.outputs.sinks import FeedFile, Sink
from consumers.pipeline.recovery import Phase
from consumers.pipeline.rejection_log import RejectionLog
from consumers.pipeline.shard import Shard
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.sources import RejectedEvent
from consumers.storage import layout
from consumers.storage.checkpoints import Unpublished
from consumers.storage.published import Stretch, reached
from consumers.storage.state_id import StateId
from tracker.lifecycle.changes import Change, ListedChange
from tracker.lifecycle.moves import Move, Moves
from tracker.profiles.rules import Alert

log = logging.getLogger(__name__)

HISTORY = "the history"
# About what a change or a dead letter takes in memory while it waits in the outbox, without its members or bytes.
_RECORD_BYTES = 500
_MOVE_BYTES = 32
_MOVES_AT_ONCE = 4096
_SETTLING_SECONDS = 5


class Publisher:
    def __init__(
        self,
        outbox: Outbox,
        state_id: StateId,
        change_sinks: Sequence[Sink[Change]],
        dead_letter_sinks: Sequence[Sink[RejectedEvent]],
        move_sinks: Sequence[MoveFile],
        alert_sinks: Sequence[Sink[Alert]],
    ) -> None:
        self.outbox = outbox
        self.sinks: list[Sink[Any]] = [*change_sinks, *dead_letter_sinks, *move_sinks, *alert_sinks]
        self.wants_moves = bool(move_sinks)
        self.rejection_log = RejectionLog()
        self.rejected_without_graph: Counter[str] = Counter()
        self._state_id = state_id
        self._change_sinks = change_sinks
        self._dead_letter_sinks = dead_letter_sinks
        self._move_sinks = move_sinks
        self._alert_sinks = alert_sinks
        self._rejecting, self._renewing = threading.Lock(), threading.Lock()

    def shortened_dead_letters(self) -> int:
        return sum(getattr(sink, "shortened", 0) for sink in self._dead_letter_sinks)

    def reject(self, rejected: list[RejectedEvent], shard: Shard) -> None:
        with self._rejecting:
            self.rejection_log.add(rejected)
            for (name, reason), count in Counter((event.graph, event.reason) for event in rejected).items():
                (self.rejected_without_graph if name is None else shard.graph(name).rejected)[reason] += count
        self.send_dead_letters(rejected, shard)

    def send_dead_letters(self, letters: list[RejectedEvent], shard: Shard) -> None:
        for sink in self._dead_letter_sinks if letters else ():
            size = sum(len(event.raw) + _RECORD_BYTES for event in letters)
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, letters)), size)

    def publish(self, changes: list[ListedChange], graph: TrackedGraph, shard: Shard) -> None:
        """What events have brought: these changes, and the moves and alerts that came with them."""
        moves, alerts = self._record(changes, graph, shard)
        self.send(Unpublished([listed.change for listed in changes], [], alerts), shard)
        self.send_moves(moves, shard)

    def hold(self, changes: list[ListedChange], graph: TrackedGraph, shard: Shard) -> None:
        """What no event has brought, and so none would bring again. It has to be saved before it goes out."""
        moves, alerts = self._record(changes, graph, shard)
        shard.unpublished.add([listed.change for listed in changes], moves or (), alerts)

    def send(self, output: Unpublished, shard: Shard, *, follows_all: bool = False) -> None:
        changes, moves, alerts = output.changes, output.moves, output.alerts
        for alert_sink in self._alert_sinks if alerts else ():
            self._submit(alert_sink, partial(alert_sink.write, alerts), _bytes_of_alerts(alerts), shard, follows_all)
            self._submit(alert_sink, alert_sink.sync, 0, shard)  # an alert waits until the broker has it
        for change_sink in self._change_sinks if changes else ():
            size = _RECORD_BYTES * len(changes)
            self._submit(change_sink, partial(change_sink.write, changes), size, shard, follows_all)
        for move_sink in self._sinks_of_moves(shard) if moves else ():
            self._submit(move_sink, partial(move_sink.write, moves), _RECORD_BYTES * len(moves), shard, follows_all)

    def send_moves(self, moves: Moves | None, shard: Shard) -> None:
        for start in range(0, len(moves), _MOVES_AT_ONCE) if moves else ():
            assert moves is not None
            part = moves.part(start, start + _MOVES_AT_ONCE)
            for sink in self._sinks_of_moves(shard):
                self._submit(sink, _writing(part, sink), _bytes_of(part), shard)

    def sync(self, shard: Shard) -> None:
        """Has all that was submitted for the shard made durable."""
        for sink in (*self.sinks, *filter(None, [shard.table])):
            self.outbox.submit(sink.name, shard.while_owned(sink.sync))
        if shard.history:
            self.outbox.submit(HISTORY, shard.while_owned(shard.history.sync))

    def give_up_waiting(self, shard: Shard) -> None:
        """The input is used up."""
        shard.recovery.give_up()
        self.renew_if_broken(shard)

    def renew_if_broken(self, shard: Shard, differing: Sequence[Stretch] = ()) -> None:
        """What was published beyond here will not come again, so readers have to load afresh."""
        if shard.recovery.phase is not Phase.BROKEN:
            return
        assert shard.published is not None and self._state_id.folder is not None
        valid = shard.reached() | {each.feed: each.first - 1 for each in differing}
        self.outbox.catch_up(_SETTLING_SECONDS)
        try:
            with self._renewing:
                layout.break_off(self._state_id.folder)
                self._state_id.renew()
            shard.while_owned(partial(shard.published.forget_beyond, valid))()
            shard.while_owned(partial(shard.drop_edits_of_strangers, valid))()
        except OSError as error:
            shard.position = None  # it is in the middle of a delivery, and must not be saved
            raise ServiceError(f"the state in {shard.folder} cannot be given a new id: {error.strerror}") from None
        shard.recovery.begin_anew()
        log.warning(
            "The last run published changes that %s lacks, and their seq go to others. The state's id is now %s.",
            *(shard.folder, self._state_id.text),
        )
        self.begin_files_anew(shard, valid, is_certain=True)
        self.reconcile(shard)

    def reconcile(self, shard: Shard) -> None:
        """Where the table may have missed moves, or had some that will not come again."""
        if table := shard.table:
            homes = [graph.live.home_table() for graph in shard.graphs.values()]
            self._submit(table, partial(table.reconcile, homes), 0, shard)
            for graph in shard.graphs.values():
                graph.tables = [table.name]

    def begin_files_anew(
        self, shard: Shard, valid: dict[tuple[str, str], int] | None, *, is_certain: bool = False
    ) -> None:
        """Their lines name no ``state_id``, so those of a former one are set aside: all moves, and the changes and
        alerts that are beyond the ``valid`` ones."""
        for kind, sinks in (("changes", self._change_sinks), ("alerts", self._alert_sinks)) if valid else ():
            last_seqs = {graph: seq for (graph, own_kind), seq in (valid or {}).items() if own_kind == kind}
            for sink in [sink for sink in sinks if isinstance(sink, FeedFile)]:
                self._submit(sink, partial(sink.cut_back, last_seqs), 0, shard)
        homes = [graph.live.home_table() for graph in shard.graphs.values()] if self._move_sinks else []
        for file in self._move_sinks:
            self._submit(file, partial(file.begin_anew, homes, is_certain=is_certain), 0, shard)
        if shard.folder and self._move_sinks:
            unmark = partial((shard.folder / layout.BROKEN_OFF_FILE).unlink, missing_ok=True)
            self.outbox.submit("the state", unmark, follows_all=True)

    def _record(
        self, changes: list[ListedChange], graph: TrackedGraph, shard: Shard
    ) -> tuple[Moves | None, list[Alert]]:
        """All that goes out passes here first. Returns the moves and the alerts that are still to be sent."""
        moves, alerts = graph.take_moves(), graph.take_alerts()
        are_moves_restated = False
        if shard.published:
            stretches = [Stretch.of_moves(moves)] if moves else []
            stretches += [Stretch.of_records("changes", [each.change for each in changes])] if changes else []
            stretches += [Stretch.of_records("alerts", alerts)] if alerts else []
            shard.recovery.compare(stretches, reached({graph.name: graph.stats}))
            are_moves_restated = shard.recovery.phase is Phase.BROKEN
            self.renew_if_broken(shard, stretches)
            if shard.history or shard.table or self.sinks:
                shard.published.note(stretches)
        if shard.history and (changes or moves):
            size = sum(_RECORD_BYTES + sum(map(len, listed.listings.values())) for listed in changes)
            add = partial(shard.history.add, changes, moves, graph.take_base())
            self._add_to_history(add, size + (_bytes_of(moves) if moves else 0), shard)
        if shard.history and alerts:
            self._add_to_history(partial(shard.history.add_alerts, alerts), _bytes_of_alerts(alerts), shard)
        return None if are_moves_restated else moves, alerts

    def _add_to_history(self, add: Callable[[], None], size: int, shard: Shard) -> None:
        """The API publishes from there."""
        self.outbox.submit(HISTORY, shard.noted_first(add, is_durable=False), size)

    def _submit(
        self, sink: Sink[Any], write: Callable[[], None], size: int, shard: Shard, follows_all: bool = False
    ) -> None:
        self.outbox.submit(sink.name, shard.noted_first(write, is_durable=True), size, follows_all=follows_all)

    def _sinks_of_moves(self, shard: Shard) -> list[Sink[Move]]:
        return [*self._move_sinks, *filter(None, [shard.table])]


def _bytes_of(moves: Moves) -> int:
    return _MOVE_BYTES * len(moves) + len(moves.names.data)


def _bytes_of_alerts(alerts: list[Alert]) -> int:
    return sum(_RECORD_BYTES + 2 * _MOVE_BYTES * len(alert["members"]) for alert in alerts)


def _writing(moves: Moves, sink: Sink[Move]) -> Callable[[], None]:
    """The records are made when their turn comes, and once, as a sink knows a second attempt by its list."""
    records: list[Move] = []

    def write() -> None:
        if not records:
            records.extend(moves)
        sink.write(records)

    return write
