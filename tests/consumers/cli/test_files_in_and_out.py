"""What the commands write for other tools, and what they say of a doubtful source."""

import json
from itertools import combinations

import networkx as nx
import pyarrow.parquet as pq
import pytest

from tests.support.service import cli, summary

GROUPS = [["<a>", "b & c", 'q"', "Zoë", "007"], ["007", "1", "2", "3", "4"], ["x", "y"]]
EDGES = {frozenset(pair): 1.5 for group in GROUPS for pair in combinations(group, 2)}


@pytest.fixture
def source(tmp_path):
    lines = [
        json.dumps({"src": a, "dst": b, "weight": weight})
        for (a, b), weight in zip(map(sorted, EDGES), EDGES.values(), strict=True)
    ]
    (path := tmp_path / "edges.jsonl").write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(("command", "ending"), [("replay", "gexf"), ("detect", "graphml")])
def test_networkx_reads_a_graph_file_back_whole(source, tmp_path, command, ending):
    cli(command, source, "--output", tmp_path / f"found.{ending}")
    graph = getattr(nx, f"read_{ending}")(tmp_path / f"found.{ending}")
    assert {frozenset((a, b)): weight for a, b, weight in graph.edges(data="weight")} == EDGES
    members = {}
    for node, attributes in graph.nodes(data=True):
        ids = attributes["communities"].split()
        assert (attributes["community"], attributes["shared"]) == (int(ids[0]), node == "007")
        for community in ids:
            members.setdefault(community, []).append(node)
    assert sorted(map(sorted, members.values())) == sorted(map(sorted, GROUPS))


def test_parquet_output_without_small_communities(source, tmp_path):
    cli("replay", source, "--output", tmp_path / "found.parquet", "--output-min-size", "3")
    rows = pq.read_table(tmp_path / "found.parquet").to_pydict()
    assert (sorted(rows["node"]), sum(rows["home"])) == (sorted(GROUPS[0] + GROUPS[1]), 9)


@pytest.mark.parametrize(("flag", "name"), [("--changes", "x.csv"), ("--output", "x.xlsx")])
def test_a_name_that_promises_another_format_is_refused(source, tmp_path, flag, name):
    assert "end its name in .jsonl" in cli("replay", source, flag, tmp_path / name, status=2).stderr
    assert not (tmp_path / name).exists()


def test_doubts_about_a_source_are_voiced(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,date\nZoë,bob,2020-01-01\nZoe\u0308,Bob,2021-01-01\n")
    (tmp_path / "b.csv").write_text("from,to,date\nx,y,2023-01-01\n")
    files = tmp_path / "a.csv", tmp_path / "b.csv"
    done = cli("replay", *files, "--json", "--output", tmp_path / "found.out")
    said = json.loads(done.stdout)
    assert (said["nodes"], said["ids_spelt_twice"], said["columns"]) == (6, 2, "src=from, dst=to, weight=none, ts=date")
    assert all(text in done.stderr for text in ("--fold-ids", "try --window 180d", "is written as JSON Lines"))
    assert summary("replay", *files, "--fold-ids")["nodes"] == 4
    assert "3 minutes, and leaves next to nothing" in cli("replay", *files, "--window", "3m").stderr


def test_help_shows_the_options_in_groups():
    page = cli("run", "--help").stdout
    sections = {text.partition(":")[0]: text for text in page.split("\n\n")}
    assert "--window" in sections["Communities"] and "--topic" in sections["Kafka"]
    assert max(text.count("\n  --") for text in sections.values()) <= 15
