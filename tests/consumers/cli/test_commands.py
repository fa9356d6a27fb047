"""The commands that need no broker."""

import csv
import json
import os
import pty
import signal
import subprocess
from itertools import combinations

import pytest

from tests.support.graphs import named_graph
from tests.support.lfr import lfr
from tests.support.service import COMMAND, cli, environment, eventually, read_lines, summary
from tests.support.stand_ins import stand_in_folder
from tests.support.topics import WINDOW, eventful_lines, replayed
from tracker import Tracker

GROUPS = [["=SUM(A1)", "-2", "a,b", 'q"', "Zoë"], ["1", "2", "10", "x", "y"]]


@pytest.fixture
def cliques(tmp_path):
    path = tmp_path / "edges.jsonl"
    path.write_text("".join(json.dumps({"src": a, "dst": b}) + "\n" for g in GROUPS for a, b in combinations(g, 2)))
    return path


def edge_file(folder, graph):
    arcs = zip(graph.sources.tolist(), graph.neighbours.tolist(), strict=True)
    (path := folder / "graph.edges").write_text("".join(f"{src} {dst}\n" for src, dst in arcs if src < dst))
    return path


@pytest.mark.slow
def test_replay_gives_what_the_library_does(tmp_path):
    lines, tracker = eventful_lines(), Tracker(window=600)
    said, output, changes = replayed(tmp_path, lines, *WINDOW)
    tracker.apply(map(json.loads, lines))
    assert (said["events"], said["edges"], changes) == (len(lines), len(tracker.edges()), tracker.changes())
    assert output.splitlines() == [json.dumps(vars(community)) for community in tracker.communities()]
    assert {change["type"] for change in changes} >= {"birth", "merge", "split", "death"}


def test_standard_input_and_output_and_variables(cliques):
    done = cli("replay", "-", "--output", "-", stdin=cliques.read_text(), COMMUNITY_TRACKER_LIMIT="10", LC_ALL="C")
    assert [set(json.loads(line)["members"]) for line in done.stdout.splitlines()] == [set(GROUPS[0])]
    assert "communities" in done.stderr


def test_csv_output_is_safe_in_a_spreadsheet_and_serves_as_truth(cliques, tmp_path):
    cli("replay", cliques, "--output", tmp_path / "found.csv")
    rows = list(csv.DictReader((tmp_path / "found.csv").read_text().splitlines()))
    assert {row["node"] for row in rows} == {"'=SUM(A1)", "'-2", *GROUPS[0][2:], *GROUPS[1]}
    compared = summary("compare", cliques, "--truth", tmp_path / "found.csv")["results"]
    assert {row["algorithm"]: row["nmi"] for row in compared} == dict.fromkeys(
        ["live", "lifocd", "doc", "ocra-cf", "copra-pc", "msc", "amsc"], 1
    )


def test_a_bad_line_is_counted_and_kept_and_spares_the_rest(cliques, tmp_path):
    cliques.write_text(cliques.read_text().replace("\n", "\nnot json\n", 1))
    done = cli("replay", cliques, "--json", "--dead-letter-file", tmp_path / "dead.jsonl")
    assert (json.loads(done.stdout)["rejected"], json.loads(done.stdout)["edges"]) == ({"malformed": 1}, 20)
    assert "edges.jsonl, line 2" in done.stderr
    assert [letter["text"] for letter in read_lines(tmp_path / "dead.jsonl")] == ["not json"]


def test_detect_takes_parameters(tmp_path):
    karate, output = edge_file(tmp_path, named_graph("networkx/karate")), tmp_path / "found.jsonl"
    cli("detect", karate, "--algorithm", "lifocd", "--param", "k=1", "--output", output)
    assert [(len(each["members"]), each["shared"]) for each in read_lines(output)] == [
        (15, []),
        (14, []),
        (7, []),
    ]
    cli("detect", karate, "--algorithm", "doc", "--param", "doc.resolution=1", "--output", output)
    assert [node for each in read_lines(output) for node in each["shared"]] == ["8"]


def test_a_flooded_result_is_flagged(tmp_path):
    graph, _ = lfr(300, mixing=0.8, sizes=(30, 60))
    done = cli("detect", edge_file(tmp_path, graph), "--algorithm", "copra-pc", "--param", "guard=off", "--json")
    assert json.loads(done.stdout)["flooded"] and "one community holds" in done.stderr


@pytest.mark.slow
def test_the_papers_experiment_is_one_command(tmp_path):
    flags = (
        "--data-dir",
        stand_in_folder(),
        "--compare-every",
        "365d",
        "--series",
        tmp_path / "series.csv",
    )
    said = summary("replay", "enron", *flags, "--compare-with", "msc,doc")
    rows = list(csv.DictReader((tmp_path / "series.csv").read_text().splitlines()))
    assert [(row["time"][:4], row["algorithm"]) for row in rows] == [
        (year, algorithm) for year in ("1999", "2000", "2001", "2002") for algorithm in ("live", "msc", "doc")
    ]
    assert (int(rows[-3]["communities"]), float(rows[-3]["modularity"])) == pytest.approx(
        (said["communities"], said["modularity"]), abs=1e-6
    )
    assert summary("replay", "enron", *flags[:2], "--until", rows[0]["time"])["events"] == int(rows[0]["events"])


@pytest.mark.slow
def test_a_rerun_over_its_memory_limit_is_counted_and_the_replay_ends_well(tmp_path):
    flags = ("--compare-every", "1000000", "--compare-with", "doc", "--comparison-memory", "1MB")
    (rerun,) = summary("replay", edge_file(tmp_path, lfr(10_000, degree=24)[0]), *flags)["comparison"]
    assert rerun["outcome"] in ("memory", "crashed")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("replay enorn", 1, "Did you mean enron?"),
        ("replay enron", 1, "Put execs.email.linesnum"),
        ("replay FILE --max-edges 5", 1, "over --max-edges 5"),
        ("replay FILE --window soon", 2, "is not a duration"),
        ("replay FILE --weights cube", 2, "linear, sqrt"),
        ("replay FILE --columns src,src", 2, "src twice"),
        ("replay FILE --speed fast", 2, "is not a speed"),
        ("replay FILE --compare-every often", 2, "count of events"),
        ("replay FILE --output FILE", 2, "would overwrite what is read"),
        ("replay FILE --output FILE.d/x", 2, "does not exist"),
        ("detect FILE --algorithm louvain", 2, "lifocd, doc"),
        ("detect FILE --algorithm doc --param gamma=2", 2, "resolution (a number"),
        ("compare FILE --param lifocd.k=0", 2, "whole number from 1"),
        ("run --topic edges", 2, "--bootstrap-servers is missing"),
        ("run --topic a/b --bootstrap-servers 127.0.0.1:1", 2, "no topic name"),
        ("run --topic t --bootstrap-servers 127.0.0.1:1 --group g", 2, "--state-dir"),
        ("datasets download nothing", 2, "the names are enron"),
    ],
)
def test_a_mistake_gets_a_message_and_the_right_status(arguments, status, message, cliques):
    assert message in cli(*arguments.replace("FILE", str(cliques)).split(), status=status).stderr


def test_datasets_says_where_the_files_are():
    listed = summary("datasets", "--data-dir", stand_in_folder())
    assert [row["name"] for row in listed if row["file"]] == ["enron", "arxiv", "facebook"]


def test_a_port_in_use_is_named(serve):
    port = serve("demo", "--compare-every", "off").url.rpartition(":")[2]
    assert f"cannot listen on 127.0.0.1:{port}" in cli("demo", "--port", port, status=1).stderr


def test_a_pipe_is_tracked_as_it_comes_and_ctrl_c_keeps_the_result(cliques, tmp_path):
    command = [*COMMAND, "replay", "-", "--changes", "changes.jsonl", "--output", "found.jsonl"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=tmp_path, env=environment()) as process:
        process.stdin.write(cliques.read_bytes())
        process.stdin.flush()
        eventually(lambda: (tmp_path / "changes.jsonl").exists() and len(read_lines(tmp_path / "changes.jsonl")) == 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert len(read_lines(tmp_path / "found.jsonl")) == 2


def test_a_terminal_gets_progress_bars(cliques):
    screen, terminal = pty.openpty()
    command = [*COMMAND, "replay", cliques, "--speed", "30/s"]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment(TERM="xterm"), check=True)
    assert b"Tracking" in os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
