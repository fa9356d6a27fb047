"""replay with --at-once and --groups."""

import csv
import json
import random

import pytest

from tests.support.graphs import clique
from tests.support.moves import exported, fed
from tests.support.service import cli, read_lines, summary
from tests.support.topics import WINDOW, eventful_lines, replayed

GROUPS = {**dict.fromkeys("abcde", 70), **dict.fromkeys("vwxyz", 9)}
ROWS = [f"{node},{id}" for node, id in GROUPS.items()]


@pytest.fixture
def edges(tmp_path):
    (path := tmp_path / "edges.csv").write_text("".join(f"{a},{b}\n" for a, b in clique("abcde") + clique("evwxyz")))
    return path


def started(edges, groups, *flags):
    return cli("replay", edges, "--groups", groups, "--output", "-", *flags).stdout


def test_shuffled_rows_give_the_same_groups_and_moves(tmp_path):
    rng, found = random.Random(0), []
    lines = [line for line in eventful_lines() if b'"op"' not in line or b'"add"' in line]
    for _ in range(2):
        rng.shuffle(lines)
        found.append(replayed(tmp_path, lines, "--at-once", "--levels", "--moves", tmp_path / "moves.jsonl")[1])
        assert fed(read_lines(tmp_path / "moves.jsonl")) == exported(found[-1])
    assert found[0] == found[1] != ""


def test_a_window_holds_what_it_would_and_a_state_goes_on(tmp_path):
    lines, flags = eventful_lines(), (*WINDOW, "--state-dir")
    for part in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
        own, live = (
            replayed(tmp_path, part, *flags, tmp_path / name, *more)[0] for name, *more in (("a", "--at-once"), ("b",))
        )
        assert [own[key] for key in ("events", "nodes", "edges")] == [live[key] for key in ("events", "nodes", "edges")]
        assert own["modularity"] > live["modularity"] - 0.02


def test_each_period_is_a_batch(tmp_path):
    flags = ("--compare-every", "600s", "--compare-with", "amsc", "--series", tmp_path / "series.csv")
    changes = replayed(tmp_path, eventful_lines(), *WINDOW, "--at-once", *flags)[2]
    assert 3 <= len({change["ts"] for change in changes}) <= 7


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(ROWS),
        "\n".join(["node,group", *ROWS]),
        "\r\n".join(["\ufeffperson;team", *ROWS]).replace(",", ";"),
        "\n".join(["# id cluster", *ROWS]).replace(",", " "),
        "\n".join(["Cluster ID,age,Node", *(f"{id}.0,33,{node}" for node, id in GROUPS.items()), ",34,q"]),
    ],
)
def test_a_table_is_read_however_it_was_saved(text, edges, tmp_path):
    (tmp_path / "groups.csv").write_text(text)
    assert exported(started(edges, tmp_path / "groups.csv")) == GROUPS


@pytest.mark.parametrize("ending", ["jsonl", "csv", "parquet", "gexf", "graphml"])
@pytest.mark.slow
def test_what_output_writes_starts_the_same_again(ending, edges, tmp_path):
    lines = [{"id": 4, "members": list("abcde"), "name": '=SUM(1;"<b>")', "tags": ["@x", "y z"]}]
    (tmp_path / "first.jsonl").write_text("\n".join(map(json.dumps, [*lines, {"id": "-v", "members": list("vwxyz")}])))
    cli("replay", edges, "--groups", tmp_path / "first.jsonl", "--output", written := tmp_path / f"found.{ending}")
    assert (again := started(edges, written)) == started(edges, tmp_path / "first.jsonl")
    assert [json.loads(line)["name"] for line in again.splitlines()] == [lines[0]["name"], "-v"]
    if ending == "csv":
        assert {row["name"][0] for row in csv.DictReader(written.open())} == {"'"}


def test_the_summary_says_what_was_not_kept(edges, tmp_path):
    (tmp_path / "groups.csv").write_text("a,1\nb,1\nz,1\na,2\nq,3\n" + "".join(f"{node},4\n" for node in "evwxy"))
    found = summary("replay", edges, "--groups", tmp_path / "groups.csv", "--level", "circle", "--max-size", "4")
    shortfalls = dict.fromkeys(("disconnected", "too_large", "absent", "unknown_nodes", "repeated_nodes"), 1)
    assert found["given_groups"] == {"given": 3, "kept": 0, **shortfalls}


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no node a group"), ("a,1\nb,2,3\n", "line 2"), ("node,group\n,1", "line 2"), ('{"members": 1}', "line 1")],
)
def test_a_bad_file_is_refused_with_its_place(text, message, edges, tmp_path):
    (tmp_path / "groups.txt").write_text(text)
    assert message in cli("replay", edges, "--groups", tmp_path / "groups.txt", status=1).stderr


def test_groups_need_an_empty_graph(edges, tmp_path):
    (tmp_path / "groups.csv").write_text("\n".join(ROWS))
    cli("replay", edges, "--state-dir", tmp_path / "state")
    flags = ("--state-dir", tmp_path / "state", "--groups", tmp_path / "groups.csv")
    assert "needs an empty graph" in cli("replay", edges, *flags, status=1).stderr
