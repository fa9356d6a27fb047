import sqlite3

import pytest

from consumers.errors import ServiceError
from consumers.outputs.sinks import ChangeFile
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.shard import Shard, ShardOptions
from consumers.storage.history import History
from consumers.storage.ownership import claim_partition
from tests.support.streams import random_events
from tracker.events.model import EventBatch
from tracker.lifecycle.changes import AS_BEFORE, SEPARATOR, ListedChange, names_in
from tracker.settings import Settings

OPTIONS = ShardOptions(Settings(window=300), history_limit=10_000)
EVENTS = EventBatch.of(random_events(0, 6000, 150, groups=15))


def advance(shard, stop):
    graph = shard.graph("tenant")
    changes = graph.apply(EVENTS[graph.stats.events : stop])
    shard.while_owned(lambda: shard.history.add(changes))()
    shard.position = {"offset": stop}
    return changes


def save(shard):
    return shard.save(shard.copy_state(), shard.position)


def test_a_stalled_former_owner_changes_nothing_of_its_successors(tmp_path):
    former = Shard(claim_partition(tmp_path, 0), OPTIONS, FairLock())
    covered = advance(former, 2000)
    assert save(former)
    advance(former, 3000)
    successor = Shard(claim_partition(tmp_path, 0), OPTIONS, FairLock())
    files = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    former.history.add(advance(former, 4000))  # as if it had been frozen just after its last check
    assert not save(former)
    former.close()
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == files
    assert successor.position == {"offset": 2000}
    assert successor.history.changes("tenant", 0, 10_000) == [listed.change for listed in covered]


def test_retention_bounds_the_history_and_spares_what_recent_times_need():
    shard, short = Shard(None, OPTIONS, FairLock()), History(None, 30)
    for stop in range(500, 6001, 500):
        short.add(advance(shard, stop))
    kept = short.changes("tenant", 0, 10_000)
    assert 30 <= len(kept) <= 33 and kept[0]["seq"] > 100
    for change in kept:
        assert short.rosters_at("tenant", change["ts"]) == shard.history.rosters_at("tenant", change["ts"])
    assert len(short.sizes("tenant", list(range(20_000)))) < 100


def test_a_giants_last_listing_stands_until_it_is_listed_anew():
    def change(seq, kind, size, listings):
        fields = {"seq": seq, "ts": seq + 0.123456789, "graph": "g", "type": kind, "community": 1}
        return ListedChange({**fields, "others": list(listings)[1:], "size": size}, listings)

    history = History(None, 100)
    history.add(
        [
            change(1, "birth", 2, {1: SEPARATOR.join([b"", b"a", b"b", b""])}),
            change(2, "merge", 3, {1: AS_BEFORE, 2: b""}),
        ]
    )
    assert [(each.size, names_in(each.listing)) for each in history.rosters_of("g", 1)] == [
        (2, ["a", "b"]),
        (3, ["a", "b"]),
    ]
    assert history.stays("g", "a") == [(1, 1, 1.123456789, None, None, False)]


def test_a_newer_history_is_refused(tmp_path):
    sqlite3.connect(tmp_path / "history.sqlite").executescript("PRAGMA user_version = 99").connection.close()
    with pytest.raises(ServiceError, match="format version 99"):
        History(tmp_path, 10)


@pytest.mark.parametrize(("before", "kept"), [(b'{"seq":1}\n{"se', b'{"seq":1}\n'), (b"my notes", b"my notes\n")])
def test_a_line_torn_by_a_crash_goes_and_other_text_stays(before, kept, tmp_path):
    (tmp_path / "changes").write_bytes(before)
    file = ChangeFile(tmp_path / "changes", append=True)
    file.write([{"seq": 2}])
    file.close()
    assert (tmp_path / "changes").read_bytes() == kept + b'{"seq":2}\n'
