import pytest


@pytest.fixture
def start(serve):
    return lambda *flags, **variables: serve("demo", "--limit", 100_000, "--compare-every", "off", *flags, **variables)


def answer(service, host, route="/api/v1/graphs", **headers):
    return service.client.get(route, headers={"Host": host, **headers})


def test_without_a_token_only_the_machines_own_names_are_answered(start):
    service = start(COMMUNITY_TRACKER_TOKEN="")
    for host in ("localhost", "LocalHost.:9400", "app.localhost", "127.0.0.1:1", "[::1]:9400"):
        assert answer(service, host).status_code == 200
    for host in ("site.example", "localhost.site.example:9400", "127.0.0.1.site.example", "notlocalhost"):
        for route in ("/", "/metrics", "/api/v1/export", "/dashboard/story"):
            refusal = answer(service, host, route)
            assert refusal.status_code == 403 and "--allow-host" in refusal.json()["detail"]
        assert answer(service, host, "/healthz").status_code == 200
    assert "TOKEN is set but empty" in service.log


@pytest.mark.parametrize(("names", "other"), [("proxy.example,Second.example:443", 403), ("*", 200)])
def test_a_proxys_names_can_be_admitted(start, names, other):
    service = start("--allow-host", names)
    hosts = ("proxy.example:8443", "second.example", "site.example")
    assert [answer(service, host).status_code for host in hosts] == [200, 200, other]


def test_with_a_token_any_name_will_do(start):
    service = start("--token", "secret")
    assert answer(service, "proxy.example", Authorization="Bearer secret").status_code == 200
    assert answer(service, "proxy.example").status_code == 401
