"""Participants, nested records, ends and snapshots read alike in every format."""

import csv
import gzip
import io
import json
import random
import re
import subprocess
import tracemalloc
from itertools import combinations

import pandas as pd
import pytest

from replay_data import SourceError, load_timeline
from replay_data.nodes.id_list import read_ids
from replay_data.options import Reading
from replay_data.timelines import open_timeline
from tests.support.needs import data_path
from tests.support.reading import options_of, read, read_paths
from tests.support.service import cli, summary
from tracker import Tracker, nmi

PAPERS = [
    {"key": "p1", "team": ["ash", "birch", "cedar"], "kind": "paper", "day": "2024-03-01", "gone": None},
    {"key": "p2", "team": ["birch", "ash"], "kind": "paper", "day": "2024-03-02", "gone": "2024-04-01"},
    {"key": "p3", "team": ["elm", "fir"], "kind": "talk", "day": "2024-03-03", "gone": None},
    {"key": "p4", "team": ["oak"], "kind": "paper", "day": "2024-03-04", "gone": None},
]
AUTHORS = "ash-birch:1.5 ash-cedar:0.5 birch-cedar:0.5"


def table(records, delimiter=",", mark="; ", title=str):
    text = io.StringIO()
    rows = [[mark.join(cell) if isinstance(cell, list) else cell for cell in record.values()] for record in records]
    csv.writer(text, delimiter=delimiter).writerows([map(title, records[0]), *rows])
    return text.getvalue()


FORMS = {
    "csv": table,
    "semicolons, and bars between": lambda records: table(records, ";", "|"),
    "tabs and capitals": lambda records: table(records, "\t", ", ", str.upper),
    "a title and empty rows": lambda records: "Our papers\n\n" + table(records).replace("\r\n", "\r\n,,,,\r\n"),
    "utf-16": lambda records: table(records).encode("utf-16"),
    "json lines": lambda records: "\n".join(map(json.dumps, records)),
    "indented json": lambda records: gzip.compress(json.dumps(records, indent=1).encode()),
    "parquet": lambda records: pd.DataFrame(records).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_members_groups_ends_and_where_in_each_form(form, tmp_path):
    flags = "--where \"kind == 'paper'\" --fields ts=day,until=gone,"
    listed = read(tmp_path, FORMS[form](PAPERS), flags + "members=team")
    rows = [paper | {"team": member} for paper in PAPERS for member in paper["team"]]
    random.Random(1).shuffle(rows)
    one_a_row = read(tmp_path, FORMS[form](rows), flags + "members=team,group=key")
    assert listed.edges == AUTHORS and listed.events == one_a_row.events
    assert [event.until for event in listed.events] == [None] * 3 + [1711929600]


def test_frames_and_the_library_agree():
    listed, rows, plain = Tracker(), Tracker(), Tracker()
    frame, fields = pd.DataFrame(PAPERS), {"members": "team", "ts": "day", "until": "gone"}
    listed.apply(frame, fields=fields, where="kind == 'paper'")
    rows.apply(frame.explode("team"), fields=fields | {"group": "key"}, where="kind == 'paper'")
    plain.add_group(["cedar", "ash", "birch", "ash"])
    plain.apply([{"members": "ash; birch"}, {"members": [1, 2, 3]}, {"op": "subtract", "members": [3, 1, 2]}])
    assert sorted(listed.edges()) == sorted(rows.edges()) == sorted(plain.edges()) and len(plain.edges()) == 3
    rows.add("x", "y", ts="2024-04-01")
    assert ("ash", "birch", 0.5) in rows.edges()


def test_through_produce_and_straight_from_kafka(topic, follow, tmp_path):
    (tmp_path / "papers.csv").write_text(table([*PAPERS, PAPERS[0]]))
    (tmp_path / "bots").write_text("cedar\n")
    flags = ("--fields", "members=team,ts=day,until=gone,id=key", "--where", "kind != 'talk'")
    topic.produce(tmp_path / "papers.csv", *flags)
    state = ("--state-dir", tmp_path / "state", "--exit-at-end", "--port", 0)
    assert summary("run", *topic.flags, *state)["total_weight"] == 2.5
    topic.send([json.dumps({"src": "x", "dst": "y", "ts": "2024-04-02"}).encode()] * 10)
    assert summary("run", *topic.flags, *state)["total_weight"] == 1.5 + 10
    topic.delete()
    topic.create().send([json.dumps({"found": PAPERS}).encode()])
    said = summary("run", *topic.flags, *state[2:], *flags, "--records", "found", "--exclude-nodes", tmp_path / "bots")
    assert (said["nodes"], said["total_weight"]) == (2, 2)


@pytest.mark.parametrize("size", [100, 101, 200, 700, 3000])
@pytest.mark.slow
def test_a_large_group_costs_about_its_size_and_can_be_taken_back(size):
    tracker, members = Tracker(), [f"m{n}" for n in range(size)]
    tracker.add_group(members, weight=2)
    assert sum(weight for *_, weight in tracker.edges()) == pytest.approx(size)
    assert len(tracker.edges()) <= max(10_000, 8 * size) and len(tracker.communities()[0]) == size
    assert len(tracker.communities()) == 1
    tracker.apply([{"op": "subtract", "members": members[::-1], "weight": 2}])
    assert tracker.edges() == []


def chat_export(chats, messages):
    return {
        "about": [{"unused": "x" * 50}] * messages,
        "chats": [
            {
                "messages": [{"from": f"u{n % 7}", "text": '}],"' * 9, "at": n} for n in range(messages)],
                "name": f"room {number}",
                "kind": "bot" if number == 1 else "group",
            }
            for number in range(chats)
        ],
    }


@pytest.mark.parametrize(("chats", "messages", "indent"), [(3, 7, None), (3, 7000, 1), (700, 14, None)])
def test_records_at_a_path_have_the_fields_around_them(chats, messages, indent, tmp_path):
    flags = "--records chats.messages --fields src=from,dst=../name,ts=at --where \"kind == 'group'\""
    found = read(tmp_path, json.dumps(chat_export(chats, messages), indent=indent), flags)
    expected = [(f"u{n % 7}", f"room {number}", n) for number in range(chats) if number != 1 for n in range(messages)]
    assert [(event.src, event.dst, event.ts) for event in found.events] == expected
    assert found.summary.dropped == {"--where": messages}


@pytest.mark.slow
def test_a_large_document_is_not_held(tmp_path):
    message = json.dumps({"from": "a", "to": "b", "text": "x" * 20_000})
    (tmp_path / "big.json").write_text('{"messages": [' + ",".join([message] * 3000) + "]}")
    tracemalloc.start()
    timeline = open_timeline(Reading(str(tmp_path / "big.json"), options_of("--records messages")))
    count, peak = sum(map(len, timeline.batches())), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 3000 and peak < 20_000_000
    with pytest.raises(SourceError, match="--records messages --fields src=from,dst=to"):
        read(tmp_path, '{"messages": [' + ",".join([message] * 100) + "]}")
    with pytest.raises(SourceError, match="cut short"):
        read(tmp_path, '{"messages": [' + ",".join([message] * 100), "--records messages")


@pytest.mark.parametrize(
    ("content", "flags", "edges"),
    [
        (
            '{"t": [{"a": 1, "b": 2, "n": 5}, {"a": 3, "b": 4, "n": 6}]}',
            "--fields src=t.a,dst=t.b,weight=t.n",
            "1-2:5 3-4:6",
        ),
        ('{"a": 1, "t": [{"b": 2, "n": 5}, {"b": 4, "n": 6}]}', "--fields src=a,dst=t.b --where 't.n > 5'", "1-4:1"),
        ('{"from": 1, "to": [2, null, 3]}\n{"from": 2, "to": []}', "", "1-2:1 1-3:1"),
        ('from;to;amount\na;b;"1.200,50 €"\nb;c;3,00 EUR\n', "", "a-b:1200.5 b-c:3"),
        ('{"from": "a", "to": "b", "amount": "$1,200.50"}', "", "a-b:1200.5"),
        ("#Fields: time c.orig_h c.resp_h\n1709251200 h1 h2\n1709251201 h2 h3\n", "", "h1-h2:1 h2-h3:1"),
        ("1 2 3\n3 4\n", "--columns members", "1-2:0.5 1-3:0.5 2-3:0.5 3-4:1"),
        ('by\n"Ash, A. and Elm, E."\n"Fir, F."\n', "--fields members=by", "Ash, A.-Elm, E.:1"),
    ],
)
def test_it_reads_as_meant(tmp_path, content, flags, edges):
    assert read(tmp_path, content, flags).edges == edges


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("From Shop,Till,To Shop,Till\n1,a,2,b\n1,c,2,d\n2,b,1,c\n", "a-b:1 b-c:1 c-d:1"),
        (
            '{"n": "x", "log": [{"by": "a", "tags": ["b"], "kind": "k"}, {"by": "b", "tags": ["c"], "kind": "k"}]}',
            "a-b:1 b-c:1",
        ),
        ('{"title": "t", "cast": ["a", "b"]}\n{"title": "u", "cast": ["b", "c"]}', "a-b:1 b-c:1"),
        ('Actors,Film,Year\n"a; b",f,2001\n"b; c",g,2002\n', "a-b:1 b-c:1"),
        ("meeting,person\nm1,a\nm1,b\nm2,b\nm2,c\n", "a-b:1 b-c:1"),
        ("from,to,since,till\na,b,2020-01-01,2020-02-01\nb,c,2020-01-02,\n", "a-b:1 b-c:1"),
    ],
)
def test_the_advice_works(tmp_path, content, edges):
    try:
        said = read(tmp_path, content).notes.splitlines()[-1]
    except SourceError as stop:
        said = str(stop)
    assert read(tmp_path, content, re.search(r"(--records \S+ )?--fields \S+", said)[0]).edges == edges


def test_no_guess_is_offered_where_several_are_plausible(tmp_path):
    with pytest.raises(SourceError, match=r"'repo\.name'\. --fields says which"):
        read(tmp_path, '{"type": "push", "actor": {"login": "a"}, "repo": {"name": "r"}}')


def test_zones_and_units(tmp_path):
    found = read(
        tmp_path, "from,to,date\na,b,2024-03-01 12:00 (PST)\na,b,2024-03-01 21:00 CET\na,b,2024-03-01 20:00 (XYZ)"
    )
    assert {event.ts for event in found.events} == {1709323200} and "XYZ is left out" in found.notes
    assert read(tmp_path, "from,to,step\na,b,2\n", "--fields ts=step --time-unit hour").events[0].ts == 7200


def test_gexf_intervals_end_their_edges(tmp_path):
    edges = '<edge source="a" target="b" start="2020-01-01" end="2020-02-01"/><edge source="b" target="c"><spells>'
    edges += '<spell start="2020-01-05" end="2020-01-06"/><spell start="2020-03-01"/></spells></edge>'
    graph = f'<graph mode="dynamic" timeformat="date"><nodes/><edges>{edges}</edges></graph>'
    (tmp_path / "g").write_text(f'<gexf xmlns="http://www.gexf.net/1.2draft">{graph}</gexf>')
    tracker = Tracker()
    tracker.apply(load_timeline(tmp_path / "g"))
    assert (
        tracker.edges() == [("b", "c", 1)] and summary("replay", tmp_path / "g", "--until", "2020-02-02")["edges"] == 0
    )


def test_snapshots_keep_ids_across_runs_and_an_equal_one_changes_nothing(tmp_path):
    weeks = [[*combinations("abcde", 2), ("x", "y")], [*combinations("abcdf", 2)]]
    for number, pairs in enumerate(weeks):
        (tmp_path / f"{number}.csv").write_text(table([{"source": src, "target": dst} for src, dst in pairs]))
    flags = ("--snapshots", "--state-dir", tmp_path / "state", "--output", tmp_path / "found.jsonl")
    said = [summary("replay", tmp_path / f"{number}.csv", *flags) for number in (0, 1, 1, 0)]
    assert [(each["edges"], each["events"]) for each in said] == [(11, 11), (10, 20), (10, 20), (11, 29)]
    assert json.loads((tmp_path / "found.jsonl").read_text().splitlines()[0])["id"] == 1
    tracker = Tracker()
    tracker.apply({"src": list("aab"), "dst": list("bcc"), "ts": [1, 1, 2]}, snapshots=True)
    assert tracker.edges() == [("b", "c", 1)]


def test_a_preview_reads_no_further(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,date\n" + 'ann,"bob; cy",2024-03-01\n' * 2000 + "ann,bob,never\n")
    shown = cli("replay", tmp_path / "a.csv", "--preview").stdout
    assert shown.count("add 'ann' - 'cy', weight 1, at 2024-03-01T00:00:00Z") == 5 and "ts=date" in shown


def test_a_mailbox_and_a_git_log_are_named_with_lines_that_convert_them(tmp_path):
    git = (
        "git init -q . && touch f && git add f && git -c user.name=A -c user.email=a@x.example commit -qm m && git log"
    )
    log = subprocess.run(git, shell=True, cwd=tmp_path, capture_output=True, check=True).stdout
    mail = (
        "From a@x.example Fri Mar  1 10:00:00 2024\nFrom: A <a@x.example>\nTo: f\nDate: 1 Mar 2024 10:00 +0000\n\nhi\n"
    )
    for content, result in ((log, "edits.tsv"), (mail, "mails.csv")):
        with pytest.raises(SourceError, match=r"mbox|git log") as stop:
            read(tmp_path, content)
        lines = str(stop.value).partition("\n")[2].replace("MAILBOX", "edges")
        subprocess.run(lines, shell=True, cwd=tmp_path, check=True)
        assert read_paths([tmp_path / result]).edges == "a@x.example-f:1"


def test_a_table_of_nodes_that_fits_no_node_is_named(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\nann,bob\n")
    (tmp_path / "nodes.csv").write_text("# id,title\n17,ann\n18,bob\n")
    assert "They stand in 'title'" in cli("replay", tmp_path / "edges.csv", "--nodes", tmp_path / "nodes.csv").stderr


@pytest.mark.published
def test_weekly_snapshots_of_as_733_end_as_its_changes_do(tmp_path):
    changes, stream, paths = (
        pd.DataFrame(load_timeline(data_path("timelines/as-733/out.as-733-1997-1998.gz"))),
        Tracker(),
        [],
    )
    for week, rows in changes.groupby(pd.Grouper(key="ts", freq="W")):
        stream.apply(rows)
        paths.append(tmp_path / f"{week.date()}.csv")
        pd.DataFrame(stream.edges(), columns=["src", "dst", "weight"]).to_csv(paths[-1], index=False)
    weekly = Tracker()
    weekly.apply(read_paths(paths, "--snapshots").events)
    assert {frozenset(each[:2]) for each in weekly.edges()} == {frozenset(each[:2]) for each in stream.edges()} != set()


@pytest.mark.published
def test_rows_of_pupils_find_the_classes_as_their_pairs_do():
    folder, grouped, paired = data_path("labelled/primary-school-rows"), Tracker(), Tracker()
    grouped.apply(load_timeline(folder / "rows.txt.gz", columns="members"))
    rows = map(str.split, gzip.decompress((folder / "rows.txt.gz").read_bytes()).decode().splitlines())
    paired.apply((*pair, 1 / (len(row) - 1)) for row in rows for pair in combinations(row, 2))
    classes = [line.split() for line in (folder / "truth.communities").read_text().splitlines()]
    assert nmi(grouped, classes) >= nmi(paired, classes) - 0.02


def test_a_list_of_ids_with_several_columns_says_which_was_taken(tmp_path, caplog):
    (tmp_path / "one.csv").write_text("account,\nann,\n")
    assert read_ids(tmp_path / "one.csv") == ["account", "ann"] and not caplog.text
    (tmp_path / "two.csv").write_text("note,account\nbot,ann\n")
    assert read_ids(tmp_path / "two.csv") == ["note", "bot"]
    assert "several columns" in caplog.text and "'note'" in caplog.text
