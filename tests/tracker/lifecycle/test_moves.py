import pytest

from tests.support.moves import fed, table_of
from tests.support.streams import random_events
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
