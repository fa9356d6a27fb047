"""In Chromium, served and in a report: each figure says what it is of, the way there leaves no trace, and a refresh
disturbs nobody."""

import csv
import re
import signal
from itertools import combinations

import pytest
from playwright.sync_api import expect

from tests.support import fraud
from tests.support.service import Running, cli
from tests.support.topics import edge
from tracker.times import format_time

DAY, START = fraud.DAY, fraud.START


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replayed")
    settings = fraud.write_settings(folder / "s.toml", window="3d", alert="a rule with a long name: size >= 6")
    events = fraud.write_lines(folder / "all.jsonl", fraud.records(6, accounts=200))
    service = Running(folder, "replay", events, "--config", settings, "--serve", "--report", folder / "report.html")
    service.logged("The replay has ended")
    yield service, (folder / "report.html").as_uri()
    service.kill()


@pytest.fixture(params=["served", "saved"])
def url(request, replayed):
    return replayed[0].url + "/" if request.param == "served" else replayed[1]


def go(page, url, **choices):
    page.goto(f"{url}#{'&'.join(f'{name}={value}' for name, value in choices.items())}")
    settle(page)


def settle(page):
    page.evaluate("new Promise((resolve) => setTimeout(resolve, 20))")
    expect(page.locator("body")).to_have_attribute("aria-busy", "false")


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_each_figure_says_what_it_is_of(page, url, replayed):
    service, is_saved = replayed[0], url.startswith("file:")
    go(page, url, at="2031-01-01")
    expect(page.locator("#past-note")).to_contain_text("reach only to 2024-01-1")
    expect(page.locator("#date")).to_have_value(re.compile("^2024"))
    go(page, url, at="2024-01-05", view="table", where="tightness>=1.5")
    expect(page.locator("#mistake")).to_contain_text("The past has no tightness")
    go(page, url, at="2024-01-05", view="flows", to="2024-01-04")
    expect(page.locator("#flows")).to_have_text("The second date has to be later than the first.")
    go(page, url, at="2024-01-05", view="flows", to="2024-01-07T01:23")
    expect(page.locator("#flow-times")).to_have_text(
        ["This shows 2024-01-05 to 2024-01-07: this report has only some times."] * is_saved
    )
    page.locator("#flows svg a[data-key^='1 ']").first.click()
    expect(page.locator("#flow-subject")).to_contain_text("Into")
    expect(page.locator("#flow-to")).to_have_value("2024-01-07T01:23")
    expect(page.locator("#flows th").first).to_have_text("From")

    stay = next(each for each in service.get("nodes/account:2001", history=True)["history"] if each["until_ts"])
    go(page, url, node="account:2001", at=format_time(-(-stay["from_ts"] // 10800) * 10800))
    expect(page.locator("#page time")).to_contain_text([format_time(stay["until_ts"])[5:16].replace("T", " ")])
    for alert in service.get("alerts", limit=6)["alerts"]:
        go(page, url, alert=alert["seq"])
        assert set(page.locator("#page h3").inner_text().split(", ")) <= set(alert["members"])
    expect(page.locator("#comparison-note")).to_contain_text("--series")


def test_alerts_that_are_not_kept_are_told_of(page, serve, tmp_path):
    lines = [edge(2 * n, 2 * n + 1, ts=START + n * DAY) for n in range(12)]
    (tmp_path / "pairs.jsonl").write_bytes(b"\n".join(lines))
    replay = ("replay", tmp_path / "pairs.jsonl", "--alert", "pair: size == 2")
    service = serve(*replay, "--serve", "--history-limit", 0)
    go(page, service.url)
    expect(page.locator("#alerts-panel")).to_contain_text("12 in all, newest firstThey are not kept")
    cli(*replay, "--history-limit", 5, "--report", tmp_path / "report.html")
    go(page, (tmp_path / "report.html").as_uri(), at="2024-01-03")
    expect(page.locator("#alerts")).to_have_text("The first 7 are not in this report.")


def test_a_time_has_the_same_names_and_places_however_it_is_reached(page, url):
    def discs():
        return page.eval_on_selector_all("#discs a, #map-labels", "all => all.map(each => each.innerHTML)")

    go(page, url, at="2024-01-05")
    first = discs()
    for day in ("06", "08", "11", "03"):
        go(page, url, at=f"2024-01-{day}")
    go(page, url, at="2024-01-05")
    assert discs() == first and len(first) > 10
    page.reload()
    settle(page)
    assert discs() == first
    disc = page.locator("#discs a").first
    name = disc.locator("title").text_content().split("\n")[1]
    disc.click()
    expect(page.locator("#page h3 .name")).to_have_text(name)
    page.click("#tabs >> text=Table")
    expect(page.locator("#ranking .name").first).to_have_text(name)


def test_every_list_goes_on_and_the_focus_comes_back(page, url, replayed):
    alerts = replayed[0].get("alerts")["alerts"]
    go(page, url)
    expect(page.locator("#alerts .chip")).to_have_count(30)
    while page.locator("#alerts .more").count():
        page.press("#alerts .more", "Enter")
        settle(page)
    expect(page.locator("#alerts .chip")).to_have_count(len(alerts))
    assert page.locator("#alerts .kind").first.evaluate("each => each.scrollWidth <= each.clientWidth")
    opener = page.locator("#alerts .chip").last
    opener.press("Enter")
    expect(page.locator("#drawer")).to_be_focused()
    assert sorted(row["node"] for row in downloaded(page, "#page .download")) == sorted(alerts[0]["members"])
    page.keyboard.press("Escape")
    expect(opener).to_be_focused()

    page.press("#map", "+")
    before = page.get_attribute("#discs", "transform")
    page.press("#map", "ArrowRight")
    assert page.get_attribute("#discs", "transform") != before
    go(page, url, view="flows", at="2024-01-03", to="2024-01-10")
    everyone = downloaded(page, "#flow-subject .download")
    assert page.inner_text("#map-note").startswith(f"{len(everyone):,} nodes")
    page.locator("#flows td >> text=/and \\d+ more/").first.click()
    expect(page.locator("#page h3")).to_have_text(f"{len(downloaded(page, '#page .download')):,} nodes")

    page.set_viewport_size({"width": 360, "height": 740})
    go(page, url, community=replayed[0].get("communities")["communities"][0]["id"])
    page.click("text=Where its members came from")
    expect(page.locator("#drawer")).to_be_hidden()
    expect(page.locator("#flows svg")).to_be_in_viewport()


def test_a_live_stream_of_alerts_leaves_a_reader_in_peace(page, topic, follow):
    def clique(first, size):
        return [edge(*pair, ts=START + first) for pair in combinations(range(first, first + size), 2)]

    topic.create().send([edge("hub", f"leaf{n}", ts=START) for n in range(260)] + clique(1000, 6))
    service = follow("--alert", "ring: size >= 6 and density == 1", "--editable")
    service.reaches(275)
    go(page, service.url, community=service.get("nodes/hub")["home"])
    page.click("#member-list .more")
    member = page.locator("#member-list >> text=leaf250")
    member.focus()
    page.fill("[name=given]", "half a na")
    member.focus()
    scrolled = page.eval_on_selector_all("#member-list, #drawer", "all => all.map(each => each.scrollTop)")
    topic.send([edge("hub", "new", ts=START + 2000), *clique(2000, 6)])
    expect(page.locator("#alerts .chip")).to_have_count(2)
    expect(page.locator("#member-list li")).to_have_count(262)
    expect(member).to_be_focused()
    expect(member).to_be_in_viewport()
    expect(page.locator("[name=given]")).to_have_value("half a na")
    assert scrolled[1] > 1000
    page.locator("#alerts .chip").first.click()
    expect(page.locator("#member-list li")).to_have_text([str(node) for node in range(2000, 2006)])
    assert page.eval_on_selector("#drawer", "each => each.scrollTop") == 0


def test_a_service_that_is_down_or_hangs_is_not_passed_off_as_live(page, replayed):
    service = replayed[0]
    go(
        page,
        service.url,
        at="2024-01-05",
        kind="all",
        community=service.get("communities", at=START + 4 * DAY)["communities"][0]["id"],
    )
    newest = page.locator("#feed li").first.get_attribute("data-key")
    page.context.set_offline(True)
    page.click("#page .download")
    expect(page.locator("#failure")).to_contain_text("Nothing was downloaded")
    page.locator("#older").dispatch_event("click")
    expect(page.locator("#feed-panel")).to_contain_text("does not answer")
    page.context.set_offline(False)
    expect(page.locator("#feed li").first).to_have_attribute("data-key", str(int(newest) - 30))
    page.context.set_offline(True)
    page.click("#play")
    expect(page.locator("#figures")).to_contain_text("Nodes\u2013")
    expect(page.locator("#play")).to_have_text("Play")
    page.context.set_offline(False)
    expect(page.locator("#state")).to_have_text("Replay ended")
    service.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#state")).to_have_text("No answer", timeout=15_000)
    finally:
        service.process.send_signal(signal.SIGCONT)
    page.errors[:] = [error for error in page.errors if "net::ERR_" not in error]


def test_long_ids_open_an_exact_id_is_found_first_and_the_next_page_begins_at_its_top(page, serve, tmp_path):
    pairs = [("a,b", "x"), ("a b", "y"), *((f"n{number}", f"m{number}") for number in range(60))]
    (tmp_path / "edges.jsonl").write_bytes(b"\n".join(edge(*pair) for pair in pairs))
    (tmp_path / "groups.csv").write_text(f'node,group\n"a,b",{2**51}\nx,{2**51}\n')
    report = tmp_path / "report.html"
    service = serve(
        "replay", tmp_path / "edges.jsonl", "--groups", tmp_path / "groups.csv", "--serve", "--report", report
    )
    service.logged("The replay has ended")
    for url in (report.as_uri(), service.url):
        page.goto(f"{url}#community={2**51}&at=2024-01-01")
        expect(page.locator("#member-list li")).to_have_count(2)
        expect(page.locator("#past-note")).to_contain_text("This is the present")
        page.fill("#search", "a,b")
        page.press("#search", "Enter")
        expect(page.locator("#page h3")).to_have_text("a,b")
        page.goto(f"{url}#view=table")
        page.locator("#ranking tr").nth(50).scroll_into_view_if_needed()
        page.press("text=Next", "Enter")
        expect(page.locator("#ranking .pager")).to_contain_text("51 to 62")
        expect(page.locator("text=Next")).to_be_focused()
        assert page.evaluate("document.getElementById('table-view').scrollTop") == 0
