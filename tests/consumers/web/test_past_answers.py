"""The past, while the history lags the stream."""

from contextlib import closing

import pytest
from fastapi.testclient import TestClient

from consumers.pipeline.pipeline import Pipeline, PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.web import answers
from consumers.web.api.past_answers import Then, flows
from consumers.web.app import make_app
from tracker.events.model import Event, EventBatch, Op
from tracker.settings import Settings


def test_a_time_that_the_history_has_not_reached_is_refused(monkeypatch):
    monkeypatch.setattr(answers, "_HISTORY_WAIT_SECONDS", 0)
    events = EventBatch.of(Event(Op.ADD, f"a{ts}", f"b{ts}", 1, ts) for ts in (10, 20, 30))
    with closing(Pipeline(PipelineOptions(ShardOptions(Settings(), history_limit=100)))) as pipeline:
        shard, asked = pipeline.open_only_shard(), answers.Answers(pipeline, None)
        graph = shard.graph("default")
        shard.history.add(graph.apply(events[:2]), graph.take_moves())
        unwritten = graph.apply(events[2:])
        assert len(Then(asked, None, "15").homes.of) == 2
        for ask in (lambda: Then(asked, None, "35"), lambda: flows(asked, None, "15", "35", 0, 10)):
            with pytest.raises(answers.Refusal, match="not been written"):
                ask()
        client = TestClient(make_app(asked, None, 1))
        for route in ("table?at=35", "story?at=35", "flows?start=15&end=35"):
            assert client.get(f"/dashboard/{route}").status_code == 503
        shard.history.add(unwritten, graph.take_moves())
        assert len(Then(asked, None, "35").homes.of) == 6
