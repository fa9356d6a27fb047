"""Checkpoints that wait for their memory."""

import threading
import time
from itertools import count

from consumers.pipeline import spare_memory
from consumers.pipeline.pipeline import Pipeline, PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.sources import Delivery, Gained, Source
from tests.support.service import PATIENCE
from tracker.comparison.intervals import Interval
from tracker.events.model import Event, EventBatch, Op
from tracker.settings import Settings


def test_each_checkpoint_comes_once_its_memory_is_filled(tmp_path, monkeypatch):
    monkeypatch.setattr(spare_memory, "_SLOW_BYTES", 0)
    options = PipelineOptions(ShardOptions(Settings()), tmp_path, checkpoint_every=Interval(seconds=0.01))
    running, source, saved, filled = Pipeline(options, []), Source(), set(), []
    release = spare_memory.SpareMemory.release

    def note_and_release(spare):
        filled.append(int(spare._memory.sum()))
        release(spare)

    monkeypatch.setattr(spare_memory.SpareMemory, "release", note_and_release)

    def polls():
        yield [Gained(0)]
        deadline = time.monotonic() + PATIENCE
        for offset in count():
            yield [Delivery({"g": EventBatch.of([Event(Op.ADD, "a", "b")])}, position={"offset": offset}, shard=0)]
            for shard in list(running.shards.values()):
                saved.update((shard.saved_position or {}).values())
            if len(saved) == 3 or time.monotonic() > deadline:
                return

    waiting = polls()
    source.poll = lambda timeout: next(waiting, None)
    running.run(source, threading.Event())
    running.close()
    assert len(saved) == 3
    assert min(filled[1:3]) > 1000  # as much as the checkpoint before
