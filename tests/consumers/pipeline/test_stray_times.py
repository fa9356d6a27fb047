"""Stray times and real gaps, through the commands and the service."""

import base64
import json

import pytest

from tests.support.service import cli, read_lines, summary
from tests.support.topics import WINDOW, edge, eventful_lines, once_each, replayed
from tracker import Tracker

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


def test_a_replay_loses_only_the_strays_and_keeps_them_as_dead_letters(tmp_path, clean):
    found, *results = replayed(tmp_path, WITH_STRAYS, *WINDOW, "--dead-letter-file", tmp_path / "dead")
    assert results == list(clean[1:])
    assert (found["rejected"], found["ignored"]) == ({"stray_time": 3}, clean[0]["ignored"])
    letters = [json.loads(base64.b64decode(letter["raw_base64"])) for letter in read_lines(tmp_path / "dead")]
    assert [(each["src"], each["ts"]) for each in letters] == [(e["src"], e["ts"]) for e in map(json.loads, STRAYS)]


def test_detect_sees_the_graph_without_them(tmp_path, clean):
    found = summary("detect", written(tmp_path / "events.jsonl", WITH_STRAYS), *WINDOW)
    assert (found["edges"], found["rejected"]) == (clean[0]["edges"], {"stray_time": 3})


def test_periods_of_event_time_do_not_follow_a_stray(tmp_path):
    events = written(tmp_path / "events.jsonl", WITH_STRAYS)
    flags = ("--compare-every", "700s", "--compare-with", "msc", "--series", tmp_path / "series.csv")
    assert summary("replay", events, *WINDOW, *flags)["rejected"] == {"stray_time": 3}
    assert sum(",msc," in row for row in (tmp_path / "series.csv").read_text().splitlines()) == 3


def test_the_last_events_of_a_file_count_with_a_warning(tmp_path):
    events = written(tmp_path / "events.jsonl", LINES + AFTER_A_GAP)
    done = cli("replay", events, *WINDOW, "--json", "--changes", tmp_path / "changes")
    assert json.loads(done.stdout)["edges"] == 4
    assert read_lines(tmp_path / "changes") == unguarded_changes(LINES + AFTER_A_GAP)
    assert "Too few events came after them" in done.stderr


def test_many_late_events_are_logged_once(tmp_path):
    done = cli("replay", written(tmp_path / "events.jsonl", LINES + LINES[:500] * 20), *WINDOW)
    assert done.stderr.count("were late") == 1


def test_the_service_shows_what_it_holds_and_keeps_it_through_a_kill(topic, follow, tmp_path, clean):
    flags = (*WINDOW, "--state-dir", tmp_path / "state", "--checkpoint-every", "1", "--changes", tmp_path / "changes")
    topic.create().send(LINES[:2])
    service = follow(*flags)
    service.reaches(2)
    assert service.get(f"nodes/{json.loads(LINES[0])['src']}")["degree"] > 0
    topic.send(LINES[2:HALF], per_record=100)
    topic.send([edge("without", "ts"), LINES[HALF]])
    service.until(lambda: service.status()["held"] == 2 and service.status()["lag"] == 0)
    assert (service.metric("events_held"), service.status()["events"]) == (2, HALF)
    service.until(lambda: topic.committed("community-tracker") == {0: len(topic.records())}, "the checkpoint")
    service.kill()
    topic.send(LINES[HALF + 1 :], per_record=100)
    service = follow(*flags)
    service.reaches(len(LINES))
    assert (service.export(), service.metric("events_rejected_total", reason="stray_time")) == (clean[1], 1)
    service.stop()
    assert once_each(read_lines(tmp_path / "changes")) == clean[2]


def run_to_the_end(topic, folder):
    flags = ("--state-dir", folder / "state", "--changes", folder / "changes", "--output", folder / "found.jsonl")
    return cli("run", *topic.flags, *WINDOW, *flags, "--exit-at-end", "--compare-every", "off", "--port", 0, "--json")


def test_a_run_that_ends_after_a_gap_counts_all_and_the_next_repeats_no_change(topic, tmp_path):
    later = [edge("a", node, ts=END + YEAR + node) for node in range(20)]
    topic.create().send(LINES + AFTER_A_GAP, per_record=100)
    assert json.loads(run_to_the_end(topic, tmp_path).stdout)["edges"] == 4
    assert read_lines(tmp_path / "changes") == unguarded_changes(LINES + AFTER_A_GAP)
    topic.send(later)
    assert json.loads(run_to_the_end(topic, tmp_path).stdout)["edges"] == 24
    assert read_lines(tmp_path / "changes") == unguarded_changes(LINES + AFTER_A_GAP + later)


def test_a_run_that_ends_on_a_stray_does_not_spoil_the_state(topic, tmp_path, clean):
    topic.create().send([*LINES[:HALF], STRAYS[0]], per_record=100)
    run_to_the_end(topic, tmp_path)
    topic.send(LINES[HALF:], per_record=100)
    assert "ended on a stray time" in run_to_the_end(topic, tmp_path).stderr
    assert (tmp_path / "found.jsonl").read_text() == clean[1]


def test_a_stray_holds_back_nothing_behind_it_in_its_partition(topic):
    lines = [edge(number, number + 1, ts=START + number) for number in range(3000)]
    topic.create(partitions=3)
    for partition in range(3):
        own = lines[partition::3]
        topic.send([*own[:100], STRAYS[0], *own[100:]] if partition == 1 else own, partition, per_record=50)
    found = summary(
        "run", "--bootstrap-servers", topic.address, "--topic", topic.name, "--port", 0, "--exit-at-end", *WINDOW
    )
    assert (found["rejected"], found["ignored"]["late"], found["edges"]) == ({"stray_time": 1}, 0, 600)


def test_each_graph_of_a_group_has_its_own_guard(topic, follow, tmp_path, clean):
    topic.create().send(WITH_STRAYS, key=b"old", per_record=100)
    topic.send([edge("a", node, ts=END + YEAR) for node in range(20)], key=b"new")
    service = follow(*WINDOW, "--group", topic.name, "--state-dir", tmp_path / "state")
    service.reaches(20, graph="new")
    service.reaches(len(LINES), graph="old")
    assert (service.export(graph="old"), service.status(graph="old")["rejected"]) == (clean[1], {"stray_time": 3})
