"""One graph of the service: its tracker, its counters, and what readers may see of it."""

import math
import threading
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.pipeline.clock_log import ClockLog
from consumers.pipeline.earlier_edits import EarlierEdits
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.ranking import Ranking, Selection, ranked
from consumers.storage.checkpoints import Lookout
from consumers.storage.edit_log import Edit
from tracker.events.model import Event, EventBatch, Op
from tracker.lifecycle.annotations import Annotation, ById
from tracker.lifecycle.changes import ListedChange
from tracker.lifecycle.given_groups import Groups
from tracker.lifecycle.moves import HomeTable, Moves
from tracker.live import LiveGraph, Neighbour
from tracker.profiles.columns import Profile, Question
from tracker.profiles.rules import Alert
from tracker.settings import Level, Settings
from tracker.views.explanation import Explanation, explain
from tracker.views.view import Stats, View

BATCH_SECONDS_BUCKETS = (0.0001, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5)
# Working out overlap, measures and the dashboard's map costs about this many copies of the graph.
_COPIES_PER_VIEW = 15
# While the stream is busy, new views get one part in so many of its time, and so does the evident share.
_VIEW_PARTS = 20
_SHARE_PARTS = 100
_NEGLIGIBLE_SECONDS = 0.0003
_QUIET_SECONDS = 0.05
# The history gets a new base after this many moves, and this many for each node. A query reads on from the last one.
_MOVES_PER_BASE = 200_000
_MOVES_PER_BASE_NODE = 8


class StillLoading(Exception):
    def __str__(self) -> str:
        return "the graph is being loaded at once, and has no communities until that is done"


class TrackedGraph:
    """The stream's thread applies events. ``stats`` is replaced, never changed, so any thread may read it."""

    def __init__(self, live: LiveGraph, lock: FairLock, counters: dict[str, Any] | None = None) -> None:
        self.live = live
        self.name = live.name
        self.stats = live.stats()
        self.rejected: Counter[str] = Counter(counters["rejected"] if counters else {})
        self.tombstones = int(counters["tombstones"]) if counters else 0
        # Release 0.2.0 kept events back in its checkpoints, and may have published their changes.
        self.held: list[list[Any]] = (counters or {}).get("held", [])
        self.has_published_held = bool((counters or {}).get("held_published"))
        self.final_time: float | None = None  # of --until, up to which edges end
        self.batch_counts = [0] * (len(BATCH_SECONDS_BUCKETS) + 1)
        self.batch_seconds = self.processor_seconds = 0.0
        self.last_base = 0
        # The names of the sinks that have had all of its moves, and so hold its table.
        self.tables: list[str] = (counters or {}).get("tables", [])
        self.is_in_batch = False
        self.earlier_edits = EarlierEdits(live)
        self._moves: list[Moves] = []
        self._lock = lock
        self._renewing = threading.Lock()
        self._view: View | None = None
        self._evident: tuple[Stats | None, float | None, float] = None, None, 0.0
        self._rewrites = self._rewrites_viewed = 0
        self._viewed_at = self._copy_seconds = self._applied_at = 0.0
        self._clock_log = ClockLog(self.name, self.stats)
        live.guard_clock()

    def counters(self) -> dict[str, Any]:
        """What a checkpoint keeps beside the tracker."""
        optional = {"tables": self.tables, "held": self.held, "held_published": self.has_published_held}
        counters = {"rejected": dict(self.rejected), "tombstones": self.tombstones}
        return counters | {name: value for name, value in optional.items() if value}

    def take_held(self) -> EventBatch:
        held, self.held, self.has_published_held = self.held, [], False
        return EventBatch.of(
            Event(Op(op), src, dst, weight, math.nan if ts is None else ts) for op, src, dst, weight, ts in held
        )

    def keep_history(self) -> None:
        self.live.list_members_in_changes()
        self.live.keep_moves()

    def take_moves(self) -> Moves | None:
        parts, self._moves = self._moves, []
        return Moves.concatenate(parts) if parts else None

    def take_base(self) -> HomeTable | None:
        if self.stats.last_move - self.last_base < max(_MOVES_PER_BASE, _MOVES_PER_BASE_NODE * self.stats.nodes):
            return None
        self.last_base = self.stats.last_move
        return self.live.home_table()

    def reported_communities(self) -> dict[int, tuple[str, ...]]:
        """Those whose birth has been a change, with the nodes at home in them."""
        reported, view = set(self.live.state().arrays["rosters"]["id"].tolist()), self.live.view()
        return {each.id: each.members for each in view.homes.named(view.snapshot.names) if each.id in reported}

    @property
    def size(self) -> int:
        """What --max-edges counts. In a window, an edge takes memory for each of its events."""
        return max(self.stats.edges, self.stats.events_in_window)

    def reconfigure(self, settings: Settings) -> list[ListedChange]:
        return self._rewrite(lambda: self.live.reconfigure(settings))

    def forget(self, nodes: Sequence[str]) -> list[ListedChange]:
        return self._rewrite(lambda: self.live.forget(*nodes))

    def look_out(self, lookout: Lookout) -> None:
        with self._lock.stream():
            self.live.set_rules(lookout.rules, lookout.kinds)
            self.live.watch(lookout.watched)
            self.stats = self.live.stats()

    def take_alerts(self) -> list[Alert]:
        if not self.live.rules:
            return []
        with self._lock.stream():
            return self.live.take_alerts()

    def ranked(self, question: Question, selection: Selection, offset: int = 0, limit: int | None = None) -> Ranking:
        with self._at_rest():
            return ranked(self.live, question, selection, offset, limit)

    def profiles(self, level: Level) -> NDArray[np.float64]:
        with self._at_rest():
            return self.live.profiles(level)[0]

    def profile_of(self, level: Level, node: str) -> Profile | None:
        with self._at_rest():
            return self.live.profile_of(level, node)

    def neighbours(self, node: str, level: Level, offset: int, limit: int) -> tuple[int, list[Neighbour]] | None:
        with self._at_rest():
            return self.live.neighbours(node, level, offset, limit)

    def weights(self, pairs: Sequence[tuple[str, str]]) -> list[float | None]:
        with self._at_rest():
            return self.live.weights(pairs)

    def add_up_afresh(self) -> None:
        with self._lock.stream():
            self.live.add_up_afresh()

    def evident_share(self) -> float | None:
        """None during a load. Like a view, it may be a little behind a busy stream."""
        stats, share, fresh_until = self._evident
        if stats is not self.stats and (time.monotonic() > fresh_until or self._is_quiet()):
            with suppress(StillLoading, MemoryError), self._at_rest():
                began, stats, share = time.thread_time(), self.stats, self.live.evident_share()
                seconds = time.thread_time() - began
                self._evident = (
                    stats,
                    share,
                    time.monotonic() + seconds * _SHARE_PARTS * (seconds > _NEGLIGIBLE_SECONDS),
                )
        return None if self.is_in_batch else share

    def catch_up(self, ts: float) -> list[ListedChange]:
        changes = self._rewrite(lambda: self.live.catch_up(ts))
        self._clock_log.tell_of(self.live.take_leap())
        return changes

    def begin_batch(self, *, has_readers: bool) -> None:
        """Until its end, they get the view from before it."""
        if has_readers:
            self.view(current=True)
        with self._renewing, self._lock.stream():
            self.live.begin_batch()
            self.is_in_batch = True

    def end_batch(self, groups: Groups | None) -> list[ListedChange]:
        self.processor_seconds -= time.thread_time()
        changes = self._rewrite(lambda: self.live.end_batch(groups))
        self.processor_seconds += time.thread_time()
        self.is_in_batch = False
        return changes

    def annotate(
        self, level: Level, id: int, fields: dict[str, Any], keep: Callable[[Edit], None]
    ) -> Annotation | None:
        """It takes effect only if ``keep`` returns. None if there is no such group."""
        with self._at_rest():
            if not self.live.is_living(level, id):
                return None
            annotation = self.live.annotations.get(level, id)._replace(**fields)
            keep(Edit(self.name, level, id, self.stats.last_move, *annotation))
            self.earlier_edits.supersede(level, id)
            self.live.annotate(level, id, annotation)
            return annotation

    def drop_edits_of_strangers(self, agreed_move: int) -> list[Edit]:
        with self._lock.stream():
            return self.earlier_edits.drop_strangers(agreed_move)

    def annotations(self, level: Level) -> ById:
        """The present ones, to look ids up in. It takes no lock, as a lookup needs none."""
        return self.live.annotations.at[level]

    def apply(self, batch: EventBatch) -> list[ListedChange]:
        with self._lock.stream():
            self._applied_at = float("inf")
            began, dropped = time.monotonic(), self.stats.strays_dropped
            self.processor_seconds -= time.thread_time()
            changes = self.live.apply(batch)
            self.processor_seconds += time.thread_time()
            self._collect_moves()
            self.stats = self.live.stats()
            self._applied_at = time.monotonic()
        self.batch_counts[bisect_left(BATCH_SECONDS_BUCKETS, self._applied_at - began)] += 1
        self.batch_seconds += self._applied_at - began
        if self.stats.strays_dropped > dropped:
            self.rejected["stray_time"] += self.stats.strays_dropped - dropped
        self._clock_log.tell_of(self.live.take_leap())
        self._clock_log.check(self.stats)
        return changes

    def view(self, *, current: bool = False) -> View:
        """Unless it must be ``current``, a large graph's view may be a little behind a busy stream."""
        with self._renewing:
            view = self._view
            if self.is_in_batch:
                if view is None:
                    raise StillLoading
            elif (
                view is None
                or self._rewrites_viewed != self._rewrites
                or (view.stats.events != self.stats.events and (current or self._may_renew()))
            ):
                began = time.thread_time()
                with self._lock.reader():
                    view = self._view = self.live.view()
                    self._rewrites_viewed = self._rewrites
                self._copy_seconds = time.thread_time() - began
                self._viewed_at = time.monotonic()
            return view

    def explain(self, node: str) -> Explanation | None:
        with self._at_rest():
            surroundings, levels = self.live.surroundings(node), self.live.circle_and_region(node)
        if surroundings is None:
            return None
        return replace(explain(surroundings, self.live.settings.overlap), circle_and_region=levels)

    def _collect_moves(self) -> None:
        if moves := self.live.take_moves():
            self._moves.append(moves)
        self.earlier_edits.repeat_due()

    @contextmanager
    def _at_rest(self) -> Iterator[None]:
        if not self.is_in_batch:  # else the lock may be held for long
            with self._lock.reader():
                if not self.is_in_batch:
                    yield
                    return
        raise StillLoading

    def _rewrite(self, change: Callable[[], list[ListedChange]]) -> list[ListedChange]:
        """A change that no event makes."""
        with self._lock.stream():
            changes = change()
            self._collect_moves()
            self.stats = self.live.stats()
            self._rewrites += 1
        return changes

    def _is_quiet(self) -> bool:
        return time.monotonic() - self._applied_at > _QUIET_SECONDS

    def _may_renew(self) -> bool:
        now = time.monotonic()
        rest = self._copy_seconds * _COPIES_PER_VIEW * (1 + _VIEW_PARTS * min(self._lock.load(), 1))
        return (
            self._copy_seconds < _NEGLIGIBLE_SECONDS
            or now - self._viewed_at > rest
            or now - self._applied_at > max(_QUIET_SECONDS, self._copy_seconds * _COPIES_PER_VIEW)
        )
