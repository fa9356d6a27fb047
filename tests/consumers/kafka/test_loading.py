"""run --at-once, and names that are given to a running service."""

import json
import sys

import pytest

from tests.support.graphs import clique
from tests.support.moves import exported, fed
from tests.support.service import cli, read_lines
from tests.support.topics import QUICK_TO_NOTICE, edge, eventful_lines, once_each, replayed

LINES = [line for line in eventful_lines(windows=4) if b'"op"' not in line or b'"add"' in line]
FIRST, LATER = LINES[: len(LINES) // 2], LINES[len(LINES) // 2 :]
# It waits where the load is complete, and the communities are still to be found.
STUCK = """
import logging, time, consumers.cli, consumers.pipeline.batches as batches
batches.Batches.end = lambda *_, **__: (logging.warning("Stuck."), time.sleep(600))
consumers.cli.main()
"""


def ring(name):
    return [edge(f"{name}{a}", f"{name}{b}") for a, b in clique(range(8))]


@pytest.mark.parametrize("mode", ["one partition", "three", "a group"])
def test_a_crash_in_the_middle_gives_the_same_result(mode, topic, follow, tmp_path):
    count = 3 if mode == "three" else 1
    topic.create(count)
    for number in range(count):
        topic.send(FIRST[number::count], number, per_record=50)
    flags = ("--at-once", "--state-dir", tmp_path / "state", "--moves", tmp_path / "moves.jsonl", "--editable")
    flags += ("--group", topic.name, *QUICK_TO_NOTICE) * (mode == "a group")
    service = follow(*flags, launcher=[sys.executable, "-c", STUCK])
    service.logged("Stuck")
    assert not service.is_ready() and service.get("communities")["total"] == 0 and service.metric("edges") is not None
    service.get("communities", 503, sort="size")
    service.kill()
    topic.send(LATER, per_record=50)
    service = follow(*flags)
    service.reaches(len(LINES), graph="default")
    found = service.export()
    service.stop()
    replayed(tmp_path, FIRST, "--at-once", "--state-dir", tmp_path / "other")
    assert found == replayed(tmp_path, LATER, "--state-dir", tmp_path / "other")[1]
    assert fed(once_each(read_lines(tmp_path / "moves.jsonl"))) == exported(found)


def test_groups_start_a_state_and_are_passed_over_afterwards(topic, follow, tmp_path):
    topic.create().send(ring("a") + ring("b"))
    (groups := tmp_path / "groups.csv").write_text("".join(f"a{n},500\nb{n},Berlin\n" for n in range(8)))
    for _ in range(2):
        service = follow("--groups", groups, "--state-dir", tmp_path / "state")
        service.until(service.is_ready)
        service.reaches(56)
        service.until(lambda service=service: service.get("communities")["total"])
        assert {each["id"]: each["name"] for each in service.get("communities")["communities"]} == {
            500: None,
            501: "Berlin",
        }
        service.stop()
        groups.unlink(missing_ok=True)


def test_an_empty_topic_is_followed_as_usual(topic, follow):
    topic.create(2)
    service = follow("--at-once")
    service.until(service.is_ready)
    topic.send(ring("a"))
    service.until(lambda: service.status()["communities"] == 1 and service.status()["events"] == 28)


def name_of(service, node):
    return service.get("communities", node=node, graph="default")["communities"][0]["name"]


def give_name(service, node, name):
    id = service.get(f"nodes/{node}", graph="default")["home"]
    assert service.client.patch(f"/api/v1/communities/{id}", json={"name": name}).status_code == 200


@pytest.mark.parametrize("is_group", [False, True])
def test_names_outlast_a_crash_a_handover_and_a_restore(is_group, topic, follow, tmp_path):
    topic.create().send(ring("a"))
    state = ("--state-dir", tmp_path / "state")
    flags = (*state, "--editable", "--checkpoint-every", "off", *("--group", topic.name, *QUICK_TO_NOTICE) * is_group)
    service = follow(*flags)
    service.reaches(28, graph="default")
    give_name(service, "a0", "saved")
    service.stop()
    service = follow(*flags)
    topic.send(ring("b"))
    service.reaches(56, graph="default")
    give_name(service, "b0", "born since")
    cli("state", "backup", tmp_path / "backup.zip", *state)
    for is_restored in (False, True):
        service.kill()
        if is_restored:
            cli("state", "restore", tmp_path / "backup.zip", *state, "--force")
        service = follow(*flags)
        service.reaches(56, graph="default")
        assert [name_of(service, node) for node in ("a0", "b0")] == ["saved", "born since"]


def test_a_name_does_not_pass_to_a_stranger_who_gets_its_id(topic, follow, tmp_path):
    topic.create().send(ring("a") + ring("b"))
    flags = ("--state-dir", tmp_path / "state", "--editable", "--checkpoint-every", "off")
    service = follow(*flags)
    service.reaches(56)
    give_name(service, "a0", "of a")
    service.kill()
    service = follow(*flags, "--where", "src > 'b'")
    service.logged("id is now")
    service.until(lambda: service.status()["edges"] == 28)
    assert [json.loads(line).get("name") for line in service.export().splitlines()] == [None]
