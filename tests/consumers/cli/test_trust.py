"""Evidence, confidence and the guard, as the commands and the service show them."""

import csv
from itertools import combinations

import networkx
import pandas as pd
import pytest

from tests.support import chance
from tests.support.service import cli, read_lines, summary

CLIQUES = [range(start, start + 8) for start in range(0, 48, 8)]
BETWEEN = 99


@pytest.fixture
def edges(tmp_path):
    pairs = [*(pair for each in CLIQUES for pair in combinations(each, 2)), *((BETWEEN, each[0]) for each in CLIQUES)]
    pd.DataFrame(pairs, columns=["src", "dst"]).to_csv(tmp_path / "edges.csv", index=False)
    return tmp_path / "edges.csv"


def test_the_summary_says_when_most_is_chance(edges, tmp_path):
    pd.DataFrame(chance.random_graph(500, 4)).to_csv(tmp_path / "random.csv", index=False)
    for command in ("replay", "detect"):
        real, random = summary(command, edges), summary(command, tmp_path / "random.csv")
        assert real["evident_share"] == 1 and "doubts" not in real
        assert random["evident_share"] <= 0.02 and "chance alone could give. Try" in random["doubts"][0]


def test_each_kind_of_output_has_the_same_confidence(edges, tmp_path):
    for ending in ("csv", "jsonl", "parquet", "graphml"):
        cli("replay", edges, "--confidence", "--output", tmp_path / f"out.{ending}")
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    found = {row["node"]: float(row["confidence"]) for row in rows if row["home"] == "true"}
    assert [node for node in found if found[node] < 0.8] == [str(BETWEEN)]
    assert {
        node: value for each in read_lines(tmp_path / "out.jsonl") for node, value in each["confidence"].items()
    } == found
    assert pd.read_parquet(tmp_path / "out.parquet").query("home").set_index("node").confidence.to_dict() == found
    assert dict(networkx.read_graphml(tmp_path / "out.graphml").nodes(data="confidence")) == found


def test_the_service_has_them_after_a_rerun(edges, serve):
    service = serve("replay", edges, "--serve", "--confidence", "--compare-every", 1000, "--compare-with", "copra-pc")
    service.logged("The replay has ended")
    service.until(lambda: service.get("nodes/9")["confidence"])
    assert service.get(f"nodes/{BETWEEN}")["confidence"] < 0.8 <= service.get("nodes/9")["confidence"]
    assert service.metric("comparison_runs_total", algorithm="confidence", outcome="ok") == 1
    assert service.until(lambda: service.metric("evident_share", algorithm="amsc")) == 1
    assert service.status()["evident_share"] == 1
    (result,) = service.get("comparison")["results"]
    assert result["guarded"] is False and service.metric("comparison_guarded", algorithm="copra-pc") == 0


def test_a_partial_truth_is_also_scored_on_its_own_nodes(edges, tmp_path):
    (tmp_path / "truth.communities").write_text("".join(f"{each[1]} {each[2]} {each[3]}\n" for each in CLIQUES[:4]))
    found = summary("compare", edges, "--truth", tmp_path / "truth.communities", "--compare-with", "leiden")
    assert found["labelled"] == 12
    assert all(row["nmi"] < 0.5 and row["labelled_nmi"] == 1 for row in found["results"])


@pytest.mark.parametrize("ending", ["csv", "parquet", "gexf", "graphml"])
@pytest.mark.slow
def test_whatever_the_output_is_serves_as_truth(edges, tmp_path, ending):
    summary("replay", edges, "--output", tmp_path / f"found.{ending}")
    found = summary("compare", edges, "--truth", tmp_path / f"found.{ending}", "--compare-with", "doc")
    assert (found["labelled"], found["results"][0]["nmi"]) == (found["nodes"], 1)


def test_a_table_of_node_and_group_is_a_truth_with_folded_ids_and_unlabelled_nodes(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\nann,bob\nbob,cy\ncy,ann\ndee,eve\nfay,gus\n")
    (tmp_path / "truth.csv").write_text("node,group\nAnn,-1\nBOB,-1\ncy,-1\ndee,1\neve,1\nfay,\n")
    found = summary("compare", tmp_path / "edges.csv", "--truth", tmp_path / "truth.csv", "--fold-ids")
    assert (found["labelled"], found["results"][0]["labelled_nmi"]) == (5, 1)
