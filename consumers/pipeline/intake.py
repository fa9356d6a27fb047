"""Takes one graph's events into its tracker, and publishes what follows."""

import logging
import time

from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.late_letters import late_letters
from consumers.pipeline.publisher import Publisher
from consumers.pipeline.shard import Shard
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.sources import Origins
from tracker.events.model import EventBatch
from tracker.quoting import quoted
from tracker.times import format_time

log = logging.getLogger(__name__)

# Readers get their turn after this many events: about a hundredth of a second.
_SLICE_EVENTS = 4096
# In a large graph each event takes longer.
_LARGE_GRAPH_EDGES = 2_000_000
_LARGE_GRAPH_SLICE_EVENTS = 512


class Intake:
    def __init__(self, publisher: Publisher, lock: FairLock) -> None:
        self._publisher = publisher
        self._lock = lock

    def track(self, batch: EventBatch, graph: TrackedGraph, shard: Shard, origins: Origins | None = None) -> None:
        size, before = _SLICE_EVENTS if graph.size < _LARGE_GRAPH_EDGES else _LARGE_GRAPH_SLICE_EVENTS, graph.size
        for start in range(0, len(batch), size):
            began = time.monotonic()  # waiting for a reader is no idleness
            self._publisher.publish(graph.apply(batch[start : start + size]), graph, shard)
            if late := [(start + place, event) for place, event in graph.live.take_late()]:
                self._publisher.send_dead_letters(late_letters(late, graph.name, origins, shard.events), shard)
            self._lock.count_work(time.monotonic() - began)
        shard.size += graph.size - before

    def catch_up(self, graph: TrackedGraph, shard: Shard) -> None:
        """At the end of the input. A state that goes on leaves its clock to the events of the next run."""
        if not shard.checkpoints:
            self._publisher.publish(graph.catch_up(graph.live.final_time()), graph, shard)
        if graph.final_time is not None and graph.stats.endings:
            self._publisher.publish(graph.catch_up(graph.final_time), graph, shard)

    def finish(self, graph: TrackedGraph, shard: Shard) -> None:
        self.catch_up(graph, shard)
        if graph.stats.ahead and graph.stats.clock is not None:
            log.warning(
                "%d event(s) of the graph %s are dated ahead of its clock, which stands at %s. They count, but have "
                "not moved it, as too few others bear their times out.",
                *(graph.stats.ahead, quoted(graph.name), format_time(graph.stats.clock)),
            )
