"""Circles and regions, as the commands, the service and Python give them."""

import csv
import json

import networkx
import pyarrow.parquet
import pytest

from tests.support.prometheus import promtool
from tests.support.service import cli, read_lines, summary
from tests.support.three_scales import ThreeScales
from tracker import Tracker, detect
from tracker.events.encoding import encode_lines
from tracker.settings import LEVELS

PLANTED = ThreeScales(regions=5, members=16, links=(10, 7, 1.5, 0.3))
LINES = encode_lines(PLANTED.events(0))[0].splitlines()


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    path = tmp_path_factory.mktemp("levels") / "events.jsonl"
    path.write_bytes(b"\n".join(LINES))
    return path


@pytest.fixture(scope="module")
def tracker():
    tracker = Tracker(max_size=20)
    tracker.apply(map(json.loads, LINES))
    return tracker


def records(communities):
    return [json.loads(json.dumps(vars(each))) for each in communities]


def test_python_gives_each_level_in_every_shape(tracker):
    graph = tracker.to_networkx()
    for level in LEVELS:
        found, table = tracker.communities(level=level), tracker.memberships(level=level)
        assert set(zip(table["community"], table["parent"], strict=True)) == {(each.id, each.parent) for each in found}
        for node, home in ((node, each.id) for each in found for node in set(each) - set(each.shared)):
            assert tracker.communities_of(node, level=level)[0] == graph.nodes[node][level] == home
    assert tracker.communities_of("nobody", level="circle") == []


def test_without_levels_nothing_has_a_parent_and_asking_is_an_error():
    tracker = Tracker()
    tracker.add("a", "b")
    (community,) = tracker.communities()
    assert community.parent is None and "parent" not in vars(community) | tracker.memberships()
    for ask in (lambda: tracker.communities(level="region"), lambda: tracker.communities_of("a", level="circle")):
        with pytest.raises(ValueError, match="levels=True"):
            ask()
    with pytest.raises(ValueError, match="circle, community, region"):
        tracker.communities(level="town")
    with pytest.raises(ValueError, match="max_size"):
        Tracker(max_size=1)


@pytest.mark.parametrize("level", LEVELS)
def test_output_holds_the_level_that_is_asked_for(level, events, tracker, tmp_path):
    ended = summary("replay", events, "--level", level, "--max-size", "20", "--output", tmp_path / "found.jsonl")
    assert read_lines(tmp_path / "found.jsonl") == records(tracker.communities(level=level))
    assert [ended["circles"], ended["regions"]] == [len(tracker.communities(level=each)) for each in LEVELS[::2]]


@pytest.mark.slow
def test_tables_and_graph_files_have_the_parent(events, tracker, tmp_path):
    for ending in ("csv", "parquet", "graphml"):
        cli("replay", events, "--level", "circle", "--max-size", "20", "--output", tmp_path / f"found.{ending}")
    table = tracker.memberships(level="circle")
    assert pyarrow.parquet.read_table(tmp_path / "found.parquet").to_pydict() == table
    assert [int(row["parent"]) for row in csv.DictReader((tmp_path / "found.csv").read_text().splitlines())] == table[
        "parent"
    ]
    parents = networkx.get_node_attributes(networkx.read_graphml(tmp_path / "found.graphml"), "parent")
    assert parents == dict(zip(table["node"], table["parent"], strict=True))


def test_detect_gives_levels_whose_parents_are_the_ids_of_the_level_above(events, tracker, tmp_path):
    graph = networkx.Graph([(src, dst) for src, dst, _ in tracker.edges()])
    graph.add_node("alone")
    found = {level: {each.id: each for each in detect(graph, level=level, max_size=20)} for level in LEVELS}
    assert [each.members for each in found["community"].values()] == [each.members for each in detect(graph)]
    planted = [{int(node) // 256 for node in each} for each in found["region"].values() if "alone" not in each]
    assert len(planted) <= PLANTED.regions + 2 and set(map(len, planted)) == {1}
    assert max(map(len, found["circle"].values())) <= 20
    for level, above in (("circle", "community"), ("community", "region")):
        assert all(set(each) - set(each.shared) <= set(found[above][each.parent]) for each in found[level].values())
    cli("detect", events, "--algorithm", "amsc", "--level", "region", "--output", tmp_path / "found.jsonl")
    regions = [set(each) for each in detect(graph, level="region") if "alone" not in each]
    assert [set(each["members"]) for each in read_lines(tmp_path / "found.jsonl")] == regions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("replay", "--level", "town"), "circle, community, region"),
        (("replay", "--max-size", "1"), "from 2 up"),
        (("replay", "--no-levels", "--max-size", "9"), "need the levels"),
        (("detect", "--algorithm", "doc", "--levels"), "only amsc"),
    ],
)
def test_wrong_usage_is_refused(arguments, message, events):
    assert message in " ".join(cli(*arguments, events, status=2).stderr.replace("│", "").split())


def test_the_api_and_the_metrics(serve, events, tracker):
    service = serve("replay", events, "--max-size", "20", "--serve")
    service.logged("The replay has ended")
    for level in LEVELS:
        found = tracker.communities(level=level)
        assert list(map(json.loads, service.export(level=level).splitlines())) == records(found)
        listed = service.get("communities", level=level, limit=1000)["communities"]
        assert {each["id"]: (each["members"], each["parent"]) for each in listed} == {
            each.id: (list(each), each.parent) for each in found
        }
        assert service.get(f"communities/{found[0].id}", level=level)["members"] == list(found[0])
        home = tracker.communities_of("77", level=level)[0]
        assert service.get("nodes/77", level=level)["home"] == service.get("nodes/77").get(level, home) == home
        assert service.get("nodes", q="77", level=level)["nodes"][0]["home"] == home
        assert service.metric("level_groups", level=level) == len(found)
        largest = max(len(each) - len(each.shared) for each in found)
        service.until(lambda level=level, size=largest: service.metric("level_largest_size", level=level) == size)
    node = service.get("nodes/77")
    inside = service.get("communities", level="circle", parent=node["home"])["communities"]
    assert node["circle"] in [each["id"] for each in inside] and {each["parent"] for each in inside} == {node["home"]}
    assert service.status()["settings"]["levels"] is True and service.status()["regions"] == PLANTED.regions
    assert promtool("check", "metrics", stdin=service.client.get("/metrics").text) == ""
    for route in ("communities?at=1", "export?at=1", "nodes/77?history=true", "changes?after=0", "moves?after=0"):
        assert service.client.get(f"/api/v1/{route}&level=circle").status_code == 422


def test_a_service_without_levels_says_how_to_get_them(serve, events):
    service = serve("replay", events, "--serve")
    service.logged("The replay has ended")
    assert "--levels" in service.get("communities", 422, level="region")["detail"]
    assert "parent" not in service.export() + service.client.get("/api/v1/communities").text
    assert (service.metric("level_groups"), service.status()["circles"]) == (None, None)


def test_levels_go_on_through_a_kill_and_can_be_changed(topic, follow, tracker, tmp_path):
    state, half = ("--state-dir", tmp_path / "state", "--checkpoint-every", "2500"), len(LINES) // 2
    topic.create().send(LINES[:half], per_record=100)
    service = follow(*state, "--max-size", "20")
    service.reaches(half)
    service.until(lambda: list((tmp_path / "state").glob("checkpoint-*")))
    service.kill()
    topic.send(LINES[half:], per_record=100)
    service = follow(*state)
    service.reaches(len(LINES))
    for level in LEVELS:
        assert list(map(json.loads, service.export(level=level).splitlines())) == records(
            tracker.communities(level=level)
        )
    service.stop()
    again = ("run", *topic.flags, *state, "--exit-at-end", "--port", "0", "--compare-every", "off", "--output", "-")
    assert "--levels, --max-size 20, and this run has no --levels" in cli(*again, "--no-levels", status=1).stderr
    circles = cli(*again, "--reconfigure", "--max-size", "5", "--level", "circle").stdout.splitlines()
    assert max(len(json.loads(line)["members"]) for line in circles) == 5
    assert "parent" not in cli(*again, "--reconfigure", "--no-levels").stdout
