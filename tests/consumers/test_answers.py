"""Ranking, watching and alerts through the command and the API."""

import csv
import io
import json
import random
from itertools import combinations

import pytest

from tests.support.service import cli, read_lines
from tests.support.topics import edge, once_each

RING = ("--alert", "ring: size >= 5 and tightness >= 2")
HOSTILE = "x' OR 1=1 -- <b>"


def clique(name, size, ts):
    return [edge(f"{name}{a}", f"{name}{b}", ts=ts) for a, b in combinations(range(size), 2)]


@pytest.fixture
def events(tmp_path):
    stars = [edge(f"hub{n % 20}", f"leaf{n}", ts=n) for n in range(300)]
    lines = [*stars, *clique("r", 7, 400), *clique("s", 4, 500), edge("s0", HOSTILE, ts=600)]
    (tmp_path / "events.jsonl").write_bytes(b"\n".join(lines))
    return tmp_path / "events.jsonl"


def test_groups_are_ranked_filtered_and_paged(events, serve):
    service = serve("replay", events, "--serve", "--levels", *RING)
    service.logged("The replay has ended")
    for level in ("circle", "community", "region"):
        page = service.get("communities", level=level, sort="tightness", limit=2)
        assert [(each["tightness"], each["size"]) for each in page["communities"]] == [(3, 7), (1.4, 5)]
    assert service.get("communities", sort="size:asc", offset=1, limit=1)["communities"][0]["size"] == 7
    assert service.get("communities", where="tightness < 1 and size >= 16")["total"] == 20
    assert HOSTILE in service.get("communities", node=HOSTILE)["communities"][0]["members"]
    assert "character 9" in service.get("communities", 422, where="size >= big")["detail"]
    assert "tightness" in service.get("communities", 422, sort="colour")["detail"]
    assert service.client.get("/api/v1/communities?srot=size").headers["X-Ignored"] == "srot"
    assert [each["size"] for each in service.get("changes", node="r0", where="type == 'birth'")["changes"]] == [7]
    (move,) = service.get("moves", where="node == '{}'".format(HOSTILE.replace("'", "''")))["moves"]
    later = service.get("communities", updated_after=page["version"] - 1)
    assert ([each["id"] for each in later["communities"]], later["dead"]) == ([move["to"]], [])
    assert "cursor" in service.get("communities", 410, updated_after=page["version"] + 1)["detail"]
    assert "/api/v1/alerts" in service.get("/openapi.json")["paths"]
    (alert,) = service.get("alerts")["alerts"]
    assert (alert["ts"], alert["alert"], service.metric("alerts_total", rule="ring")) == (400, "ring", 1)
    assert service.get("alerts", node="hub1")["alerts"] == service.get("alerts", after=1)["alerts"] == []


def test_the_output_is_ranked(events):
    ranked = cli("replay", events, "--output", "-", "--sort", "tightness", "--top", 2).stdout
    assert [json.loads(line)["tightness"] for line in ranked.splitlines()] == [3, 1.4]
    cli("replay", events, "--output", events.with_name("top.csv"), "--sort", "tightness", "--top", 1)
    rows = list(csv.DictReader(io.StringIO(events.with_name("top.csv").read_text())))
    assert {(row["node"][0], float(row["tightness"])) for row in rows} == {("r", 3)}
    assert "character 8" in cli("replay", events, "--alert", "big: size > > 3", status=2).stderr


def test_the_watch_list_is_read_again(topic, follow, tmp_path):
    (tmp_path / "watched").write_text("nobody\n")
    topic.create().send(clique("r", 6, 1) + clique("s", 6, 2))
    service = follow("--watch", tmp_path / "watched", "--alert", "near: watched >= 1 and size <= 50")
    service.reaches(30)
    assert service.get("communities", where="watched >= 1")["total"] == 0
    (tmp_path / "watched").write_text("nobody\ns3\n")
    (alert,) = service.until(lambda: service.get("alerts")["alerts"])
    assert alert["members"] == [f"s{n}" for n in range(6)]
    assert {move["node"] for move in service.get("moves", where="watched == 1")["moves"]} == {"s3"}


def test_alerts_come_through_ten_kills_as_from_an_unbroken_run(topic, follow, tmp_path):
    chance = random.Random(0)
    lines = [line for n in range(200) for line in clique(f"r{n}.", chance.randint(3, 8), 10 * n)]
    (tmp_path / "all.jsonl").write_bytes(b"\n".join(lines))
    rules = (*RING, "--alert", "small: size == 3 and age == 0", "--window", 300, "--levels")
    cli("replay", tmp_path / "all.jsonl", *rules, "--alerts", tmp_path / "unbroken")
    flags = (*rules, "--state-dir", tmp_path / "state", "--checkpoint-every", 400, "--alerts", tmp_path / "alerts")
    topic.create()
    for part in range(11):
        topic.send(lines[len(lines) * part // 11 : len(lines) * (part + 1) // 11], per_record=50)
        service = follow(*flags, "--alerts-topic", f"{topic.name}-alerts")
        service.reaches(len(lines) * (part + 1) // 11)
        if part < 10:
            service.kill()
    served = service.get("alerts", limit=10_000)["alerts"]
    service.stop()
    published = [json.loads(record.value) for record in topic.records(f"{topic.name}-alerts")]
    assert once_each(read_lines(tmp_path / "alerts")) == once_each(published) == served
    assert served == read_lines(tmp_path / "unbroken") and len(served) > 200


def test_a_kill_before_the_first_checkpoint_repeats_the_alerts_unless_the_rule_is_another(topic, follow, tmp_path):
    topic.create().send(clique("r", 6, 1) + clique("s", 8, 2))
    runs = []
    for rule in (RING[1], RING[1], "large: size >= 7"):
        service = follow("--alert", rule, "--state-dir", tmp_path / "state", "--checkpoint-every", "off")
        service.reaches(43)
        runs.append((service.until(lambda run=service: run.get("alerts")["alerts"]), service.status()["state_id"]))
        service.kill()
    assert runs[0] == runs[1] and len(runs[0][0]) == 2
    assert runs[2][1] != runs[0][1] and [alert["alert"] for alert in runs[2][0]] == ["large"]
