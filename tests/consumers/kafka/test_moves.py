"""Moves by topic, file and API, through kills and a forgotten node."""

import json

from tests.support.moves import exported, fed
from tests.support.service import cli, read_lines
from tests.support.topics import WINDOW, eventful_lines, once_each


def compacted(topic):
    last = {record.key: record.value for record in topic.records(f"{topic.name}-moves")}
    return {json.loads(key)[1]: json.loads(value)["to"] for key, value in last.items() if value}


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
