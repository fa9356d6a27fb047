"""PATCH of a group's name and tags."""

import pytest

from tests.support.graphs import clique
from tests.support.service import Running

ROUTE = "/api/v1/communities/1"
JSON = {"content-type": "application/json"}


def served(folder, *flags):
    (folder / "edges.csv").write_text("".join(f"{a},{b}\n" for a, b in clique("abcdef") + clique("vwxyz")))
    service = Running(folder, "replay", folder / "edges.csv", "--serve", "--at-once", "--levels", *flags)
    service.logged("has ended")
    return service


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    yield (running := served(tmp_path_factory.mktemp("editing"), "--editable"))
    running.kill()


def test_it_is_off_unless_asked_for(tmp_path):
    service = served(tmp_path)
    answer = service.client.patch(ROUTE, json={"name": "x"})
    service.kill()
    assert answer.status_code == 403 and "--editable" in answer.text


@pytest.mark.parametrize("level", ["circle", "community", "region"])
def test_what_is_left_out_stays_and_every_reader_sees_it(level, service):
    def edited(**fields):
        return service.client.patch(ROUTE, json=fields, params={"level": level}, headers={"origin": service.url}).json()

    edited(name="<b>A</b>")
    assert edited(tags=["x"]) == {"id": 1, "name": "<b>A</b>", "tags": ["x"]}
    assert service.get("communities/1", level=level)["name"] == "<b>A</b>" and "<b>A</b>" in service.export(level=level)
    assert [each["id"] for each in service.get("communities", level=level, where="tags == 'x'")["communities"]] == [1]
    assert edited(name=None, tags=None) == {"id": 1, "name": None, "tags": []}


@pytest.mark.parametrize(
    ("status", "headers", "body"),
    [
        (403, JSON | {"origin": "http://other.example"}, '{"name": "x"}'),
        (403, JSON | {"origin": "null"}, '{"name": "x"}'),
        (403, JSON | {"sec-fetch-site": "same-site"}, '{"name": "x"}'),
        (415, {"content-type": "text/plain"}, '{"name": "x"}'),
        (415, {}, '{"name": "x"}'),
        (413, JSON, '{"name": "x"}' + " " * 40_000),
        *((422, JSON, body) for body in ("", "[]", "[" * 9000, '{"size": 1}', '{"name": 1}', '{"name": "\\u0000"}')),
        (422, JSON, '{"name": "x", "tags": "y"}'),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_changes_nothing(status, headers, body, service):
    assert service.client.patch(ROUTE, content=body, headers=headers).status_code == status
    assert service.get("communities/1")["name"] is None


def test_an_unknown_group(service):
    assert service.client.patch("/api/v1/communities/99", json={"name": "x"}).status_code == 404
