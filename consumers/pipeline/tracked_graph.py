"""One graph of the service: its tracker, its counters, and what readers may see of it."""

import threading
import time
from bisect import bisect_left
from collections import Counter
from typing import Any

from consumers.pipeline.fair_lock import FairLock
from tracker.events.model import EventBatch
from tracker.graph.explanation import Explanation, explain
from tracker.graph.view import View
from tracker.lifecycle.changes import ListedChange
from tracker.live import LiveGraph

BATCH_SECONDS_BUCKETS = (0.0001, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5)
# Working out overlap, measures and the dashboard's map costs about this many copies of the graph.
_COPIES_PER_VIEW = 15
# While the stream is busy, new views get one part in so many of its time.
_VIEW_PARTS = 20
_NEGLIGIBLE_SECONDS = 0.0003
_QUIET_SECONDS = 0.05


class TrackedGraph:
    """The stream's thread applies events. ``stats`` is replaced, never changed, so any thread may read it."""

    def __init__(self, live: LiveGraph, lock: FairLock, counters: dict[str, Any] | None = None) -> None:
        self.live = live
        self.name = live.name
        self.stats = live.stats()
        self.rejected: Counter[str] = Counter(counters["rejected"] if counters else {})
        self.tombstones = int(counters["tombstones"]) if counters else 0
        self.batch_counts = [0] * (len(BATCH_SECONDS_BUCKETS) + 1)
        self.batch_seconds = 0.0
        self._lock = lock
        self._renewing = threading.Lock()
        self._view: View | None = None
        self._viewed_at = self._copy_seconds = self._applied_at = 0.0

    def counters(self) -> dict[str, Any]:
        return {"rejected": dict(self.rejected), "tombstones": self.tombstones}

    def apply(self, batch: EventBatch) -> list[ListedChange]:
        with self._lock.stream():
            self._applied_at = float("inf")
            began = time.monotonic()
            changes = self.live.apply(batch)
            self.stats = self.live.stats()
            self._applied_at = time.monotonic()
        self.batch_counts[bisect_left(BATCH_SECONDS_BUCKETS, self._applied_at - began)] += 1
        self.batch_seconds += self._applied_at - began
        return changes

    def view(self, *, current: bool = False) -> View:
        """Unless it must be ``current``, a large graph's view may be a little behind a busy stream."""
        with self._renewing:
            view = self._view
            if view is None or (view.stats.events != self.stats.events and (current or self._may_renew())):
                with self._lock.reader():
                    began = time.thread_time()
                    view = self._view = self.live.view()
                    self._copy_seconds = time.thread_time() - began
                self._viewed_at = time.monotonic()
            return view

    def explain(self, node: str) -> Explanation | None:
        with self._lock.reader():
            surroundings = self.live.surroundings(node)
        return None if surroundings is None else explain(surroundings, self.live.settings.overlap)

    def _may_renew(self) -> bool:
        now = time.monotonic()
        rest = self._copy_seconds * _COPIES_PER_VIEW * (1 + _VIEW_PARTS * min(self._lock.load(), 1))
        return (
            self._copy_seconds < _NEGLIGIBLE_SECONDS
            or now - self._viewed_at > rest
            or now - self._applied_at > max(_QUIET_SECONDS, self._copy_seconds * _COPIES_PER_VIEW)
        )
