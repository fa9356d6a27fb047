import json
import socket
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, pairwise
from urllib.parse import quote

import networkx
import pytest

from tests.support.service import Running
from tests.support.topics import WINDOW, edge, eventful_lines
from tracker import Tracker

ODD_IDS = ["a/b/history", "Zoë 名", "50% ?#&+", "line\nbreak", "/", ".."]
END = 1577836800 + 3599
LINES = eventful_lines() + [edge(*pair, ts=END) for pair in combinations(ODD_IDS, 2)]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    (folder / "events.jsonl").write_bytes(b"\n".join(LINES))
    running = Running(folder, "replay", folder / "events.jsonl", "--serve", *WINDOW)
    try:
        running.logged("The replay has ended")
        yield running
        running.stop()
    finally:
        running.kill()


@pytest.fixture(scope="module")
def tracker():
    tracker = Tracker(window=600)
    tracker.apply(map(json.loads, LINES))
    return tracker


def test_status_and_graphs(service, tracker):
    status = service.get("status")
    assert (status["events"], status["edges"], status["lag"]) == (len(LINES), len(tracker.edges()), 0)
    assert [graph["name"] for graph in service.get("graphs")["graphs"]] == ["default"]
    assert "does not hold the graph 'other'" in service.get("status", 404, graph="other")["detail"]


def test_pages_of_communities_and_changes_add_up(service, tracker):
    pages = [service.get("communities", offset=offset, limit=3) for offset in range(0, 30, 3)]
    listed = [(each["id"], each["members"], each["shared"]) for page in pages for each in page["communities"]]
    ranked = sorted(tracker.communities(), key=len, reverse=True)
    assert listed == [(each.id, list(each.members), list(each.shared)) for each in ranked]
    changes, after = [], 0
    while (page := service.get("changes", after=after, limit=7))["changes"]:
        changes, after = changes + page["changes"], page["next"]
    assert changes == tracker.changes()


def test_a_community_is_measured_as_networkx_would(service, tracker):
    graph, community = networkx.Graph(), max(tracker.communities(), key=len)
    graph.add_weighted_edges_from((src, dst, weight ** (1 / 3)) for src, dst, weight in tracker.edges())
    answer = service.get(f"communities/{community.id}")
    at_home = graph.subgraph(set(community) - set(community.shared))
    assert answer["density"] == pytest.approx(networkx.density(graph.subgraph(community)))
    assert answer["conductance"] == pytest.approx(networkx.conductance(graph, community.members, weight="weight"))
    assert at_home.degree(answer["central"][0], "weight") == pytest.approx(
        max(weight for _, weight in at_home.degree(weight="weight"))
    )
    assert sum(each["weight"] for each in answer["neighbours"]) == pytest.approx(
        networkx.cut_size(graph, community.members, weight="weight")
    )


def test_a_node_says_why_it_belongs(service, tracker):
    node = next(member for community in tracker.communities() for member in community.shared)
    answer = service.get(f"nodes/{node}")
    assert answer["communities"] == tracker.communities_of(node)
    assert set(answer["communities"]) <= {tie["community"] for tie in answer["shares"]}
    assert sum(tie["share"] for tie in answer["shares"]) == pytest.approx(1)
    assert {link["kind"] for link in answer["stable_links"]} in ({"core"}, {"quasi"})


@pytest.mark.parametrize("node", ODD_IDS)
def test_any_id_works_in_a_url(service, node):
    assert service.client.get(f"/api/v1/nodes/{quote(node, safe='').replace('.', '%2E')}").json()["id"] == node
    assert service.get("node", id=node)["degree"] == 5
    assert service.get("nodes", q=node.upper())["nodes"][0]["id"] == node


def test_the_past_can_be_asked_for(service, tracker):
    merge = [change for change in tracker.changes() if change["type"] == "merge"][-1]
    kept, (absorbed,) = merge["community"], merge["others"]
    before, after = (
        {each["id"]: each["members"] for each in service.get("communities", at=merge["ts"] + lag)["communities"]}
        for lag in (-1, 0)
    )
    assert absorbed not in after and len(after[kept]) == merge["size"]
    assert service.get(f"communities/{kept}", at=merge["ts"] - 1)["members"] == before[kept]
    service.get(f"communities/{absorbed}", 404)
    history = service.get(f"communities/{absorbed}/history")["history"]
    assert (history[0]["type"], history[-1]) == ("birth", {**merge, "members": []})
    mover = next(node for node in history[-2]["members"] if node in after[kept])
    stays = service.get(f"nodes/{mover}", history=True)["history"]
    (last_there,) = [stay for stay in stays if stay["community"] == absorbed][-1:]
    assert last_there["until_ts"] <= merge["ts"] and kept in [stay["community"] for stay in stays]
    for stay in stays:
        if stay["from_ts"] != stay["until_ts"]:
            assert service.get(f"nodes/{mover}", at=stay["from_ts"])["home"] == stay["community"]
    assert all(one["until_ts"] <= two["from_ts"] for one, two in pairwise(stays))
    assert service.get("communities", at="2019-01-01T00:00:00 01:00")["total"] == 0


@pytest.mark.parametrize(
    ("route", "status"),
    {
        "communities?limit=0": 422,
        "communities?at=then": 422,
        "status?at=2020-01-01": 422,
        "flows?from=2020-01-02&to=2020-01-01": 422,
        f"communities/{2**70}": 422,
        "communities/999999": 404,
        "communities/999999/history": 404,
        f"changes?after={2**70}": 422,
        "nodes/nobody?history=true": 404,
        "nodes/%FF": 404,
        "export?format=xml": 422,
    }.items(),
)
def test_a_wrong_request_is_refused_in_words(service, route, status):
    response = service.client.get(f"/api/v1/{route}")
    assert response.status_code == status and response.json()["detail"]


def test_openapi_describes_the_routes(service):
    routes = {
        "status",
        "communities",
        "communities/{id}",
        "nodes/{id}",
        "changes",
        "comparison",
        "export",
        "graphs",
    }
    assert {f"/api/v1/{route}" for route in routes} <= service.get("/openapi.json")["paths"].keys()


def test_a_token_guards_all_but_the_health_routes(serve):
    client = serve("demo", "--compare-every", "off", COMMUNITY_TRACKER_TOKEN="sésame").client
    for route in ("/", "/metrics", "/openapi.json", "/api/v1/status", "/dashboard/story"):
        assert client.get(route).status_code == client.get(route, auth=("sésame", "wrong")).status_code == 401
    assert client.get("/healthz").status_code == 200 and client.get("/readyz").status_code != 401
    assert client.get("/metrics", headers={"Authorization": "Bearer sésame".encode()}).status_code == 200
    assert client.get("/", auth=("anyone", "sésame")).status_code == 200


@pytest.mark.slow
def test_the_stream_goes_on_past_many_readers_and_ones_that_never_read(serve):
    service = serve("demo", "--speed", "max", "--compare-every", "off")
    service.until(lambda: service.status().get("events"))
    stalled = [socket.create_connection(("127.0.0.1", int(service.url.rpartition(":")[2]))) for _ in range(30)]
    for connection in stalled:
        connection.sendall(b"GET /api/v1/export HTTP/1.1\r\nHost: x\r\n\r\nGET /metr")
    before = service.status()["events"]
    with ThreadPoolExecutor(16) as readers:
        routes = ["/metrics", "/dashboard/story", "/api/v1/communities", "/api/v1/changes"] * 10
        assert {response.status_code for response in readers.map(service.client.get, routes)} == {200}
    service.until(lambda: service.status()["events"] > before + 200_000)
    service.stop()
    for connection in stalled:
        connection.close()


def test_names_and_labels_are_those_of_the_time_asked_for(serve, tmp_path):
    days = {"2024-01-01": ["a1", "a2", "a3", "a4"], "2024-01-05": ["a1", "a2", "b1", "b2", "b3", "b4"]}
    rows = [f"{a},{b},{day}" for day, group in days.items() for a, b in combinations(group, 2)]
    (tmp_path / "met.csv").write_text("\n".join(["src,dst,ts", *rows]))
    people = [f"{kind}{n},<i>Pupil</i> {kind.upper()}-{n},{kind * 2}" for kind in "abcd" for n in range(1, 5)]
    (tmp_path / "nodes.csv").write_text("\n".join(["id,name,class", *people]))
    service = serve("replay", tmp_path / "met.csv", "--window", "3d", "--nodes", tmp_path / "nodes.csv", "--serve")
    service.logged("The replay has ended")
    (then,), (now,) = (service.get("communities", **at)["communities"] for at in ({"at": "2024-01-02"}, {}))
    assert (then["label"], now["label"]) == ("aa (100%)", "bb (67%)")
    assert service.get(f"communities/{now['id']}")["label"] == now["label"]
    described = {"id": "a4", "name": "<i>Pupil</i> A-4", "attributes": {"class": "aa"}}
    assert service.get("nodes", q="</i> a-4")["nodes"] == [described | {"home": None, "degree": 0}]
    assert service.get("nodes", q="a-4", at="2024-01-02")["nodes"] == [described | {"home": then["id"]}]
    assert described.items() <= service.get("nodes/a4", at="2024-01-02").items()
    assert [each["id"] for each in service.get("nodes", q="b-2")["nodes"]] == ["b2"]
    assert service.get("nodes/b2")["name"] == "<i>Pupil</i> B-2"
