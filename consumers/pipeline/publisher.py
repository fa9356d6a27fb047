"""Hands changes, moves and dead letters to the outbox, for the sinks and the history."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from consumers.errors import WriteError
from consumers.outputs.move_file import MoveFile
from consumers.outputs.outbox import Outbox
from consumers.outputs.sinks import Sink
from consumers.pipeline.rejection_log import RejectionLog
from consumers.pipeline.shard import Shard
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.sources import RejectedEvent
from consumers.storage.checkpoints import with_unpublished
from consumers.storage.layout import BROKEN_OFF_FILE
from tracker.lifecycle.changes import Change, ListedChange
from tracker.lifecycle.moves import Move, Moves
from tracker.profiles.rules import Alert
from tracker.storage.state_file import State

# About what a change or a dead letter takes in memory while it waits in the outbox, without its members or bytes.
_RECORD_BYTES = 500
_MOVE_BYTES = 32
_MOVES_AT_ONCE = 4096


class Publisher:
    def __init__(
        self,
        outbox: Outbox,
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
        self._change_sinks = change_sinks
        self._dead_letter_sinks = dead_letter_sinks
        self._move_sinks = move_sinks
        self._alert_sinks = alert_sinks
        self._rejecting = threading.Lock()

    def shortened_dead_letters(self) -> int:
        return sum(getattr(sink, "shortened", 0) for sink in self._dead_letter_sinks)

    def reject(self, rejected: list[RejectedEvent], shard: Shard) -> None:
        with self._rejecting:
            self.rejection_log.add(rejected)
            for (name, reason), count in Counter((event.graph, event.reason) for event in rejected).items():
                (self.rejected_without_graph if name is None else shard.graph(name).rejected)[reason] += count
        for sink in self._dead_letter_sinks if rejected else ():
            size = sum(len(event.raw) + _RECORD_BYTES for event in rejected)
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, rejected)), size)

    def record(self, changes: list[ListedChange], graph: TrackedGraph, shard: Shard) -> Moves | None:
        """Returns the moves that came with the changes."""
        moves = graph.take_moves()
        if (changes or moves) and shard.history:
            size = sum(_RECORD_BYTES + sum(map(len, listed.listings.values())) for listed in changes)
            # The API publishes from the history.
            last_seqs = {(graph.name, "changes"): graph.stats.last_seq, (graph.name, "moves"): graph.stats.last_move}
            self._note_published(last_seqs, shard, is_durable=False)
            add = shard.while_owned(partial(shard.history.add, changes, moves, graph.take_base()))
            self.outbox.submit("the history", add, size + (_bytes_of(moves) if moves else 0))
        return moves

    def record_alerts(self, graph: TrackedGraph, shard: Shard) -> list[Alert]:
        alerts = graph.take_alerts()
        if alerts and shard.history:
            self._note_published({(graph.name, "alerts"): alerts[-1]["seq"]}, shard, is_durable=False)
            add = shard.while_owned(partial(shard.history.add_alerts, alerts))
            self.outbox.submit("the history", add, _bytes_of_alerts(alerts))
        return alerts

    def publish_alerts(self, alerts: list[Alert], shard: Shard) -> None:
        if alerts and self._alert_sinks:
            self._note_published({(alert["graph"], "alerts"): alert["seq"] for alert in alerts}, shard)
            for sink in self._alert_sinks:
                self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, alerts)), _bytes_of_alerts(alerts))

    def publish_changes(self, changes: list[Change], shard: Shard) -> None:
        if not (changes and self._change_sinks):
            return
        self._note_published({(change["graph"], "changes"): change["seq"] for change in changes}, shard)
        for sink in self._change_sinks:
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, changes)), _RECORD_BYTES * len(changes))

    def publish_moves(self, moves: Moves | None, shard: Shard) -> None:
        sinks = self._sinks_of_moves(shard)
        if not (moves and sinks):
            return
        self._note_published({(moves.graph, "moves"): moves.last}, shard)
        for start in range(0, len(moves), _MOVES_AT_ONCE):
            part = moves.part(start, start + _MOVES_AT_ONCE)
            for sink in sinks:
                self.outbox.submit(sink.name, shard.while_owned(_writing(part, sink)), _bytes_of(part))

    def _note_published(self, last_seqs: dict[tuple[str, str], int], shard: Shard, *, is_durable: bool = True) -> None:
        if shard.journal and shard.published:
            if is_durable:
                self.outbox.submit("the order of deliveries", shard.journal.sync)
            for feed, seq in last_seqs.items():
                note = shard.while_owned(partial(shard.published.note, feed, seq))
                self.outbox.submit("the note of what is published", note)

    def _sinks_of_moves(self, shard: Shard) -> list[Sink[Move]]:
        return [*self._move_sinks, *filter(None, [shard.table])]

    def reconcile(self, shard: Shard) -> None:
        """Where the table may have missed moves, or had some that will not come again."""
        if table := shard.table:
            homes = [graph.live.home_table() for graph in shard.graphs.values()]
            self.outbox.submit(table.name, shard.while_owned(partial(table.reconcile, homes)))
            for graph in shard.graphs.values():
                graph.tables = [table.name]

    def begin_files_anew(self, shard: Shard) -> None:
        homes = [graph.live.home_table() for graph in shard.graphs.values()] if self._move_sinks else []
        for file in self._move_sinks:
            self.outbox.submit(file.name, shard.while_owned(partial(file.begin_anew, homes)))
        if shard.folder and self._move_sinks:
            self.outbox.submit("the state", partial((shard.folder / BROKEN_OFF_FILE).unlink, missing_ok=True))

    def publish_saved(self, shard: Shard) -> None:
        """Changes that no event made are saved before they go out, so that a crash repeats them as they were.

        The second checkpoint says that they are out, and leaves no fallback from before them.
        """
        changes, shard.unpublished = shard.unpublished, []
        moves, shard.unpublished_moves = shard.unpublished_moves, []
        alerts, shard.unpublished_alerts = shard.unpublished_alerts, []
        state, position = shard.copy_state(), shard.position

        def save(state: State) -> None:
            assert position is not None
            if not shard.save(state, position, self.sinks) and not shard.is_taken():
                raise WriteError(shard.problem)

        self.outbox.submit("the checkpoint", partial(save, with_unpublished(state, changes, moves, alerts)))
        self.publish_alerts(alerts, shard)
        self.publish_changes(changes, shard)
        for sink in self._sinks_of_moves(shard) if moves else ():
            self.outbox.submit(sink.name, shard.while_owned(partial(sink.write, moves)))
        self.outbox.submit("the checkpoint", partial(save, state))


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
