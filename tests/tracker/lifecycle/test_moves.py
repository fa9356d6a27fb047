import pytest

from tests.support.moves import fed, table_of
from tests.support.streams import random_events
from tracker import Tracker
from tracker.events.model import EventBatch
from tracker.live import LiveGraph
from tracker.settings import Settings


@pytest.mark.parametrize("settings", [{}, {"window": 40}, {"window": 300}, {"half_life": 30}])
def test_a_table_fed_by_the_moves_is_the_homes_after_every_event(settings):
    events, table, moves, versions = random_events(1, 1200, 60, groups=6), {}, [], {}
    live, whole = LiveGraph(Settings(**settings)), LiveGraph(Settings(**settings))
    for number, event in enumerate(events):
        if number % 170 == 0:
            live = LiveGraph.from_state(live.state())
            live.keep_moves()
        live.apply_one(event)
        made = list(live.take_moves() or ())
        assert fed(made, table) == table_of(live) and len({move["node"] for move in made}) == len(made)
        versions |= {move[end]: move["seq"] for move in made for end in ("from", "to")}
        assert live.view().versions.tolist() == [versions[each] for each in sorted(set(table.values()))]
        moves += made
    whole.keep_moves()
    whole.apply(EventBatch.of(events))
    assert list(whole.take_moves()) == moves
    live.forget(next(iter(table)))
    live.reconfigure(Settings(**settings, cohesion=3))
    assert fed(live.take_moves(), table) == table_of(live)


@pytest.mark.parametrize("wanted", [1, 2, 7, 40])
def test_a_log_that_wants_few_moves_has_the_latest(wanted):
    events, taken = random_events(2, 1200, 60, groups=6), []
    for most in (0, wanted):
        live = LiveGraph(Settings())
        live.keep_moves(most)
        live.apply(EventBatch.of(events[:20]))
        live.reconfigure(Settings(cohesion=3))
        live.apply(EventBatch.of(events[20:]))
        taken.append(list(live.take_moves()))
    every, latest = taken
    assert wanted <= len(latest) < 2 * wanted < len(every) and latest == every[-len(latest) :]


def test_a_load_of_more_moves_and_changes_than_are_kept_leaves_the_latest(monkeypatch):
    pairs = [(node, node - node % 5) for node in range(500) if node % 5]
    whole = Tracker()
    whole.apply(pairs, at_once=True)
    every = whole.moves()
    for module in ("tracker.tracker", "tracker.lifecycle.recent_moves"):
        monkeypatch.setattr(f"{module}.KEPT_MOVES", 49)
    monkeypatch.setattr("tracker.tracker.KEPT_CHANGES", 30)
    short = Tracker()
    short.apply(pairs, at_once=True)
    assert len(every) == 500 and short.moves(451) == every[451:]
    assert len(whole.changes()) == 100 and short.changes() == whole.changes(70)
    with pytest.raises(ValueError, match="too old"):
        short.moves(450)
