"""The past from the moves, beside the homes that the tracker had then."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from consumers.pipeline import tracked_graph
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.shard import Shard, ShardOptions
from consumers.storage.checkpoints import saved_choices
from consumers.storage.past import NotKept
from tests.support.moves import fed, table_of
from tests.support.streams import random_events
from tests.support.timelines import events_of
from tracker.events.model import EventBatch
from tracker.settings import Settings

EVENTS = EventBatch.of(event._replace(ts=float(ts)) for ts, event in enumerate(random_events(0, 6000, 150, groups=15)))


def opened(folder=None, limit=10**6, size=None, window=300):
    return closing(Shard(folder, ShardOptions(Settings(window), limit, size), FairLock()))


def advance(shard, events, step):
    """The homes at the end of each step, by time."""
    graph, homes = shard.graph("g"), {}
    for start in range(0, len(events), step):
        shard.history.add(graph.apply(events[start : start + step]), graph.take_moves(), graph.take_base())
        homes[graph.stats.clock] = table_of(graph.live)
    return homes


def test_every_time_is_exact_through_bases_and_a_crash(tmp_path, monkeypatch):
    monkeypatch.setattr(tracked_graph, "_MOVES_PER_BASE", 0)
    with opened(tmp_path) as shard:
        homes, shard.position = advance(shard, EVENTS[:3000], 30), {}
        assert shard.save(shard.copy_state(), {})
        advance(shard, EVENTS[3000:5000], 7)
    with opened(tmp_path) as shard:
        homes |= advance(shard, EVENTS[3000:], 50)
        past = shard.history.past("g")
        assert [each.of for each in past.homes_at_each(homes)] == list(homes.values())
        assert all(past.homes_at(ts).of == table for ts, table in homes.items())
        assert fed(past.moves(0, 10**6)) == homes[5999] and past.span()[1] > 5990
        assert past.moves(700, 900) == past.moves(0, 1600)[700:]
        assert past.search("N1") == {
            node: homes[5999].get(node) for node in map("n{}".format, range(150)) if "n1" in node
        }
        assert past.between(29, 5999).moved.keys() == {node for node, _ in homes[29].items() ^ homes[5999].items()}
        stays = past.stays("n7")
        for ts, table in homes.items():
            then = [stay.community for stay in stays if stay.from_ts <= ts < (stay.until_ts or 1e9)]
            assert then == ([table["n7"]] if "n7" in table else [])


@pytest.mark.parametrize("limits", [{"limit": 30}, {"size": 120_000}])
def test_a_bounded_history_is_exact_as_far_as_it_reaches(limits):
    with opened(**limits) as shard:
        homes, past = advance(shard, EVENTS, 100), shard.history.past("g")
        kept = [ts for ts in homes if ts >= past.exact_from()]
        assert 1 < len(kept) < 50 and all(past.homes_at(ts).of == homes[ts] for ts in kept)
        with pytest.raises(NotKept, match="export"):
            past.moves(0, 1)


def test_a_state_of_version_1_is_exact_from_its_upgrade_on(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "fixtures/version-1/state-dir", tmp_path, dirs_exist_ok=True)
    with closing(Shard(tmp_path, ShardOptions(saved_choices(tmp_path)[0], 10**6), FairLock())) as shard:
        past, graph = shard.history.past("default"), shard.graph("default")
        assert fed(past.moves(0, 10**6)) == past.homes_at(graph.stats.clock).of == table_of(graph.live)
        before = past.homes_at(graph.stats.clock - 1)
        assert before.of and not before.is_exact
        for node, home in table_of(graph.live).items():
            assert [stay.community for stay in past.stays(node) if stay.until_seq is None] == [home]


@pytest.mark.published
@pytest.mark.parametrize("name", ["Enron core", "Facebook wall"])
def test_ten_times_of_a_real_timeline(name):
    events = events_of(name)
    with opened(window=90 * 86400) as shard:
        homes, start = {}, 0
        for tenth in range(1, 11):
            stop = int(events.ts.searchsorted(events.ts[len(events) * tenth // 10 - 1], "right"))
            homes, start = homes | advance(shard, events[start:stop], stop - start), stop
        past = shard.history.past("g")
        assert len(homes) == 10 and all(past.homes_at(ts).of == table for ts, table in homes.items())
        assert fed(past.moves(0, 10**9)) == homes[max(homes)]
