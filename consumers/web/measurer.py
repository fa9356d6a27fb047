"""Works out the metrics that need the whole graph, away from both the stream and the scrape."""

import threading
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.measures.quality import Quality, quality
from tracker.settings import LEVELS, Level, Settings
from tracker.views.view import View

# A scrape waits this long for new figures, and then serves the last ones.
_WAIT_SECONDS = 0.5


class Measured(NamedTuple):
    revision: int
    settings: Settings
    quality: Quality
    stable_links: dict[str, int]
    levels: dict[Level, tuple[int, float]]  # the largest size, and modularity


class Measurer:
    def __init__(self) -> None:
        self._measured: WeakKeyDictionary[TrackedGraph, Measured] = WeakKeyDictionary()
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None

    def last(self, graph: TrackedGraph) -> Measured | None:
        return self._measured.get(graph)

    def refresh(self, graphs: Sequence[TrackedGraph]) -> None:
        stale = [graph for graph in graphs if not self._is_current(graph)]
        with self._starting:
            if not stale or (self._thread and self._thread.is_alive()):
                return
            thread = self._thread = threading.Thread(target=self._measure, args=(stale,), name="measurer", daemon=True)
            thread.start()
        thread.join(_WAIT_SECONDS)

    def _is_current(self, graph: TrackedGraph) -> bool:
        last = self.last(graph)
        return last is not None and (last.revision, last.settings) == (graph.stats.revision, graph.live.settings)

    def _measure(self, graphs: Sequence[TrackedGraph]) -> None:
        for graph in graphs:
            view = graph.view()
            self._measured[graph] = Measured(
                view.stats.revision, view.settings, view.quality, view.stable_link_counts, _levels(view)
            )


def _levels(view: View) -> dict[Level, tuple[int, float]]:
    homes = {level: view.homes_at(level) for level in LEVELS if view.levels}
    return {
        level: (int(each.sizes.max(initial=0)), quality(view.snapshot, each).modularity)
        for level, each in homes.items()
    }
