"""Stray times, real gaps and repeats, through the commands and the service."""

import base64
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.support.disorder import DAY, HOUR, adds_at, edges_between, steady
from tests.support.moves import exported, fed
from tests.support.service import cli, read_lines, summary
from tests.support.topics import WINDOW, edge, eventful_lines, replayed
from tests.support.wrong_times import followed
from tracker import Tracker
from tracker.events.decoding import decode_records
from tracker.events.fields import FieldMapping
from tracker.events.model import EventBatch, Op
from tracker.events.record_mapper import RecordMapper
from tracker.live import LiveGraph
from tracker.settings import Settings
from tracker.timing.look_ahead import with_confirmed_times

LINES = eventful_lines(windows=3)
START, END = (json.loads(LINES[row])["ts"] for row in (0, -1))
HALF, YEAR = len(LINES) // 2, 365 * 86400
STRAYS = [
    edge("first", "b", ts=START + YEAR),
    edge("loop", "loop", ts=END + 23 * 3600),
    edge("no", "edge", op="delete", ts=END + 2 * YEAR),
]
WITH_STRAYS = [STRAYS[0], *LINES[:HALF], *STRAYS[1:], *LINES[HALF:]]
AFTER_A_GAP = [edge(src, dst, ts=END + YEAR) for src, dst in ("ab", "bc", "ca", "ad")]
TO_THE_END = ("--exit-at-end", "--compare-every", "off", "--port", 0)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("clean"), LINES, *WINDOW)


def unguarded_changes(lines):
    tracker = Tracker(window=600)
    tracker.apply(map(json.loads, lines))
    return tracker.changes()


def written(path, lines):
    path.write_bytes(b"\n".join(lines))
    return path


def saved_edges(folder):
    return {frozenset(ends): weight for *ends, weight in Tracker.load(max(folder.glob("checkpoint-*"))).edges()}


@pytest.mark.parametrize("seed", range(10))
def test_a_sorted_file_is_tracked_as_if_there_were_no_guard(seed):
    random = np.random.default_rng(seed)
    batch = EventBatch.of(adds_at(np.cumsum(random.choice([0, 1, HOUR / 3, 9 * HOUR, YEAR / 4], 300)), nodes=5))
    plain, guarded = (LiveGraph(Settings(HOUR, min_size=2)) for _ in range(2))
    guarded.guard_clock()
    cuts = [0, *sorted(random.integers(0, 300, 40)), 300]
    parts = with_confirmed_times(map(batch.__getitem__, map(slice, cuts, cuts[1:])), HOUR, is_final=True)
    assert [change for part in parts for change in guarded.apply(part)] == plain.apply(batch)
    assert guarded.stats() == plain.stats()


@pytest.mark.parametrize("command", ["replay", "detect"])
def test_strays_first_between_and_last_expire_nothing(command, tmp_path, clean):
    last = edge("last", "one", ts=END + YEAR)
    for lines in ([*WITH_STRAYS, last], [*LINES, last]):
        done = cli(command, written(tmp_path / "events.jsonl", lines), *WINDOW, "--json")
        assert (json.loads(done.stdout)["edges"], json.loads(done.stdout)["rejected"]) == (clean[0]["edges"] + 1, {})
        assert "are dated ahead of its clock" in done.stderr


def test_periods_of_event_time_do_not_follow_a_stray(tmp_path):
    events = written(tmp_path / "events.jsonl", WITH_STRAYS)
    flags = ("--compare-every", "700s", "--compare-with", "msc", "--series", tmp_path / "series.csv")
    summary("replay", events, *WINDOW, *flags)
    assert sum(",msc," in row for row in (tmp_path / "series.csv").read_text().splitlines()) == 3


def test_the_last_events_of_a_file_or_a_pipe_move_the_clock(tmp_path):
    events = written(tmp_path / "events.jsonl", LINES + AFTER_A_GAP)
    assert summary("replay", events, *WINDOW, "--changes", tmp_path / "changes")["edges"] == 4
    assert read_lines(tmp_path / "changes") == unguarded_changes(LINES + AFTER_A_GAP)
    assert summary("replay", "-", *WINDOW, stdin=events.read_text())["edges"] == 4


def test_many_late_events_are_logged_once(tmp_path):
    done = cli("replay", written(tmp_path / "events.jsonl", LINES + LINES[:500] * 20), *WINDOW)
    assert done.stderr.count("were late") == 1


def test_the_service_shows_each_event_at_once_and_keeps_its_guard_through_a_kill(topic, follow, tmp_path, clean):
    flags = (*WINDOW, "--state-dir", tmp_path / "state", "--checkpoint-every", "1")
    topic.create().send([*LINES, *AFTER_A_GAP], per_record=100)
    service = follow(*flags)
    service.reaches(len(LINES) + 4)
    assert [service.status()[key] for key in ("held", "ahead", "edges")] == [0, 4, clean[0]["edges"] + 4]
    assert (service.metric("events_held"), service.metric("events_ahead")) == (0, 4)
    assert service.metric("events_rejected_total", reason="stray_time") == 0
    service.until(lambda: topic.committed("community-tracker") == {0: len(topic.records())}, "the checkpoint")
    service.kill()
    topic.send([edge("a", node, ts=END + YEAR + node) for node in range(6)])
    service = follow(*flags)
    service.reaches(len(LINES) + 10)
    assert service.status()["edges"] == 10


def test_a_file_that_ends_on_a_stray_spoils_neither_the_state_nor_the_moves(tmp_path, clean):
    flags = (*WINDOW, "--state-dir", tmp_path / "state", "--moves", tmp_path / "moves", "--output", "-")
    cli("replay", written(tmp_path / "1.jsonl", [*LINES[:HALF], STRAYS[0], STRAYS[0]]), *flags)
    found = cli("replay", written(tmp_path / "2.jsonl", LINES[HALF:]), *flags).stdout
    assert fed(read_lines(tmp_path / "moves")) == exported(found)
    assert exported(found).keys() == exported(clean[1]).keys()


def test_a_stray_holds_back_nothing_behind_it_in_its_partition(topic):
    lines = [edge(number, number + 1, ts=START + number) for number in range(3000)]
    topic.create(partitions=3)
    for partition in range(3):
        own = lines[partition::3]
        topic.send([*own[:100], STRAYS[0], *own[100:]] if partition == 1 else own, partition, per_record=50)
    found = summary("run", *topic.flags, *TO_THE_END, *WINDOW)
    assert (found["rejected"], found["ignored"]["late"], found["edges"]) == ({}, 0, 600)


def test_partitions_with_a_night_subtractions_and_repeats_give_the_plain_sum(topic, tmp_path):
    times = steady(3000, DAY)
    events = adds_at(times + DAY * (np.arange(3000) >= 2500), nodes=30)
    for row in range(2900, 100, -9):
        events.insert(row + 90, events[row]._replace(op=Op.SUBTRACT, id=events[row].id ^ 2))
    topic.create(partitions=2)
    flags = (*topic.flags, *TO_THE_END, "--window", "30h", "--state-dir", tmp_path / "state")
    for part, more in ((events[:2000], ("--fields", "id=key")), (events[1500:], ())):
        for partition in range(2):
            own = [each for each in part if int(each.src[1:]) % 2 == partition]
            topic.send([edge(e.src, e.dst, op=e.op.label, ts=e.ts, key=e.id) for e in own], partition, per_record=30)
        found = summary("run", *flags, *more)
        cli("state", "backup", tmp_path / "backup.zip", "--state-dir", tmp_path / "state")
        cli("state", "restore", tmp_path / "backup.zip", "--state-dir", tmp_path / "state", "--force")
    assert (found["rejected"], found["ignored"]["repeated"]) == ({}, 500)
    assert saved_edges(tmp_path / "state") == edges_between(events, times[-1] + DAY - 30 * HOUR)


def test_a_table_and_produce_drop_repeats_too(topic, tmp_path):
    table = written(tmp_path / "t.csv", b"key,from,to 1,a,b 2,b,c 1,a,b NA,c,d NA,c,d".split())
    assert summary("replay", table, "--fields", "id=key")["total_weight"] == 4
    assert topic.produce(table, "--fields", "id=key")["events"] == 4


def test_each_graph_of_a_group_has_its_own_guard(topic, follow, tmp_path, clean):
    topic.create().send(WITH_STRAYS, key=b"old", per_record=100)
    topic.send([edge("a", node, ts=END + YEAR) for node in range(20)], key=b"new")
    service = follow(*WINDOW, "--group", topic.name, "--state-dir", tmp_path / "state")
    service.reaches(20, graph="new")
    service.reaches(len(WITH_STRAYS), graph="old")
    assert [service.status(graph="old")[key] for key in ("edges", "event_time")] == [clean[0]["edges"], END]


def test_events_that_release_0_2_0_held_back_count(tmp_path):
    """It was made by `replay FILE --window 600 --state-dir DIR --moves FILE`, on a chain of 30 edges, one a second,
    and a triangle an hour later. That run published the triangle's moves, and its checkpoint lacks them."""
    state = shutil.copytree(Path(__file__).parents[2] / "fixtures/version-2/held", tmp_path / "state")
    former_id, moves = (state / "state-id").read_text(), shutil.move(state / "moves.jsonl", tmp_path)
    later = written(tmp_path / "later.jsonl", [edge("x", n, ts=3700 + n) for n in range(10)])
    found = cli("replay", later, "--state-dir", state, "--moves", moves, "--output", "-").stdout
    assert len(saved_edges(state)) == 13 and saved_edges(state)[frozenset("xy")] == 1
    assert fed(read_lines(moves)) == exported(found) and (state / "state-id").read_text() != former_id


GOOD = [edge(f"a{n}", f"b{n}", ts=2 * n, key=n) for n in range(3000)]
WITH_NO_MORE_VOTES = {
    "members": [json.dumps({"members": list("vwxyz"), "ts": YEAR}).encode()],
    "recipients": [edge("v", list(range(10)), ts=YEAR)],
    "repeats": [edge("v", "w", ts=YEAR, key="again")] * 10,
    "self-loops": [edge("v", "v", ts=YEAR)] * 12,
    "absent edges": [edge("v", "w", ts=YEAR), *[edge("v", "x", ts=YEAR, op=op) for op in ("delete", "subtract")] * 6],
}


@pytest.mark.parametrize("strays", WITH_NO_MORE_VOTES)
@pytest.mark.parametrize("place", [0, 1500, 3000])
def test_a_record_has_one_vote_and_what_is_ignored_has_none(strays, place):
    mapper = RecordMapper(FieldMapping.parse("id=key"))
    batch = decode_records([*GOOD[:place], *WITH_NO_MORE_VOTES[strays], *GOOD[place:]], mapper=mapper).batch
    for batches in ([batch], with_confirmed_times([batch[: place + 3], batch[place + 3 :]], HOUR, is_final=True)):
        graph, late = followed(batches)
        graph.catch_up(graph.final_time())
        assert not late and sum(min(ends)[0] == "a" for *ends, _ in graph.edges()) == 1800


@pytest.mark.parametrize("stray", ["v;w;x;y;z,31536000", "v;w,31536000"])
def test_so_has_a_row_of_a_table(stray, tmp_path):
    rows = ["team,time", stray, *(f"a{n};b{n},{2 * n}" for n in range(3000))]
    (tmp_path / "teams.csv").write_text("\n".join(rows))
    found = summary("replay", tmp_path / "teams.csv", "--fields", "members=team,ts=time", "--window", "1h")
    assert 1800 < found["edges"] <= 1810


@pytest.mark.parametrize("place", [0, 500])
def test_a_stray_ends_no_edge_where_there_is_no_window(place, tmp_path):
    lines = [edge(f"a{n}", f"b{n}", ts=n, end=n + DAY) for n in range(1000)]
    lines.insert(place, edge("v", "w", ts=YEAR))
    assert summary("replay", written(tmp_path / "e.jsonl", lines), "--fields", "until=end")["edges"] == 1001


def test_a_leap_is_logged_with_the_edges_that_it_expired(tmp_path):
    done = cli("replay", written(tmp_path / "e.jsonl", [*GOOD[:50], *AFTER_A_GAP * 3]), "--window", "1h")
    assert "has leapt from 1970-01-01T00:01:38Z" in done.stderr and "expired 50 edge(s)" in done.stderr


def test_late_events_can_be_kept_and_replayed(tmp_path):
    events, dead = written(tmp_path / "e.jsonl", [*GOOD, edge("old", ["x", "y"], ts=5, weight=2)]), tmp_path / "dead"
    assert "--dead-letter-file" in cli("replay", events, "--keep-late", status=2).stderr
    found = summary("replay", events, "--window", "1h", "--keep-late", "--dead-letter-file", dead)
    assert (found["rejected"], found["ignored"]["late"]) == ({}, 2)
    assert [(each["reason"], each["origin"]) for each in read_lines(dead)] == [
        ("late", f"event {n}") for n in (3001, 3002)
    ]
    again = written(tmp_path / "again.jsonl", [base64.b64decode(each["raw_base64"]) for each in read_lines(dead)])
    assert summary("replay", again)["total_weight"] == 4
