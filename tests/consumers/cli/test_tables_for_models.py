"""--output-every, and the same columns in the API."""

from collections import Counter
from urllib.parse import quote

import pandas as pd
import pytest

from tests.support import fraud
from tests.support.service import cli, read_lines


@pytest.fixture
def source(tmp_path):
    """With a long silence, after which few events come before a table is due."""
    records = fraud.records(2, accounts=80)
    records = [each for each in records if not 3 < (each["time"] - fraud.START) / fraud.DAY < 10.96]
    rule = "heavy: weight > 5000 or busiest.device >= 10"
    settings = fraud.write_settings(tmp_path / "s.toml", alert=[rule], sort="community:asc")
    return fraud.write_lines(tmp_path / "events.jsonl", records), "--config", settings


@pytest.mark.parametrize("flags", [("--window", "3d"), ("--half-life", "1d", "--level", "circle")])
def test_each_table_is_that_of_a_replay_until_its_time(flags, source, tmp_path):
    cli("replay", *source, *flags, "--output-every", "3d", "--output", tmp_path / "at-{time}.csv")
    tables = sorted(tmp_path.glob("at-*.csv"))
    assert [each.stem[3:] for each in tables] == [f"2024-01-{day:02}" for day in (3, 6, 12, 15)]
    for table in tables:
        cli("replay", *source, *flags, "--until", table.stem[3:], "--output", tmp_path / "until.csv")
        assert table.read_text() == (tmp_path / "until.csv").read_text()


def test_tables_change_no_result(source, tmp_path):
    for name, flags in (("plain", ()), ("{time}", ("--output-every", "12h"))):
        written = ("--output", tmp_path / f"{name}.csv", "--moves", tmp_path / f"{len(flags)}.jsonl")
        cli("replay", *source, "--window", "2d", *flags, *written)
    assert read_lines(tmp_path / "0.jsonl") == read_lines(tmp_path / "2.jsonl")
    assert (tmp_path / "2024-01-01T120000.csv").exists()
    assert "{time}" in cli("replay", *source, "--output-every", "1d", "--output", "x.csv", status=2).stderr


def test_the_api_has_the_columns_of_the_table_and_says_why(source, serve, tmp_path):
    service = serve("replay", *source, "--serve", "--levels", "--output", tmp_path / "all.parquet")
    service.logged("The replay has ended")
    table, weights = pd.read_parquet(tmp_path / "all.parquet"), Counter()
    homes = table[table.home].set_index("node").drop(columns="home")
    for src, dst, weight, _ in fraud.flattened(read_lines(source[0])):
        weights.update({(src, dst): weight, (dst, src): weight})
    assert {"moved", "size.ip", "busiest.device"} < set(homes.columns)
    for node, row in homes[::9].iterrows():
        assert service.get(f"nodes/{quote(node)}")["profile"] == dict(row, name=None, tags=[])
        pages = [service.get(f"nodes/{quote(node)}/neighbours", offset=at, limit=n) for at, n in ((0, 2), (2, 1000))]
        found = [tuple(each.values()) for page in pages for each in page["neighbours"]]
        assert set(found) == {(to, weight, homes.community[to]) for (of, to), weight in weights.items() if of == node}
        assert found == sorted(found, key=lambda each: -each[1]) and pages[0]["total"] == len(found)
    farms = service.get("alerts", where="busiest.device >= 10")["alerts"]
    assert len(farms) == 1 and all(len(each["weights"]) == len(each["links"]) > 0 for each in farms)
    assert service.get("communities", sort="busiest.device", limit=1)["communities"][0]["busiest.device"] == 15


def test_an_id_may_end_as_the_route_does(serve, tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\na,a/neighbours\n")
    service = serve("replay", tmp_path / "edges.csv", "--serve")
    service.logged("The replay has ended")
    assert service.get("nodes/a%2Fneighbours")["id"] == service.get("nodes/a/neighbours")["neighbours"][0]["id"]
    assert service.get("nodes/a%2Fneighbours/neighbours")["neighbours"][0]["id"] == "a"
    service.get("nodes/b/neighbours", status=404)


def test_no_table_is_dated_before_the_state_or_named_by_its_pattern(tmp_path):
    (tmp_path / "late.csv").write_text("src,dst,ts\na,b,2024-01-20\n")
    (tmp_path / "early.csv").write_text("src,dst,ts\nc,d,2024-01-02\ne,f,2024-01-21\n")
    (tmp_path / "s.toml").write_text('output-every = "7d"\noutput = "at-{time}.csv"')
    cli("replay", "late.csv", "--state-dir", "state", cwd=tmp_path)
    said = cli("replay", "early.csv", "--state-dir", "state", "--config", "s.toml", cwd=tmp_path).stderr
    cli("detect", "early.csv", "--config", "s.toml", cwd=tmp_path)
    assert [each.name for each in tmp_path.glob("at-*")] == ["at-2024-01-25.csv"]
    assert "at-2024-01-04.csv is not written" in said
