"""Works out the metrics that need the whole graph, away from both the stream and the scrape."""

import threading
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.measures.quality import Quality

# A scrape waits this long for new figures, and then serves the last ones.
_WAIT_SECONDS = 0.5


class Measured(NamedTuple):
    revision: int
    quality: Quality
    stable_links: dict[str, int]


class Measurer:
    def __init__(self) -> None:
        self._measured: WeakKeyDictionary[TrackedGraph, Measured] = WeakKeyDictionary()
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None

    def last(self, graph: TrackedGraph) -> Measured | None:
        return self._measured.get(graph)

    def refresh(self, graphs: Sequence[TrackedGraph]) -> None:
        stale = [graph for graph in graphs if getattr(self.last(graph), "revision", None) != graph.stats.revision]
        with self._starting:
            if not stale or (self._thread and self._thread.is_alive()):
                return
            thread = self._thread = threading.Thread(target=self._measure, args=(stale,), name="measurer", daemon=True)
            thread.start()
        thread.join(_WAIT_SECONDS)

    def _measure(self, graphs: Sequence[TrackedGraph]) -> None:
        for graph in graphs:
            view = graph.view()
            self._measured[graph] = Measured(view.stats.revision, view.quality, view.stable_link_counts)
