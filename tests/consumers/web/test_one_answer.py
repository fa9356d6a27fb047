"""The service and a report are asked the same generated questions."""

import csv
import json
import random
import re
from collections import Counter

import pytest

from consumers.web.dashboard.happened import SPANS
from tests.support import fraud
from tests.support.browser import module
from tests.support.moves import exported
from tests.support.needs import data_path
from tests.support.service import Running, cli

NAMES = (
    "José Núñez",
    "jose nunez",
    "Lay, Kenneth",
    "Kenneth  Lay",
    "Zoë 9",
    "zoe 10",
    "\uff21\uff22",
    "😀",
    "ليلى",
    "İz",
    "ß",
)
TESTS = (
    *(
        "size >= 5",
        "parent == null",
        "AGE = 1h30m",
        "age < 2d",
        "parent < 9",
        "growth not in (-2, 1e1)",
        "`weight` ≠ 3",
    ),
    *("evidence > 1", "busiest.device >= 2", "tags == 'it''s'", "tags != 'seen'", "tags == null", "name >= 'B'"),
)
WORDS = (
    "and",
    "or",
    "not",
    "(",
    ")",
    "in",
    "size",
    "7d",
    "7M",
    "7x",
    "age <",
    "null",
    "'x'",
    '"',
    ",",
    "sise",
    "name ==",
)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """A service, and the data of its report. The state has names and tags."""
    folder, records, chance = tmp_path_factory.mktemp("both"), fraud.records(4, accounts=90), random.Random(0)
    with (folder / "nodes.csv").open("w", newline="") as file:
        rows = ((f"account:{n}", f"{chance.choice(NAMES)} {n % 7}", f"team {n // 24}") for n in range(80))
        csv.writer(file).writerows([("id", "name", "team"), *rows])
    settings = fraud.write_settings(
        folder / "s.toml",
        window="3d",
        levels=True,
        alert=["farm: busiest.device >= 3"],
        nodes=str(folder / "nodes.csv"),
    )
    flags = ("--config", settings, "--state-dir", folder / "state", "--serve")
    service = Running(folder, "replay", fraud.write_lines(folder / "a.jsonl", records[:-9]), *flags, "--editable")
    service.logged("The replay has ended")
    for each, name in zip(
        service.get("communities")["communities"], ("Bravo 10", "alpha", None, "Bravo 9"), strict=False
    ):
        service.client.patch(f"/api/v1/communities/{each['id']}", json={"name": name, "tags": ["it's", name or "seen"]})
    service.stop()
    rest = fraud.write_lines(folder / "b.jsonl", records[-9:])
    service = Running(folder, "replay", rest, *flags, "--report", folder / "report.html")
    service.logged("The replay has ended")
    yield service, data_in(folder / "report.html")
    service.kill()


def data_in(report):
    return json.loads(re.search(r'id="report" type="application/json">(.*)</script>', report.read_text())[1])


def questions(report, chance):
    stops, ids = report["timeline"]["stops"], [int(each) for each in report["lanes"]]
    circles, nodes = list(report["levels"]["circle"]["labels"]), report["nodes"]
    at, end = chance.choice([None, chance.choice(stops)]), chance.choice([None, chance.choice(stops)])
    level, limit, id = chance.choice(list(report["levels"])), chance.choice([3, 50]), chance.choice(ids)
    where = chance.choice(
        [
            "",
            f" {chance.choice(WORDS[:2])} ".join(chance.sample(TESTS, 2)),
            " ".join(chance.choices(TESTS + WORDS, k=3)),
        ]
    )
    sort = chance.choice(["name", "name", "share", "nothing", *report["columns"]])
    yield (
        "table",
        {
            "at": at,
            "level": level,
            "where": where,
            "sort": sort,
            "reverse": chance.random() < 0.5,
            "offset": 2,
            "limit": limit,
        },
    )
    yield "table", {"where": " ".join(chance.choices(TESTS + WORDS * 3, k=chance.randint(1, 5))), "limit": 1}
    name = chance.choice([*NAMES, "jose", "kenneth lay 3", "device:1", "team 2 zoe", "ab"])
    yield "search", {"q": name[: chance.choice([3, 30])], "at": at, "limit": limit}
    span = chance.choice([None, *SPANS])
    yield "happened", {"at": at, "span": span, "alerts": limit, "notable": 4, "grown": chance.choice([1, 16])}
    yield (
        "feed",
        {"at": at, "kind": chance.choice(["all", "notable", "merge"]), "before": chance.randrange(200), "limit": limit},
    )
    yield "story", {"at": at, "whole": True}
    followed = dict(start=chance.choice(stops), end=end, **chance.choice([{}, {"out_of": id}, {"into": id}]))
    yield "flows", followed
    yield "flowMembers", followed | {"flow": chance.choice([None, f"{id} none", "none other"]), "limit": limit}
    yield "community", {"id": id, "at": at, "changes": limit, "kin": chance.choice([2, 8])}
    yield "groupMembers", {"level": "community", "id": id, "at": at, "limit": chance.choice([limit, None])}
    yield "groupMembers", {"level": "circle", "id": int(chance.choice(circles))}
    yield "node", {"id": chance.choice(nodes)[0], "at": chance.choice(stops), "stays": limit}
    yield "movers", {"seq": chance.choice(report["changes"])["seq"], "side": chance.choice(["joined", "left"])}
    yield chance.choice(["alert", "alertMembers"]), {"seq": chance.choice(report["alerts"])["seq"]}


def test_both_give_the_same_answers(both, page):
    (service, report), chance = both, random.Random(1)
    asked = [each for _ in range(60) for each in questions(report, chance)]
    saved = module(page, "saved").evaluate(
        """async ({ savedSource }, text) => {
            const [report, asked] = JSON.parse(text), source = savedSource(report);
            return JSON.stringify(await Promise.all(asked.map((each) => source(...each))));
        }""",
        json.dumps([report, asked]),
    )
    seen = Counter()
    for (route, question), answer in zip(asked, json.loads(saved), strict=True):
        served = service.get(f"/dashboard/{route}", **{key: own for key, own in question.items() if own is not None})
        assert answer == served, (route, question)
        seen.update(key for key, value in served.items() if value)
    assert min(seen[key] for key in ("mistake", "rows", "nodes", "grown", "notable", "flows", "stays", "past")) >= 5


def assert_growth_is_the_difference_of_exports(service, times):
    def sizes(ts):
        return Counter(exported(service.export(**({} if ts is None else {"at": ts}))).values())

    clock, grown = service.status()["event_time"], 0
    for at in times:
        for span, seconds in SPANS.items():
            found = service.get("/dashboard/happened", span=span, grown=1000, **({} if at is None else {"at": at}))
            assert dict(found["grown"]) == sizes(at) - sizes((at or clock) - seconds)
            assert [gain for _, gain in found["grown"]] == sorted(dict(found["grown"]).values(), reverse=True)
            grown += len(found["grown"])
    assert grown > len(times)


def test_grew_most_is_the_difference_of_two_exports(both):
    assert_growth_is_the_difference_of_exports(both[0], [None, *both[1]["timeline"]["stops"][::9]])


@pytest.mark.published
def test_on_enron_too_and_no_group_is_renamed_over_three_times(serve):
    service = serve("replay", "enron", "--data-dir", data_path("timelines"), "--window", "90d", "--serve")
    service.logged("The replay has ended")
    stops, names, renamed = service.get("/dashboard/timeline")["stops"], {}, Counter()
    assert_growth_is_the_difference_of_exports(service, [None, *stops[::12]])
    for at in stops:
        story = service.get("/dashboard/story", at=at)
        for id, _ in story["map"]["communities"]:
            name = story["labels"][str(id)]["names"]
            renamed[id] += names.get(id, name) != name
            names[id] = name
    assert len(names) > 20 and max(renamed.values()) <= 3


def test_names_do_not_depend_on_what_was_asked_before_or_on_a_restart(serve, tmp_path):
    events = fraud.write_lines(tmp_path / "all.jsonl", fraud.records(5, accounts=60))
    replay = ("replay", events, "--config", fraud.write_settings(tmp_path / "s.toml", window="3d"))
    cli(*replay, "--state-dir", tmp_path / "state")
    found = []
    for order in (1, -1):
        service = serve(*replay, "--state-dir", tmp_path / "state", "--serve")
        service.logged("The replay has ended")
        times = [*({"at": at} for at in service.get("/dashboard/timeline")["stops"][::5]), {}]
        found.append([service.get("/dashboard/table", **at)["rows"] for at in times[::order]][::order])
        service.stop()
    assert found[0] == found[1] and sum(map(len, found[0])) > 100
