"""The named timelines and other real files, sorting, pacing and downloads."""

import gzip
import hashlib
import shutil
import tarfile
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

from replay_data.datasets import catalogue
from replay_data.errors import SourceError
from replay_data.options import Reading, ReadOptions
from replay_data.pacing import EventRate, paced, parse_speed
from replay_data.sorting import sorted_by_time
from replay_data.synthetic.generated import demo_timeline, planted_graph
from replay_data.timelines import open_timeline
from tests.support.needs import data_path
from tests.support.stand_ins import ENRON_EVENTS, ENRON_MISDATED, stand_in_folder
from tests.support.timelines import opened
from tracker.events.model import Event, EventBatch, Op
from tracker.times import format_time


def whole(timeline):
    return EventBatch.concatenate(list(timeline.batches()))


def pairs(events):
    _, node = np.unique(list(events.names), return_inverse=True)
    ends = np.sort(np.c_[node[events.src], node[events.dst]], axis=1)
    return len(np.unique(ends[ends[:, 0] != ends[:, 1]] @ [1 << 32, 1]))


@pytest.mark.published
@pytest.mark.parametrize(
    ("source", "rows", "dropped", "distinct", "span"),
    [
        ("enron", 125_409, 174, 2097, "1998-11 2002-06"),
        ("enron-full", 530_284, 0, 296_610, "1999-05 2002-06"),
        ("arxiv", 352_807, 0, 352_285, "1992-01 2003-04"),
        ("facebook-links", 1_269_502, 452_412, 817_090, "2006-09 2009-01"),
        ("collegemsg/CollegeMsg.txt.gz", 59_835, 0, 13_838, "2004-04 2004-10"),
        ("primary-school/primaryschool.csv.gz", 125_773, 0, 8317, "1970-01 1970-01"),
        ("dnc/out.dnc-temporalGraph", 39_264, 0, 4384, "2013-09 2016-05"),
    ],
)
def test_real_files_come_whole_and_in_order(source, rows, dropped, distinct, span):
    timeline = opened(source)
    events = whole(timeline)
    assert (timeline.summary.rows, sum(timeline.summary.dropped.values()), len(events)) == (
        rows,
        dropped,
        rows - dropped,
    )
    assert pairs(events) == distinct
    assert np.all(np.diff(events.ts) >= 0)
    assert " ".join(format_time(events.ts[at])[:7] for at in (0, -1)) == span


def test_enrons_wrong_clocks_are_dropped_and_its_nodes_are_named():
    timeline = open_timeline(Reading("enron"), data_dir=stand_in_folder())
    events = whole(timeline)
    assert (len(events), sum(timeline.summary.dropped.values())) == (ENRON_EVENTS, ENRON_MISDATED)
    assert {"Kenneth Lay", "mailbox.1"} <= set(events.names)


@pytest.mark.published
def test_enron_has_its_names():
    names = set(whole(opened("enron")).compacted().names)
    assert len(names) == 184 and {"Kenneth Lay", "bill.williams"} <= names


@pytest.mark.published
def test_seconds_from_zero_are_a_doubt():
    source = "email-eu-core-temporal/email-Eu-core-temporal.txt.gz"
    with pytest.raises(SourceError, match="--columns"):
        opened(source)
    assert pairs(whole(opened(source, options=ReadOptions(columns="src,dst,ts")))) == 16_064


@pytest.mark.published
def test_facebooks_own_layouts(tmp_path):
    for name in ("facebook-links", "facebook-wall"):
        shutil.copy(data_path(f"timelines/{name}/{name}.mpi-layout-sample.txt.gz"), tmp_path / f"{name}.txt.gz")
    links, wall = (whole(open_timeline(Reading(name), data_dir=tmp_path)) for name in ("facebook-links", "facebook"))
    assert len(links) == pairs(links) and links.ts.min() > 1e9
    assert next(event.ts for event in links if (event.src, event.dst) == ("1", "2")) == 1202446730
    assert (len(wall), wall.ts[0]) == (30_000, 1095135831)


def test_the_publishers_layouts(tmp_path):
    (tmp_path / "facebook-links.txt").write_text("1\t2\t\\N\n2\t1\t1202446730\n3\t4\t\\N\n1\t3\t1190000000\n")
    (tmp_path / "facebook-wall.txt").write_text("1\t2\t1202446730\n2\t3\t1095135831\n")
    (tmp_path / "out").write_text(
        "% asym positive\n1 2 1 999999999\n1 3 1 315532800\n2 3 1 988888888\n3 4 1 1716720597\n"
    )
    with tarfile.open(tmp_path / "download.tsv.enron.tar.bz2", "w:bz2") as archive:
        archive.add(tmp_path / "out", "enron/out.enron")
    (tmp_path / "cit-HepTh.txt").write_text("1001\t9304045\n9711200\t1001\n")
    links, wall, enron, arxiv = (
        whole(open_timeline(Reading(name), data_dir=tmp_path))
        for name in ("facebook-links", "facebook", "enron-full", "arxiv")
    )
    assert [(event.src, event.dst, event.ts) for event in links] == [
        ("3", "4", 1190000000),
        ("1", "3", 1190000000),
        ("1", "2", 1202446730),
    ]
    assert wall.ts.tolist() == [1095135831, 1202446730]
    assert [event.src for event in enron] == ["2", "1"]
    assert list(map(format_time, arxiv.ts)) == ["1997-11-01T00:00:00Z", "2000-01-01T00:00:00Z"]
    assert [(event.src, event.dst) for event in arxiv] == [("9711200", "0001001"), ("0001001", "9304045")]


@pytest.mark.parametrize("run_events", [7000, 40_000, 10**6])
@pytest.mark.slow
def test_sorting_from_disk_is_the_stable_sort(run_events):
    times = np.random.default_rng(0).integers(0, 300, 90_000).astype(float)
    events = EventBatch.of(Event(Op.ADD, str(n), "x", 1, np.nan if n % 50 == 7 else ts) for n, ts in enumerate(times))
    total, batches = sorted_by_time((events[at : at + 1000] for at in range(0, 90_000, 1000)), run_events)
    times[7::50] = times[6::50]
    assert total == 90_000
    assert [int(event.src) for batch in batches for event in batch] == np.argsort(times, kind="stable").tolist()


@pytest.mark.parametrize(("text", "speed"), {"max": None, "60x": 60, "1d/s": 86400, "500/s": EventRate(500)}.items())
def test_speeds(text, speed):
    assert parse_speed(text) == speed


def test_pacing_follows_event_time_and_cuts_long_silences_short():
    class Clock:
        now = 0.0
        is_set = staticmethod(lambda: False)

        def wait(self, seconds):
            self.now += seconds

    clock, events = Clock(), EventBatch.of(Event(Op.ADD, "a", "b", 1, ts) for ts in (100, 120, 110, 130, 1e6))
    arrivals = [clock.now for batch in paced([events], 10.0, clock, clock=lambda: clock.now) for _ in batch]
    assert arrivals == pytest.approx([0, 2, 2, 3, 8], abs=0.03)


def test_generated_streams_repeat_and_have_the_edges_asked_for():
    assert (
        list(whole(demo_timeline(1, 9000)))
        == list(whole(demo_timeline(1, 9000)))
        != list(whole(demo_timeline(2, 9000)))
    )
    assert pairs(EventBatch.concatenate(list(planted_graph(70_000)))) == 70_000


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    (folder := tmp_path / "mirror").mkdir()
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv(catalogue.MIRROR_VARIABLE, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv(catalogue.CACHE_VARIABLE, str(tmp_path / "cache"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield folder
        server.shutdown()


def test_a_download_is_checked_and_cached(mirror, monkeypatch):
    with pytest.raises(SourceError, match=r"status 404. Put cit-HepTh.txt.gz, from https://snap.*, in .*cache"):
        open_timeline(Reading("arxiv"))
    content = gzip.compress(b"1001\t9304045\n")
    (mirror / "cit-HepTh.txt.gz").write_bytes(content)
    with pytest.raises(SourceError, match="its SHA-256 is"):
        open_timeline(Reading("arxiv"))
    assert catalogue.locate("arxiv") is None
    known = replace(catalogue.DATASETS["arxiv"], sha256=hashlib.sha256(content).hexdigest())
    monkeypatch.setitem(catalogue.DATASETS, "arxiv", known)
    assert len(whole(open_timeline(Reading("arxiv")))) == 1
    (mirror / "cit-HepTh.txt.gz").unlink()
    assert len(whole(open_timeline(Reading("arxiv")))) == 1


def test_a_web_page_in_place_of_an_archive_is_not_cached(mirror):
    (mirror / "download.tsv.enron.tar.bz2").write_text("<html>Please log in</html>")
    with pytest.raises(SourceError, match="such as a web page"):
        catalogue.download("enron-full")
    assert catalogue.locate("enron-full") is None


def test_a_mismatch_with_a_sum_that_is_not_the_publishers_is_a_warning(mirror):
    (mirror / catalogue.DATASETS["enron"].download_name).write_bytes(gzip.compress(b"1 2 3\n"))
    said = []
    catalogue.download("enron", notify=said.append)
    assert any("it is kept" in each for each in said)
