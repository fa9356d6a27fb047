import os
import signal

import pytest

from consumers.pipeline import forked_copy, tracked_graph
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.forked_copy import FORK_FROM_EDGES, start_copy
from consumers.pipeline.tracked_graph import TrackedGraph
from tests.support.streams import communities, random_events, tracked
from tracker.events.model import EventBatch
from tracker.live import LiveGraph
from tracker.settings import Settings

EVENTS = random_events(0, 4000, 200, groups=10)


@pytest.mark.parametrize("edges", [0, FORK_FROM_EDGES])
def test_a_copy_is_of_the_moment_at_which_it_was_started(edges):
    graph = tracked(EVENTS[:2000], window=900)
    before = communities(graph)
    state, view, maker = (start_copy(make, edges) for make in (graph.state, graph.view, os.getpid))
    graph.apply(EventBatch.of(EVENTS[2000:]))
    restored, view = LiveGraph.from_state(state()), view()
    assert communities(restored) == list(view.cover.named(view.snapshot.names)) == before != communities(graph)
    assert (maker() == os.getpid()) == (edges == 0)


def test_a_child_that_dies_is_an_error():
    copy = start_copy(lambda: os.kill(os.getpid(), signal.SIGKILL), FORK_FROM_EDGES)
    with pytest.raises(OSError, match="has died"):
        copy()


def test_a_childs_exception_is_named():
    with pytest.raises(OSError, match="ZeroDivisionError"):
        start_copy(lambda: 1 / 0, FORK_FROM_EDGES)()


def test_readers_get_a_view_although_the_child_is_killed(monkeypatch):
    live, parent = tracked(EVENTS), os.getpid()
    view = live.view
    monkeypatch.setattr(forked_copy, "FORK_FROM_EDGES", 1)
    monkeypatch.setattr(live, "view", lambda: view() if os.getpid() == parent else os.kill(os.getpid(), signal.SIGKILL))
    assert TrackedGraph(live, FairLock()).view().stats == live.stats()


def test_a_view_that_was_begun_before_new_settings_is_not_served_after_them(monkeypatch):
    graph, settings = TrackedGraph(tracked(EVENTS), FairLock()), Settings(cohesion=3)

    def slow_copy(make, _):
        copy = make()
        return lambda: (graph.live.settings == settings or graph.reconfigure(settings), copy)[1]

    monkeypatch.setattr(tracked_graph, "start_copy", slow_copy)
    assert graph.view().settings != settings == graph.view().settings


def test_the_child_holds_none_of_the_services_files(tmp_path):
    with (tmp_path / "lock").open("w") as lock:
        assert not start_copy(lambda: os.access(f"/dev/fd/{lock.fileno()}", os.F_OK), FORK_FROM_EDGES)()
