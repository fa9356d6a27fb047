"""The comparison over time, from Python."""

import csv
from itertools import combinations

import pandas as pd
import pytest

from tests.support.service import cli
from tracker import compare

DAY = 86400
CLIQUES = [list(range(start, start + 6)) for start in range(0, 30, 6)]
FRAME = pd.DataFrame(
    [(*pair, day * DAY + 1) for day, each in enumerate(CLIQUES) for pair in combinations(each, 2)],
    columns=["src", "dst", "ts"],
)
METHODS = ["amsc-paper", "leiden", "copra-pc"]


@pytest.mark.slow
def test_it_gives_the_rows_of_the_command(tmp_path):
    FRAME.to_csv(tmp_path / "events.csv", index=False)
    options = "--window", "2.5d", "--compare-every", "1d", "--compare-with", ",".join(METHODS)
    options += "--comparison-memory", "100000GB"  # AddressSanitizer reserves terabytes, which count against the limit
    cli("replay", tmp_path / "events.csv", *options, "--series", tmp_path / "series.csv")
    written = list(csv.DictReader((tmp_path / "series.csv").read_text().splitlines()))
    rows = pd.DataFrame(compare(FRAME, "1d", METHODS, window="2.5d", figure=tmp_path / "figure.svg"))
    assert list(rows) == list(written[0])
    assert rows.communities.tolist() == [count for count in (1, 2, 3, 3, 3) for _ in range(4)]
    for column in ("period", "algorithm", "events", "communities"):
        assert rows[column].astype(str).tolist() == [row[column] for row in written]
    assert "Modularity" in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize(("every", "events"), [("3d,1d", [45, 60, 75]), (30, [30, 60, 75]), ("45,15", [45, 60, 75])])
def test_the_first_period_can_be_longer(every, events):
    assert compare(FRAME, every, [])["events"] == events


def test_a_partial_truth_is_scored_on_its_own_nodes():
    rows = compare(FRAME, 75, ["leiden"], truth=[each[:3] for each in CLIQUES[:4]])
    assert (rows["accuracy"], rows["labelled"]) == ([1, 1], [12, 12])


def test_wrong_arguments_are_named():
    for arguments, cause in (
        ((FRAME, "often"), "often"),
        ((FRAME, 5, ["louvain"]), "no algorithm is named"),
        ((FRAME, 5, {"doc": {"gamma": 1}}), "resolution"),
        ((FRAME[["src", "dst"]], "1d"), "have no times"),
    ):
        with pytest.raises(ValueError, match=cause):
            compare(*arguments)


def test_nodes_without_a_label_are_in_no_group_of_the_truth():
    truth = {node: number for number, each in enumerate(CLIQUES[:2]) for node in each}
    rows = compare(FRAME, 1000, [], truth=truth | dict(zip(CLIQUES[2], (None, float("nan"), ""), strict=False)))
    assert (rows["labelled"][-1], rows["accuracy"][-1]) == (len(truth), 1)


def test_a_truth_of_other_nodes_is_warned_of():
    with pytest.warns(UserWarning, match="none of the members"):
        compare(FRAME, 1000, [], truth=[["nobody", "no one"]])
