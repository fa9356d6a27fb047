"""Checkpoints that wait for their memory."""

import threading
import time
from itertools import count

from consumers.intervals import Interval
from consumers.pipeline import spare_memory
from consumers.pipeline.pipeline import Pipeline, PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.sources import Delivery, Gained, Source
from tests.support.service import PATIENCE
from tracker.events.model import Event, EventBatch, Op
from tracker.settings import Settings


def test_the_stream_goes_on_while_memory_is_filled_and_checkpoints_follow(tmp_path, monkeypatch):
    monkeypatch.setattr(spare_memory, "_SLOW_BYTES", 0)
    options = PipelineOptions(ShardOptions(Settings()), tmp_path, checkpoint_every=Interval(seconds=0.01))
    running, source, saved, waits = Pipeline(options, []), Source(), set(), set()

    def polls():
        yield [Gained(0)]
        deadline = time.monotonic() + PATIENCE
        for offset in count():
            yield [Delivery({"g": EventBatch.of([Event(Op.ADD, "a", "b")])}, position={"offset": offset}, shard=0)]
            for shard in list(running.shards.values()):
                saved.update((shard.saved_position or {}).values())
                waits.update(filter(None, [shard.spare_memory._filling]))
            if len(saved) == 3 or time.monotonic() > deadline:
                return

    waiting = polls()
    source.poll = lambda timeout: next(waiting, None)
    running.run(source, threading.Event())
    running.close()
    assert len(saved) == 3
    assert len(waits) >= 2
