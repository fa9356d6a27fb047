"""The dashboard and the report, in Chromium."""

from itertools import combinations

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.service import cli
from tests.support.topics import WINDOW, chain, edge, eventful_lines

HOSTILE = "</script><script>window.ran=1</script><img src=x onerror=window.ran=1>{{script}}"

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """It gathers console errors in ``errors``, and what it requests in ``requested``."""
    page = browser.new_page(viewport={"width": 1500, "height": 850})
    page.errors, page.requested = [], []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("request", lambda request: page.requested.append(request.url))
    yield page
    page.close()


@pytest.fixture
def events(tmp_path):
    lines = eventful_lines()
    star = [edge(HOSTILE, f"fan-{n}", weight=3) for n in range(9)] + [
        edge(f"fan-{a}", f"fan-{b}") for a, b in combinations(range(9), 2)
    ]
    (tmp_path / "events.jsonl").write_bytes(b"\n".join(lines[:-1500] + star + lines[-1500:]))
    return tmp_path / "events.jsonl"


def visit_the_hostile_node(page):
    expect(page.locator("#map")).to_contain_text(HOSTILE[:10])
    page.fill("#search", "ONERROR")
    page.locator("#found a").click()
    expect(page.locator("#page h3")).to_have_text(HOSTILE)
    page.locator("#page .chip").first.click()
    expect(page.locator("#members circle")).to_have_count(10)
    expect(page.locator("#page .facts")).to_contain_text("Edges45")
    assert page.evaluate("window.ran") is None


def test_a_live_replay(page, serve, events):
    service = serve("replay", events, "--serve", *WINDOW, "--speed", "400x", "--compare-every", "1s")
    page.goto(service.url)
    expect(page.locator("#state")).to_have_text("Live")
    expect(page.locator("#feed .kind.split").first).to_be_visible()
    expect(page.locator("#state")).to_have_text("Replay ended")
    expect(page.locator("#figures")).to_contain_text(f"{service.status()['events']:,}")
    expect(page.locator("#comparison .bar")).to_have_count(5)
    expect(page.locator("#lineage title", has_text="merge").first).to_be_attached()
    expect(page.locator("#map a")).to_have_count(service.get("communities", min_size=5)["total"])
    visit_the_hostile_node(page)

    def discs():
        return page.eval_on_selector_all(
            "#map circle", "all => all.map(c => ['cx', 'cy', 'fill'].map(a => c.getAttribute(a)))"
        )

    before = discs()
    page.reload()
    expect(page.locator("#map circle")).to_have_count(len(before))
    assert discs() == before
    assert page.errors == []
    assert all(url.startswith(service.url) for url in page.requested)


def test_the_empty_state_the_graph_picker_and_a_lost_service(page, topic, follow, tmp_path):
    service = follow("--group", topic.name, "--state-dir", tmp_path / "state")
    page.goto(service.url)
    expect(page.locator("#notice")).to_contain_text("does not exist")
    expect(page.locator("#map-panel .empty")).to_contain_text("No edges yet")
    topic.create().send(chain(0, 7), key=b"first")
    topic.send(chain(0, 23), key=b"<b>second</b>")
    expect(page.locator("#graph option")).to_have_count(2)
    for name, edges in (("<b>second</b>", 23), ("first", 7)):
        page.select_option("#graph", name)
        expect(page.locator("#figures")).to_contain_text(f"Edges{edges}")
    assert page.errors == []
    service.kill()
    expect(page.locator("#state")).to_have_text("Disconnected")
    expect(page.locator("#figures")).to_contain_text("Edges7")


def test_a_report_is_one_file_with_the_same_story(page, events, tmp_path):
    cli("replay", events, *WINDOW, "--compare-every", "100000", "--report", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#comparison .bar")).to_have_count(5)
    expect(page.locator("#feed .kind.death").first).to_be_visible()
    visit_the_hostile_node(page)
    assert (page.errors, len(page.requested)) == ([], 1)
