"""The dashboard and the report, in Chromium."""

import csv
import math
import random
from itertools import combinations

import pytest
from playwright.sync_api import expect

from tests.support import fraud
from tests.support.browser import module
from tests.support.service import cli
from tests.support.three_scales import ThreeScales
from tests.support.topics import WINDOW, chain, edge, eventful_lines
from tracker.events.encoding import encode_lines

HOSTILE = "</script><script>window.ran=1</script><img src=x onerror=window.ran=1>{{script}}"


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
    expect(page.locator("#members .mark")).to_have_count(10)
    expect(page.locator("#page .facts")).to_contain_text("Tightness4.50")
    assert page.evaluate("window.ran") is None


def test_a_live_replay(page, serve, events):
    service = serve("replay", events, "--serve", *WINDOW, "--speed", "400x", "--compare-every", "1s")
    page.goto(service.url)
    expect(page.locator("#state")).to_have_text("Live")
    page.select_option("#kind", "split")
    expect(page.locator("#feed .kind.split").first).to_be_visible()
    expect(page.locator("#state")).to_have_text("Replay ended", timeout=60_000)
    expect(page.locator("#figures")).to_contain_text(f"{service.status()['events']:,}")
    expect(page.locator("#comparison .bar")).to_have_count(5)
    expect(page.locator("#lineage title", has_text="merge").first).to_be_attached()
    expect(page.locator("#map a")).to_have_count(service.get("communities", where="size >= 5")["total"])
    visit_the_hostile_node(page)

    def discs():
        return page.eval_on_selector_all(
            "#map circle", "all => all.map(c => ['cx', 'cy', 'fill'].map(a => c.getAttribute(a)))"
        )

    page.click("#live")
    before = discs()
    page.reload()
    expect(page.locator("#map circle")).to_have_count(len(before))
    assert discs() == before
    assert page.errors == []
    assert all(url.removeprefix("blob:").startswith(service.url) for url in page.requested)


def test_the_empty_state_the_graph_picker_and_a_lost_service(page, topic, follow, tmp_path):
    service = follow("--group", topic.name, "--state-dir", tmp_path / "state")
    page.goto(service.url)
    expect(page.locator("#notice")).to_contain_text("does not exist")
    expect(page.locator("#map-view .empty")).to_contain_text("No edges yet")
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
    page.goto("about:blank")
    page.errors[:] = [error for error in page.errors if "net::ERR_" not in error]


def test_a_report_is_one_file_with_the_same_story(page, events, tmp_path):
    cli("replay", events, *WINDOW, "--compare-every", "100000", "--report", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#comparison .bar")).to_have_count(5)
    page.select_option("#kind", "death")
    expect(page.locator("#feed .kind.death").first).to_be_visible()
    visit_the_hostile_node(page)
    assert [url for url in page.requested if not url.startswith("blob:")] == [page.url.partition("#")[0]]


@pytest.fixture
def school(tmp_path):
    """Classes a and b meet daily. In March, half of a goes over to b and the rest leave. Then all do."""
    first, second = [f"a{n}" for n in range(8)], [f"b{n}" for n in range(8)]
    groups = {1: [first, second], 2: [first, second], 3: [first[:4] + second], 4: [first[:4] + second]}
    rows = [
        f"{one},{other},2024-{month:02}-{day:02}"
        for month, meeting in groups.items()
        for day in range(1, 29, 3)
        for group in meeting
        for one, other in combinations(group, 2)
    ]
    (tmp_path / "contacts.csv").write_text("\n".join(["src,dst,ts", *rows, "x,y,2024-05-20"]))
    people = [(node, f"Pupil {node}", HOSTILE if node in first else "=2B") for node in first + second]
    with (tmp_path / "nodes.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("id", "name", "class"), *people])
    return "replay", tmp_path / "contacts.csv", "--window", "10d", "--nodes", tmp_path / "nodes.csv"


def test_a_group_is_followed_through_time_served_and_in_a_report(page, serve, school, tmp_path):
    report = tmp_path / "report.html"
    service = serve(*school, "--serve", "--report", report)
    service.logged("The replay has ended")
    for url in (service.url, report.as_uri()):
        page.goto(url)
        expect(page.locator("#past-note")).to_contain_text("no edges")  # the end has only two nodes
        page.fill("#date", "2024-02-01")
        expect(page.locator("#map a")).to_have_count(2)
        expect(page.locator("#map")).to_contain_text("=2B (100%)")
        page.fill("#search", "pupil a")
        for _ in range(2):
            page.press("#search", "ArrowDown")
            expect(page.locator("#found [aria-selected=true]")).to_have_count(1)
        page.press("#search", "Enter")
        expect(page.locator("#page h3")).to_have_text("Pupil a1")
        page.click("#home .chip")
        expect(page.locator("#member-list li")).to_have_count(8)
        expect(page.locator("#member-list li").first).to_contain_text(HOSTILE)

        page.click("text=Where its members went")
        page.fill("#flow-to", "2024-04-15")
        expect(page.locator("#flows tr", has_text="Pupil a3").locator("td").nth(1)).to_have_text("4")
        expect(page.locator("#flows tr", has_text="In no community")).to_contain_text("Pupil a7")
        page.reload()
        expect(page.locator("#flows .ribbon")).to_have_count(2)

        page.click("#tabs >> text=Table")
        for order in ("ab", "ba"):
            page.click("#ranking th >> text=Name")
            expect(page.locator("#ranking .chip")).to_contain_text([f"Pupil {each}0" for each in order])
        page.locator("#ranking .chip").first.click()
        expect(page.locator("#page h3")).to_contain_text("=2B")
        with page.expect_download() as download:
            page.click("#page .download")
        saved = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
        assert [(row["name"], row["class"]) for row in saved] == [(f"Pupil b{n}", "'=2B") for n in range(8)]

        page.click("#play")
        expect(page.locator("#date")).not_to_have_value("2024-02-01")
        page.click("#live")
        expect(page.locator("#page")).to_contain_text("Last members")
        page.select_option("#kind", "birth")
        expect(page.locator("#feed li .chip", has_text=page.locator("#page h3 .chip").inner_text())).to_have_count(1)
        assert page.evaluate("window.ran") is None
    assert page.errors == []


def test_zoom_themes_rerun_lines_and_a_phone(page, school, tmp_path):
    reruns = "--compare-every", "1000", "--compare-with", "lifocd"
    cli(*school, *reruns, "--report", tmp_path / "report.html")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((tmp_path / "report.html").as_uri() + "#at=2024-02-01")
    expect(page.locator("#reruns polyline")).to_have_count(3)
    sticking_out = """all => all.filter(text => {
        const [own, frame] = [text, text.closest('svg')].map(each => each.getBoundingClientRect());
        return own.left < frame.left - 1 || own.right > frame.right + 1;
    }).map(text => text.textContent)"""
    assert page.eval_on_selector_all("svg text", sticking_out) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    disc = page.locator("#map circle").first
    width = disc.bounding_box()["width"]
    page.click("#zoom-in")
    assert disc.bounding_box()["width"] == pytest.approx(2 * width, rel=0.05)
    page.click("#theme")
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(12, 16, 24)")
    assert page.errors == []


def test_zooming_goes_from_regions_to_nodes_served_and_in_a_report(page, serve, tmp_path):
    events, report = tmp_path / "events.jsonl", tmp_path / "report.html"
    events.write_bytes(encode_lines(ThreeScales(regions=5).events(0))[0])
    with (tmp_path / "nodes.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("id", "name"), *((node, f"{node} {HOSTILE}") for node in range(2000))])
    service = serve("replay", events, "--levels", "--nodes", tmp_path / "nodes.csv", "--serve", "--report", report)
    service.logged("The replay has ended")
    for url in (service.url, report.as_uri()):
        page.goto(url)
        expect(page.locator("#map .region")).to_have_count(5)
        expect(page.locator("#map-labels")).to_contain_text("400 members")
        for level, shown in (("Communities", ".region.open"), ("Circles", "a.open"), ("Nodes", ".node")):
            page.click(f"#levels >> text={level}")
            expect(page.locator("#levels [aria-pressed=true]")).to_contain_text(level)
            expect(page.locator(f"#map {shown}").first).to_be_attached()
        expect(page.locator("#open-groups line.member").first).to_be_attached()
        expect(page.locator("#open-groups line.outside").first).to_be_attached()
        page.locator("#map .node").first.dispatch_event("click")
        expect(page.locator("#page h3")).to_contain_text(HOSTILE)
        page.click("#zoom-fit")
        for _ in range(12):  # the wheel alone gets there too
            page.locator("#map").hover()
            page.mouse.wheel(0, -40)
        expect(page.locator("#map .region.open").first).to_be_attached()
        assert page.evaluate("window.ran") is None
    assert page.errors == []


def test_two_clicks_lead_to_a_planted_ring_and_the_table_finds_one(page, serve, tmp_path):
    fraud.write_lines(tmp_path / "all.jsonl", fraud.records(0))
    (tmp_path / "watched").write_text("account:3351\n")
    settings = fraud.write_settings(tmp_path / "s.toml", window="4d", alert="ring: tightness >= 3")
    flags = ("--config", settings, "--watch", tmp_path / "watched", "--report", tmp_path / "report.html")
    service = serve("replay", tmp_path / "all.jsonl", *flags, "--serve")
    service.logged("The replay has ended")
    for url in (service.url, (tmp_path / "report.html").as_uri()):
        page.goto(url)
        page.locator("#alerts .chip").nth(1).click()
        expect(page.locator("#member-list")).to_contain_text("account:325")
        assert page.locator("#members line").count() >= 3 * page.locator("#members .mark").count() > 0
        expect(page.locator("#members .weight").first).to_have_text("500")
        page.click("#close")
        page.click("#tabs >> text=Table")
        page.fill("#where", "tightness >= <b>")
        page.press("#where", "Enter")
        expect(page.locator("#mistake")).to_contain_text("character 14")
        page.fill("#where", "watched >= 1 and age < 90d")
        page.press("#where", "Enter")
        page.reload()
        expect(page.locator("#ranking .chip")).to_have_count(1)
        name = page.locator("#ranking .chip").inner_text()
        page.click("#ranking .chip")
        expect(page.locator("#page h3")).to_have_text(name)
        expect(page.locator("#member-list .watched")).to_have_text("account:3351")
        expect(page.locator("#members .watched")).to_have_count(1)
        page.fill("#where", "busiest.device >= 15")
        page.press("#where", "Enter")
        expect(page.locator("#ranking th")).to_contain_text(["Busiest.device"])
        expect(page.locator("#ranking .chip")).not_to_contain_text([name])
        page.locator("#ranking .chip").first.click()
        expect(page.locator("#members circle.mark").first).to_be_attached()
        expect(page.locator("#members .node", has_text="device:farm").locator("polygon")).to_have_count(1)


def test_a_ring_is_drawn_round_and_a_star_with_its_hub_in_the_middle(page):
    ring, star = [[n, (n + 1) % 24] for n in range(24)], [[0, n] for n in range(1, 24)]
    stress = module(page, "stress")
    radii = [
        [math.hypot(*point) for point in stress.evaluate("(own, links) => own.stressLayout(24, links)", each)]
        for each in (ring, star)
    ]
    assert min(radii[0]) > 0.9 and radii[1][0] < 0.2 < 0.5 < min(radii[1][1:])


def test_chance_recedes_unsure_members_are_marked_and_a_group_is_named(page, serve, tmp_path):
    cliques = [pair for first in (0, 20, 40) for pair in combinations(range(first, first + 12), 2)]
    chance = random.Random(0)
    pairs = [*cliques, *((node, chance.randrange(100, 500)) for node in [*range(100, 500), *range(100, 300)])]
    (tmp_path / "edges.jsonl").write_bytes(b"\n".join(edge(*pair) for pair in pairs))
    report = tmp_path / "report.html"
    flags = ("--editable", "--confidence", "--compare-every", "1s", "--compare-with", "lifocd", "--report", report)
    service = serve("replay", tmp_path / "edges.jsonl", "--serve", *flags)
    service.until(lambda: "has ended" in service.log and service.get("nodes/100")["confidence"] is not None)
    unsure = next(node for node in range(100, 300) if service.get(f"nodes/{node}")["confidence"] < 0.8)
    faint, evident = (
        service.get("communities", where=f"evidence {each} 1 and size >= 5")["total"] for each in ("<=", ">")
    )
    for url in (report.as_uri(), service.url):
        page.goto(f"{url}#community={service.get(f'nodes/{unsure}')['home']}")
        expect(page.locator("#figures")).to_contain_text(f"groups{service.status()['evident_share']:.0%}")
        expect(page.locator("#discs a:not(.chance)")).to_have_count(evident)
        expect(page.locator("#discs a.chance")).to_have_count(faint)
        expect(page.locator("#member-list .unsure", has_text=str(unsure))).to_have_count(1)
        expect(page.locator("#editor")).to_have_count(int(url == service.url))
    assert faint > 0
    page.fill("[name=given]", HOSTILE)
    page.fill("[name=tags]", "reviewed, it's")
    page.press("[name=tags]", "Enter")
    expect(page.locator("#page h3 .name")).to_have_text(HOSTILE)
    page.click("#page .tag >> text=it's")
    expect(page.locator("#ranking .name")).to_have_text([HOSTILE])
    assert service.get("communities", where="tags == 'reviewed'")["total"] == 1
    assert page.evaluate("window.ran") is None
