"""Takes one graph's events past the guard against stray times and into its tracker, and publishes what follows."""

import logging
import time

import numpy as np
from numpy.typing import NDArray

from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.forked_copy import FORK_FROM_EDGES
from consumers.pipeline.publisher import Publisher
from consumers.pipeline.shard import Shard
from consumers.pipeline.stray_guard import Screened, as_rejected
from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.events.model import EventBatch
from tracker.events.times import format_time
from tracker.quoting import quoted

log = logging.getLogger(__name__)

# Readers get their turn after this many events: about a hundredth of a second.
_SLICE_EVENTS = 4096
# There each event takes longer, most of all just after a fork.
_LARGE_GRAPH_SLICE_EVENTS = 512


class Intake:
    def __init__(self, publisher: Publisher, lock: FairLock) -> None:
        self._publisher = publisher
        self._lock = lock

    def screen_and_track(self, batch: EventBatch, graph: TrackedGraph, shard: Shard) -> None:
        published = graph.published_times()
        graph.held_published = self._admit(graph.screen(batch), published, graph, shard)
        graph.show_opening()

    def apply_held(self, shard: Shard) -> None:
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
            self._publisher.reject(as_rejected(strays, graph.name), shard)
            if strays.ts[0] in published:
                log.warning(
                    "The last run ended on a stray time. The changes of the graph %s after seq %d are published anew.",
                    quoted(graph.name),
                    graph.stats.last_seq,
                )
                published = published[:0]
        if len(published):
            self.track(batch[: len(published)], graph, shard, is_published=True)
        self.track(batch[len(published) :] if len(published) else batch, graph, shard)
        return max(0, len(published) - len(batch))

    def track(self, batch: EventBatch, graph: TrackedGraph, shard: Shard, *, is_published: bool = False) -> None:
        size = _SLICE_EVENTS if graph.size < FORK_FROM_EDGES else _LARGE_GRAPH_SLICE_EVENTS
        for start in range(0, len(batch), size):
            began = time.monotonic()  # waiting for a reader is no idleness
            changes = graph.apply(batch[start : start + size])
            moves = self._publisher.record(changes, graph, shard)
            if not is_published:
                self._publisher.publish_changes([listed.change for listed in changes], shard)
            # A table has been set back to the checkpoint, so it needs them again.
            self._publisher.publish_moves(moves, shard, only_to_tables=is_published)
            self._lock.count_work(time.monotonic() - began)
