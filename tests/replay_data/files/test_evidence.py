"""The nodes are guessed only on evidence, advice is tried first, and the summary tells what is unused or damaged."""

import io
import json
import random
import re
import subprocess
from itertools import combinations

import pandas as pd
import pytest

from replay_data.errors import SourceError
from tests.support.reading import read
from tests.support.service import cli, summary
from tracker import EventError, Tracker

NOISE = {
    "key": lambda chance, row: f"k{row}",
    "category": lambda chance, row: chance.choice(["red", "green", "blue"]),
    "constant": lambda chance, row: "same",
    "decimal": lambda chance, row: f"{chance.uniform(1, 9):.1f}",
    "batch": lambda chance, row: f"b{row // 20}",
    "small": lambda chance, row: chance.randrange(2, 6),
    "date": lambda chance, row: f"2024-03-{1 + row // 10:02}",
}


def offers(stop):
    return re.findall(r"^  (--.*?)   as in '", str(stop.value), re.MULTILINE)


def pairs_in(found):
    return sorted((event.src, event.dst) for event in found.events)


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize("are_alike", [True, False])
@pytest.mark.slow
def test_a_wide_table_is_read_rightly_or_stops_with_its_nodes_on_offer(tmp_path, has_header, are_alike):
    outcomes = set()
    for seed in range(40):
        chance = random.Random(seed)
        pairs = [
            (f"p{a}", f"{'p' if are_alike else 'q'}{b}") for a, b in (chance.sample(range(30), 2) for _ in range(120))
        ]
        kinds = chance.sample(sorted(NOISE), chance.randint(1, 5))
        columns = [[NOISE[kind](chance, row) for row in range(len(pairs))] for kind in kinds]
        places = sorted(chance.sample(range(len(columns) + 2), 2))
        for place, ends in zip(places, zip(*pairs, strict=True), strict=True):
            columns.insert(place, ends)
        rows = [["Foo", "Bar", "Baz", "Qux", "Zip Up", "Wham", "Blorp"][: len(columns)]] * has_header
        content = "\n".join(",".join(map(str, row)) for row in [*rows, *zip(*columns, strict=True)])
        flag = "--header" if has_header else "--no-header"
        try:
            assert pairs_in(read(tmp_path, content, flag)) == sorted(pairs), content[:300]
            outcomes.add("read")
        except SourceError:
            with pytest.raises(SourceError) as stop:
                read(tmp_path, content, flag)
            readings = [pairs_in(read(tmp_path, content, f"{flag} {offer}")) for offer in offers(stop)]
            assert not readings or readings[0] == sorted(pairs), stop.value
            outcomes.add("offered" if readings else "asked")
    assert "read" in outcomes and ("offered" in outcomes or (has_header and are_alike))


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (
            "cup,city,game,won_id,won_by,lost_id,lost_by\nc1,X,1,7,Al,8,Bo\nc1,X,2,8,Bo,9,Cy\nc2,Y,3,9,Cy,7,Al",
            "7-8:1 7-9:1 8-9:1",
        ),
        (
            "Code,Year,Period,Of,With,Net value\nH,2016,2016,a,b,5\nH,2017,2017,b,c,6\nK,2018,2018,c,a,7",
            "a-b:5 a-c:7 b-c:6",
        ),
        ("score,chance,id_l,id_r\n5.1,0.9,0,1\n5.2,0.8,1,2\n0.9,0.8,2,0", "0-1:5.1 0-2:0.9 1-2:5.2"),
        (
            "day,hosts,guests,goals,against\n2024-01-01,a,b,1,2\n2024-01-02,b,c,2,1\n2024-01-03,c,a,1,3",
            "a-b:1 a-c:1 b-c:1",
        ),
        ("1501.00001 0704.0002 0.5\n0704.0002 0704.0003 2.5", "0704.0002-0704.0003:2.5 0704.0002-1501.00001:0.5"),
    ],
)
def test_the_one_pair_that_shares_its_ids_is_taken(tmp_path, content, edges):
    assert read(tmp_path, content).edges == edges


def test_measurements_are_no_nodes(tmp_path):
    with pytest.raises(SourceError, match="--fields: 'rain', 'high'"):
        read(tmp_path, "rain,high,low\n0.5,1.5,2.5\n1.5,0.5,0.5\n2.5,2.5,1.5\n")


def test_lists_in_quotes_do_not_decide_the_delimiter_and_are_offered_as_members(tmp_path):
    rows = [f'"{a}; {b}","1;2;{n};","Paper {n}","U{n % 2}; V; W"' for n, (a, b) in enumerate(combinations("abc", 2))]
    content = "\n".join(["Authors,Numbers,Name,Places", *rows])
    with pytest.raises(SourceError) as stop:
        read(tmp_path, content)
    assert read(tmp_path, content, offers(stop)[0]).edges == "a-b:1 a-c:1 b-c:1"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("foo,bar,amount\nann,bob,12 kg\nbob,cy,3 kg\n", "each row counts 1, as 'amount' has values such as '12 kg'"),
        ("from,to,debt,calls\na,b,-5,2\n", "say --fields weight=calls"),
        ("from,to,due\na,b,2024-03-01\n", "say --fields ts=due"),
        ("won,lost,game,cup\nann,bob,3,x\nbob,cy,2,x\ncy,ann,4,y\n", "'game' is taken for the weight"),
        ("from,to,year\na,b,2023.0\n", "2023-01-01T"),
        ("*Vertices 2\n*Edges\n1 2 1 [1-2]\n", "the times in brackets are not read"),
        ("name,age\nann,31\nbob,45\ncy,27\n", "src=name, dst=age"),
        ("from,to,cc\na,b,c\n", "'cc' is not read"),
        ('{"from": "a", "to": "b", "amount": 1}\n{"src": "a", "dst": "b", "amount": 3}', "no use is made of 'amount'"),
        ("from,to\nann lee,bob\nann\xa0lee,bob\n", "--fold-ids"),
        ("from,to\n" + "1,2\n" * 2000 + "1,1.5e+18\n", "'1.5e+18' has lost its last digits"),
    ],
    ids=lambda value: value[:25],
)
def test_the_summary_says_what_is_unused_or_damaged(tmp_path, content, said):
    (tmp_path / "edges").write_text(content)
    assert said in cli("replay", tmp_path / "edges").stdout


@pytest.mark.parametrize(("marker", "flags"), [("NULL", ()), ("\\N", ()), ("NaN", ("--two-sided",))])
def test_a_marker_for_no_value_stays_a_node_until_it_is_left_out_as_advised(tmp_path, marker, flags):
    (tmp_path / "calls.csv").write_text(f"src,dst\n1,2\n1,{marker}\n3,{marker}\n")
    found = summary("replay", "calls.csv", *flags, cwd=tmp_path)
    listing, advice = re.search(r"(printf .*), and (.*)\.", found["doubts"][0]).groups()
    subprocess.run(["sh", "-c", listing], cwd=tmp_path, check=True)
    assert (found["edges"], summary("replay", "calls.csv", *flags, *advice.split(), cwd=tmp_path)["edges"]) == (3, 1)


def saved(frame, kind):
    if kind == "json":
        return "\n".join(map(json.dumps, frame.to_dict("records")))
    getattr(frame, f"to_{kind}")(file := io.BytesIO(), index=False)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["csv", "json", "excel", "parquet"])
def test_all_formats_agree_on_ids_that_went_through_floats(tmp_path, kind):
    exact = pd.DataFrame({"src": [1, 2, 3] * 9, "dst": [2.0, 3.0, 1.0] * 9})
    tracker = Tracker()
    tracker.apply(exact)
    assert read(tmp_path, saved(exact, kind), "--fold-ids" * (kind == "csv")).edges == "1-2:9 1-3:9 2-3:9"
    assert sorted(sorted(edge[:2]) for edge in tracker.edges()) == [["1", "2"], ["1", "3"], ["2", "3"]]
    rounded = pd.DataFrame({"src": [1, 2], "dst": [1.5e18, 1.5e18]})
    with pytest.raises(SourceError, match="lost its last digits"):
        read(tmp_path, saved(rounded, kind))
    with pytest.raises(EventError, match="lost its last digits"):
        tracker.apply(rounded)


def test_folding_takes_the_float_out_of_text_in_json_too(tmp_path):
    assert (
        read(tmp_path, '{"src": "1.0", "dst": "a\xa0b"}\n' + '{"src": "1.0", "dst": "a b"}\n' * 3, "--fold-ids").edges
        == "1-a b:4"
    )


def test_years_are_not_taken_for_seconds_under_a_window(tmp_path):
    (path := tmp_path / "wars.csv").write_text("Source,Target,Timestamp\na,b,1901\nc,d,1950\nd,e,1951\n")
    for command in ("replay", "detect"):
        assert "--time-unit year" in cli(command, path, "--window", "5y", status=1).stderr
    assert summary("replay", path, "--window", "5y", "--time-unit", "year")["edges"] == 2
    assert summary("replay", path, "--window", "10s")["edges"] == 2


def test_a_file_that_adds_nothing_says_so_in_the_summary(tmp_path):
    (path := tmp_path / "day.csv").write_text("src,dst\na,b\n")
    first, second = (cli("replay", path, "--state-dir", tmp_path / "state").stdout for _ in range(2))
    assert "Nothing was applied" in second and "Nothing was applied" not in first


@pytest.mark.parametrize(
    "content",
    [
        "who,whom,from,to\nann,bob,2001-01-01,2005-01-01\nbob,cy,2002-01-01,2006-01-01\ncy,ann,2003-01-01,2007-01-01",
        "who,whom,from,to\nann,bob,2001,2002\nbob,cy,2002,2003\ncy,ann,2003,2004",
        "1,10,20\n2,20,30\n3,30,10",
        "3 10 20\n1 20 30\n3 30 10",
    ],
)
def test_values_that_speak_against_titles_or_places_stop_with_the_right_pair_first(tmp_path, content):
    with pytest.raises(SourceError) as stop:
        read(tmp_path, content)
    sources, targets = zip(*pairs_in(read(tmp_path, content, offers(stop)[0])), strict=True)
    assert set(sources) == set(targets) and {*sources} <= {"ann", "bob", "cy", "10", "20", "30"}


def test_the_summary_says_when_the_last_events_have_not_moved_the_clock(tmp_path):
    (path := tmp_path / "leases.csv").write_text(
        "src,dst,ts,end\na,b,2001-01-01,2003-01-01\nb,c,2002-01-01,\na,c,2005-01-01,"
    )
    assert "have not moved the clock" in cli("replay", path, "--fields", "until=end").stdout
    assert summary("replay", path, "--fields", "until=end", "--until", "2005-01-01")["edges"] == 2
