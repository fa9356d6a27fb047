import doctest
import importlib
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from tests.support import reference
from tests.support.streams import WEIGHTS, random_events, tracked
from tracker import EventError, Tracker
from tracker.views.explanation import explain


def weights(tracker):
    return {"".join(sorted((src, dst))): weight for src, dst, weight in tracker.edges()}


@pytest.mark.parametrize("module", ["tracker", "detection", "times"])
def test_the_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"tracker.{module}"))
    assert attempted and not failed


def test_each_op():
    tracker = Tracker()
    tracker.apply([("a", "b", 2), {"src": "b", "dst": "a"}, ("b", "c"), ("c", "d"), (7, "e"), ("7", "e"), ("f", "f")])
    tracker.reweight("b", "c", 0.5)
    tracker.delete("d", "c")
    tracker.delete("never", "there")
    assert weights(tracker) == {"ab": 3, "bc": 0.5, "7e": 2}
    tracker.delete_node("b")
    tracker.reweight(7, "e", 0)
    assert (tracker.edges(), tracker.communities()) == ([], [])


def test_weight_leaves_the_window_on_time():
    tracker = Tracker(window="10d")
    tracker.add("a", "b", 1, "2001-01-01")
    tracker.add("a", "b", 2, datetime(2001, 1, 6))
    tracker.add("c", "d", 4, "2001-01-03")
    tracker.add("e", "f", 8, "2000-12-01")
    assert weights(tracker) == {"ab": 3, "cd": 4}
    tracker.add("g", "h", 1, "2001-01-13")
    assert weights(tracker) == {"ab": 2, "gh": 1}


def test_a_bad_event_names_its_place_and_leaves_the_earlier_ones():
    tracker = Tracker()
    with pytest.raises(EventError, match="event 1: weight must") as caught:
        tracker.apply([("a", "b"), ("b", "c", -1), ("c", "d")])
    assert (caught.value.reason, weights(tracker)) == ("bad_weight", {"ab": 1})


@pytest.mark.parametrize(
    "settings", [{"window": "soon"}, {"window": 0}, {"cohesion": -1}, {"weights": "cube"}, {"min_size": 1}]
)
def test_wrong_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"must be|not a duration"):
        Tracker(**settings)


def test_threads_may_share_a_tracker():
    tracker = Tracker()

    def work(number):
        for step in range(300):
            tracker.add(f"{number}-{step % 7}", "hub")
            tracker.communities()

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(work, range(4)))
    assert sum(weights(tracker).values()) == 1200


@pytest.mark.parametrize("kind", WEIGHTS)
def test_an_explanation_gives_the_exact_stable_links_and_pulls(kind):
    events, model = random_events(3, 900, 40, kind), reference.ReferenceGraph()
    for event in events:
        model.apply(event)
    graph, rows = tracked(events), model.rows()
    view, links = graph.view(), reference.stable_links(rows, model.arrivals)
    homes = {community.id: community.members for community in view.homes.named(view.snapshot.names)}
    for node in rows:
        why = explain(graph.surroundings(node), graph.settings.overlap)
        assert {link.neighbour: (link.is_core, link.common_neighbours + 2) for link in why.stable_links} == {
            other: (is_core, len(basic)) for (own, other), (is_core, basic) in links.items() if own == node
        }
        assert sum(tie.share for tie in why.ties) == pytest.approx(1)
        pulls = [reference.pull(rows, node, homes[tie.community]) / why.strength for tie in why.ties]
        assert [tie.pull for tie in why.ties] == pytest.approx(pulls, abs=1e-9)
