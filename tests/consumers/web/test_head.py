import re
import socket

import pytest

from tests.support.service import Running
from tests.support.topics import WINDOW, eventful_lines

TOKEN = {"Authorization": "Bearer secret"}
AT = "at=2020-01-01T00:10:00"
# Their length differs from one moment to the next.
CHANGING = ("/metrics", "/api/v1/comparison")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("head")
    (folder / "events.jsonl").write_bytes(b"\n".join(eventful_lines(windows=2)))
    running = Running(folder, "replay", folder / "events.jsonl", "--serve", "--token", "secret", *WINDOW)
    try:
        running.logged("The replay has ended")
        yield running
        running.stop()
    finally:
        running.kill()


@pytest.mark.parametrize("headers", [TOKEN, {}], ids=["with the token", "without"])
def test_every_route_answers_head_as_it_does_get(service, headers):
    listed = [
        re.sub(r"\{.*?\}", "1", path) for path in service.client.get("/openapi.json", headers=TOKEN).json()["paths"]
    ]
    exports = [f"/api/v1/export?{query}" for query in ("format=csv", AT, "at=never", "level=circle", "graph=other")]
    statuses = set()
    for route in [*listed, *exports, "/", "/openapi.json", "/dashboard/story", "/api/v1/status?typo=1", "/nowhere"]:
        head, get = (service.client.request(method, route, headers=headers) for method in ("HEAD", "GET"))
        unlike = {"date"} | ({"content-length"} if route in CHANGING else set())
        if "export" in route and get.status_code == 200:  # it is not written just to be measured
            assert "content-length" not in head.headers
            unlike |= {"content-length", "transfer-encoding"}
        found, expected = ([pair for pair in each.headers.items() if pair[0] not in unlike] for each in (head, get))
        assert (head.status_code, found) == (get.status_code, expected), route
        statuses.add(head.status_code)
    assert statuses >= ({200, 404, 422} if headers else {200, 401})


@pytest.mark.parametrize("route", ["/healthz", "/", "/api/v1/export", "/nowhere"])
def test_no_body_follows(service, route):
    request = f"HEAD {route} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer secret\r\nConnection: close\r\n\r\n"
    with socket.create_connection(("127.0.0.1", service.client.base_url.port)) as connection:
        connection.sendall(request.encode())
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert (int(head.split()[1]), body) == (404 if route == "/nowhere" else 200, b"")


def test_other_methods_are_still_refused(service):
    assert service.client.post("/healthz").status_code == 405
