"""Moves by topic, file and API, through kills and a forgotten node."""

import json
from contextlib import closing

import pytest

from tests.support.moves import compacted, exported, fed, records_of
from tests.support.needs import data_path
from tests.support.service import cli, eventually, read_lines
from tests.support.topics import WINDOW, Topic, edge, eventful_lines, once_each, replayed

EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "segment.ms": "200",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "0",
}


def test_the_topic_the_file_and_the_api_all_give_the_table(topic, follow, tmp_path):
    lines, state, file = eventful_lines(windows=3), ("--state-dir", tmp_path / "state"), tmp_path / "moves"
    half, flags = len(lines) // 2, (*WINDOW, *state, "--moves", file, "--moves-topic", f"{topic.name}-moves")
    topic.create().send(lines[:half], per_record=100)
    service = follow(*flags, "--checkpoint-every", "900")
    service.reaches(half)
    early = service.client.get("/api/v1/export")
    service.kill()
    topic.send(lines[half:], per_record=100)
    service = follow(*flags)
    service.reaches(len(lines))
    table, seq = exported(service.export()), int(early.headers["X-Seq"])
    later = service.get("moves", after=seq, limit=10_000)["moves"]
    assert fed(later, exported(early.text)) == table
    at = json.loads(lines[half])["ts"]
    then = fed(move for move in service.get("moves", limit=10_000)["moves"] if move["ts"] <= at)
    assert (
        exported(service.export(at=at)) == then and service.get(f"nodes/{min(then)}", at=at)["home"] == then[min(then)]
    )
    moved = service.get("flows", to=at + 10**6, **{"from": at})["moved"]
    assert fed(moved, then) == table
    service.stop()
    assert fed(once_each(read_lines(file))) == compacted(topic) == table
    cli("state", "forget", min(table), *state)
    service = follow(*flags)
    service.reaches(len(lines))
    rest = exported(service.export())
    service.stop()
    assert compacted(topic) == rest and min(table) not in rest


@pytest.mark.published
@pytest.mark.parametrize(("name", "times"), [("enron", 10), pytest.param("facebook", 2, marks=pytest.mark.soak)])
def test_a_real_timeline_through_kills_and_compaction(name, times, topic, follow, tmp_path):
    source, window = (name, "--data-dir", data_path("timelines")), ("--window", "90d")
    total = topic.produce(*source)["events"]
    with closing(Topic(topic.address, f"{topic.name}-moves")) as moves:
        moves.create(**EAGER_COMPACTION)
    flags = (*window, "--state-dir", tmp_path / "state", "--checkpoint-every", total // 7)
    flags += ("--moves", tmp_path / "moves", "--moves-topic", moves.name)
    for share in (0.2, 0.45, 0.7):
        service = follow(*flags)
        service.until(lambda service=service, share=share: service.status().get("events", 0) > share * total)
        service.kill()
    service = follow(*flags)
    service.reaches(total)
    table = exported(service.export())
    last = service.status()["last_move"]
    service.until(lambda: service.get("moves", after=last - 1)["moves"], "the history, which waits for the topic")
    for step in range(1, times + 1):
        at = service.get("moves", after=last * step // (times + 1), limit=1)["moves"][0]["ts"]
        until = cli("replay", *source, *window, "--until", at, "--output", "-").stdout
        assert exported(service.export(at=at)) == exported(until)
    service.stop()
    assert fed(once_each(read_lines(tmp_path / "moves"))) == table

    def is_only_the_table():
        moves.send([None], key=b'["another","graph"]')  # the cleaner leaves the open segment alone
        return sum(graph == "default" for graph, *_ in records_of(topic)) == len(table)

    eventually(is_only_the_table, "compaction")
    assert compacted(topic) == table


def test_each_graph_of_a_group_has_its_own_moves_through_a_kill(topic, follow, tmp_path):
    streams = {f"tenant {n}": eventful_lines(n, windows=2, groups=4) for n in range(3)}
    flags = (*WINDOW, "--group", topic.name, "--state-dir", tmp_path / "state", "--checkpoint-every", "700")
    flags += ("--moves-topic", f"{topic.name}-moves", "--kafka-option", "session_timeout_ms=3000")
    topic.create(partitions=2)
    for half in range(2):
        service = follow(*flags)
        for place, (graph, lines) in enumerate(streams.items()):
            stop = (half + 1) * len(lines) // 2
            topic.send(lines[half * len(lines) // 2 : stop], place % 2, graph.encode(), per_record=50)
            service.reaches(stop, graph=graph)
        if half == 0:
            service.kill()
    for graph, lines in streams.items():
        _, communities, _ = replayed(tmp_path, lines, *WINDOW, "--moves", tmp_path / graph)
        expected = [move | {"graph": graph} for move in read_lines(tmp_path / graph)]
        assert service.get("moves", graph=graph, limit=10_000)["moves"] == expected
        eventually(lambda graph=graph, text=communities: compacted(topic, graph) == exported(text))


@pytest.mark.parametrize("is_stray", [False, True])
def test_each_table_is_the_trackers_whatever_becomes_of_a_last_event_far_ahead(is_stray, topic, follow, tmp_path):
    lines = eventful_lines(windows=2)
    half, far = len(lines) // 2, json.loads(lines[-1])["ts"] + 10**6
    flags = (*WINDOW, "--state-dir", tmp_path / "state", "--moves-topic", f"{topic.name}-moves")
    flags += ("--moves", tmp_path / "moves")
    topic.create().send([*lines[:half], edge("far", "ahead", ts=far)], per_record=100)
    follow(*flags, "--exit-at-end").ends(0)
    assert compacted(topic).keys() > {"far", "ahead"}
    later = lines[half:] if is_stray else [edge("far", n, ts=far + n) for n in range(20)]
    topic.send(later, per_record=100)
    service = follow(*flags)
    service.reaches(half + len(later) + 1)
    table, moves = exported(service.export()), service.get("moves", limit=10_000)["moves"]
    service.stop()
    assert compacted(topic) == fed(moves) == fed(read_lines(tmp_path / "moves")) == table
    assert (len(table) > 22) == is_stray
