import csv
import xml.etree.ElementTree as ElementTree

import pytest

from tests.support.service import cli
from tests.support.topics import WINDOW, eventful_lines
from tracker import Tracker

HOSTILE = "$x^2$ <img src=x onerror=f()>"


@pytest.fixture
def events(tmp_path):
    (tmp_path / HOSTILE).write_bytes(b"\n".join(eventful_lines(windows=3)))
    cli("replay", tmp_path / HOSTILE, *WINDOW, "--output", tmp_path / "truth.jsonl")
    return tmp_path / HOSTILE, *WINDOW, "--truth", tmp_path / "truth.jsonl"


def texts_in(path):
    return {"".join(each.itertext()) for each in ElementTree.parse(path).findall(".//{*}text")}


@pytest.mark.slow
def test_a_replay_draws_each_measure_and_its_text_stays_text(events, tmp_path):
    figure, series = tmp_path / "figure.svg", tmp_path / "series.csv"
    cli("replay", *events, "--compare-every", "10m", "--compare-with", "doc", "--figure", figure, "--series", series)
    labels = {HOSTILE, "DOC", "Modularity", "Communities", "Processor time (s)", "Accuracy (NMI with truth)"}
    assert labels | {"Stability (NMI with last round)"} <= texts_in(figure)
    rows = list(csv.DictReader(series.read_text().splitlines()))
    assert list(rows[0])[-8:-3] == ["nmi", "f1", "stability", "processor_seconds", "accuracy"]
    assert [row["stability"] for row in rows[:2]] == ["", ""]
    assert all(0.8 < float(row["stability"]) < 0.95 for row in rows[2:4])  # groups change in the second period
    assert float(rows[-2]["accuracy"]) == 1 > float(rows[0]["accuracy"])


@pytest.mark.slow
def test_compare_draws_bars_and_a_wrong_ending_is_refused_first(events, tmp_path):
    cli("compare", *events, "--figure", tmp_path / "figure.pdf")
    assert b"/CIDFontType2" in (tmp_path / "figure.pdf").read_bytes()
    assert ".svg, .pdf, .png" in cli("compare", *events, "--figure", tmp_path / "figure.gif", status=2).stderr


def test_a_notebook_shows_names_as_text():
    tracker = Tracker(min_size=3)
    tracker.add_group([HOSTILE, "b", "c"], ts="2024-03-01")
    for shown in (tracker, tracker.communities()):
        assert HOSTILE in "".join(ElementTree.fromstring(shown._repr_html_()).itertext())
        assert "$x^2$" not in shown._repr_html_()
    assert repr(tracker.communities()) == f"<1 community\n  1: 3 members, {HOSTILE!r}, 'b', 'c'>"
    assert repr(tracker.changes()) == "[<Change 1 at 2024-03-01T00:00:00Z: community 1 was born with 3 members>]"
