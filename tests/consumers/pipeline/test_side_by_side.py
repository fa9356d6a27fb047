"""Shards that are applied on several threads."""

import threading
from types import SimpleNamespace

from consumers.pipeline import pipeline
from consumers.pipeline.pipeline import Pipeline, PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.sources import Delivery, Gained, Source
from consumers.storage.checkpoints import Checkpoints
from tests.support.streams import communities, random_events
from tracker.events.model import EventBatch
from tracker.live import LiveGraph
from tracker.settings import Settings

STREAMS = [EventBatch.of(random_events(seed, 6000, 300, groups=12)) for seed in range(4)]


def polls():
    yield [Gained(shard) for shard in range(len(STREAMS))]
    for stop in range(1000, 6001, 1000):
        yield [
            Delivery({f"g{shard}": events[stop - 1000 : stop]}, position={"offset": stop}, shard=shard)
            for shard, events in enumerate(STREAMS)
        ]


def test_each_graph_comes_out_as_it_would_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "_CORES", 3)
    published, source, waiting = [], Source(), polls()
    source.poll = lambda timeout: next(waiting, None)
    sink = SimpleNamespace(name="changes", write=published.extend, sync=lambda: None, close=lambda: None)
    running = Pipeline(PipelineOptions(ShardOptions(Settings()), tmp_path), [sink])
    running.run(source, threading.Event())
    assert any(thread.name.startswith("shard") for thread in threading.enumerate())
    running.close()
    for number, events in enumerate(STREAMS):
        alone = LiveGraph(Settings(), f"g{number}")
        changes = [listed.change for listed in alone.apply(events)]
        assert [change for change in published if change["graph"] == alone.name] == changes
        (saved,) = Checkpoints(running.shards[number].folder).restore(Settings()).graphs
        assert communities(saved.live) == communities(alone)
