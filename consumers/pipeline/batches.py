"""Stretches of a stream that are applied at once."""

import logging
import time

from consumers.pipeline.intake import Intake
from consumers.pipeline.publisher import Publisher
from consumers.pipeline.shard import Shard
from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.lifecycle.given_groups import Groups

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 10
# Finding the communities of fewer edges takes no second, and so needs no word.
_LONG_FROM_EDGES = 1_000_000


class Batches:
    def __init__(self, publisher: Publisher, intake: Intake) -> None:
        self._publisher, self._intake = publisher, intake
        self.groups: Groups | None = None  # for the next batch that ends
        self._told_at = time.monotonic()

    def join(self, graph: TrackedGraph, shard: Shard, *, has_readers: bool) -> None:
        if not shard.is_in_batch:
            shard.is_in_batch, shard.position_in_batch, shard.position = True, shard.position, None
        if not graph.is_in_batch:
            graph.begin_batch(has_readers=has_readers)

    def tell_progress(self, shard: Shard, records_left: int) -> None:
        if time.monotonic() - self._told_at > _PROGRESS_SECONDS and records_left:
            self._told_at = time.monotonic()
            log.info("Loading at once: %s events so far, and a lag of %s.", f"{shard.events:,}", f"{records_left:,}")

    def end(self, shard: Shard, *, ends_input: bool = False) -> None:
        for graph in [graph for graph in shard.graphs.values() if graph.is_in_batch]:
            if ends_input:
                self._intake.catch_up(graph, shard)
            if graph.stats.edges >= _LONG_FROM_EDGES:
                log.info("Finding the communities among %s edges.", f"{graph.stats.edges:,}")
            groups, self.groups = self.groups, None
            self._publisher.publish(graph.end_batch(groups), graph, shard)
            for sentence in graph.live.adoption.sentences() if groups and graph.live.adoption else ():
                log.warning("%s", sentence)
        shard.is_in_batch, shard.position = False, shard.position_in_batch
