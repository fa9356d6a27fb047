import subprocess
import sys
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from replay_data import load_timeline
from tests.support.stand_ins import stand_in_folder
from tracker import EventError, Tracker, detect, modularity, nmi

RANDOM = np.random.default_rng(0)
GROUP = RANDOM.integers(0, 5, 600) * 10
FRAME = pd.DataFrame(
    {
        "source": GROUP + RANDOM.integers(0, 10, 600),
        "target": GROUP + RANDOM.integers(0, 12, 600),
        "amount": RANDOM.integers(1, 9, 600) / 2,
        "seen": pd.date_range("2024-03-30", periods=600, freq="61500ms", tz="Europe/Berlin"),
    }
)
SECONDS = np.array([moment.timestamp() for moment in FRAME.seen])
ARRAYS = (*(FRAME[name].to_numpy() for name in ("source", "target", "amount")), SECONDS)
FORMS = {
    "pandas": FRAME,
    "pandas with text": FRAME.astype(str).astype({"source": "category", "amount": float}),
    "pandas on Arrow": FRAME.convert_dtypes(dtype_backend="pyarrow").assign(ts=FRAME.seen),
    "pandas without names": pd.DataFrame(zip(*ARRAYS, strict=True)),
    "polars": pl.from_pandas(FRAME),
    "polars with text": pl.from_pandas(FRAME).with_columns(pl.col("source").cast(str).cast(pl.Categorical)),
    "polars with strings": pl.from_pandas(FRAME.astype({"source": str, "target": str})),
    "Arrow with strings": pa.table(FRAME.astype({"source": str, "target": str})),
    "Arrow": pa.table(FRAME),
    "an Arrow stream": pa.table(FRAME).to_reader(100),
    "a tuple of arrays": ARRAYS,
    "a dict of lists, in milliseconds": {
        "u": FRAME.source.tolist(),
        "v": FRAME.target.tolist(),
        "w": FRAME.amount.tolist(),
        "t": (SECONDS * 1000).tolist(),
    },
    "one array": np.column_stack(ARRAYS),
}
FORMS["pandas with text"] = FORMS["pandas with text"].rename(columns={"seen": "date"})


def tracked(events, **options):
    tracker = Tracker(window="4h")
    tracker.apply(events, **options)
    return tracker


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_gives_what_its_rows_do(form):
    by_rows, by_columns = tracked(FRAME.itertuples(index=False)), tracked(FORMS[form])
    assert sorted(by_columns.edges()) == sorted(by_rows.edges())
    assert (by_columns.communities(), by_columns.changes()) == (by_rows.communities(), by_rows.changes())
    assert by_rows.changes()


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_fields_words_lists_and_gaps(kind):
    large = 2**60 + 1
    columns = {
        "who": [1, 1, large, 2],
        "kind": ["mail", "gone", None, "delete_node"],
        "cc": [[2, 3, 4], [3], [1], None],
    }
    tracker = tracked(kind(columns), fields={"src": "who", "dst": "cc", "op": "kind", "add": "mail", "delete": "gone"})
    assert {frozenset(edge[:2]) for edge in tracker.edges()} == {frozenset("14"), frozenset(("1", str(large)))}


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("dst", ["b", None, "d"], "dst is missing"),
        ("dst", ["b", 1.5, "d"], "dst must be a string or an integer"),
        ("weight", [1, -1, 1], "weight must lie between"),
        ("weight", [1, "heavy", 1], "weight must be a number"),
        ("ts", ["2024-01-01", "soon", None], "ts: 'soon' is not a time"),
        ("ts", pd.to_datetime(["2024-01-01", "2200-01-01", None]), "ts 2200-01-01T00:00:00Z is in the year 2100"),
        ("op", ["add", "what", "add"], "op must be one of"),
    ],
)
def test_the_rows_before_a_bad_one_stay_applied(column, values, message):
    tracker = Tracker()
    with pytest.raises(EventError, match=f"event 1: {message}"):
        tracker.apply(pd.DataFrame({"src": ["a"] * 3, "dst": list("bcd")} | {column: values}))
    assert len(tracker.edges()) == 1


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_text_ids_may_have_gaps(kind):
    frame = kind({"src": list("abca"), "dst": ["b", "c", None, None], "op": [None, "add", "delete_node", "add"]})
    tracker = Tracker()
    with pytest.raises(EventError, match="event 3: dst is missing"):
        tracker.apply(pa.concat_tables([frame[:1], frame[1:]]) if kind is pa.table else frame)
    assert [set(edge[:2]) for edge in tracker.edges()] == [{"a", "b"}]


def test_doubts_are_not_passed_over():
    with pytest.raises(ValueError, match=r"fields=\{'src': 'p', 'dst': 'q'\}"):
        tracked({"p": [1], "q": [2], "r": [3]})
    with pytest.raises(ValueError, match="two_sided=True"):
        tracked({"user_id": [1, 2], "item_id": [2, 3]})
    with pytest.warns(UserWarning, match="without a weight"):
        tracked({"src": [1], "dst": [2], "weight": [None]})
    with pytest.warns(UserWarning, match="Sort by time"):
        tracked(FRAME[::-1])


def test_memberships_join_back_also_after_saving(tmp_path):
    tracked(FRAME).save(tmp_path / "state")
    tracker = Tracker.load(tmp_path / "state")
    homes = pd.DataFrame(tracker.memberships()).query("home")
    joined = FRAME.tail(50).query("source != target").merge(homes, left_on="source", right_on="node", how="left")
    assert joined.community.tolist() == [tracker.communities_of(node)[0] for node in joined.source]
    assert pl.DataFrame(tracker.memberships()).schema == {"node": pl.Int64, "community": pl.Int64, "home": pl.Boolean}
    assert isinstance(tracker.communities()[0].members[0], str)


def test_ids_come_back_as_they_were_given():
    assert tracked([(1, 2)]).memberships()["node"] == [1, 2]
    assert tracked([("1", "2")]).memberships()["node"] == ["1", "2"]
    assert tracked([(1, "007")]).memberships()["node"] == ["1", "007"]
    sides = tracked({"user": [1, 2], "item": [1, 1]}, two_sided=True)
    assert (sides.memberships()["node"], sides.memberships()["side"]) == ([1, 2, 1], ["src", "src", "dst"])
    assert nmi(sides, pd.DataFrame(sides.memberships())) == 1


def test_to_networkx_holds_the_graph_and_the_communities():
    tracker = tracked(FRAME)
    graph = tracker.to_networkx()
    assert {(frozenset(map(str, edge[:2])), edge[2]) for edge in graph.edges(data="weight")} == {
        (frozenset(edge[:2]), edge[2]) for edge in tracker.edges()
    }
    for node, attributes in graph.nodes(data=True):
        ids = tracker.communities_of(node)
        assert (type(node), attributes) == (int, {"community": ids[0], "communities": ids})


def test_modularity_and_nmi():
    karate = nx.karate_club_graph()
    parts = nx.community.louvain_communities(karate, seed=0)
    for weight in ("weight", None):
        assert modularity(karate, parts, weight=weight) == pytest.approx(nx.community.modularity(karate, parts, weight))
    tracker = Tracker(weights="linear")
    tracker.apply(FRAME)
    assert modularity(tracker) == pytest.approx(modularity(tracker.to_networkx(), tracker.memberships()))
    assert nmi(tracker, tracker.memberships()) == nmi(parts, parts[::-1]) == 1
    assert 0.2 < nmi(detect(karate), pd.Series(dict(karate.nodes(data="club")))) < 0.9
    assert nmi([[1, 2], [3, 4]], [[1, 3], [2, 4]]) == pytest.approx(0)
    with pytest.raises(ValueError, match="'99' is in a community, but is no node"):
        modularity(karate, [[0, 99]])


def test_a_timeline_loads_as_columns(tmp_path):
    columns = load_timeline("enron", data_dir=stand_in_folder(), limit=500)
    assert pd.DataFrame(columns).shape == pl.DataFrame(columns).shape == (500, 4)
    edges = [f"add,{a},{b},2024-03-01T10:00:00.25" for a, b in combinations("abc", 2)]
    (tmp_path / "e.csv").write_text("\n".join(["op,p,q,date", *edges, "delete,a,b,"]))
    columns = load_timeline(tmp_path / "e.csv", fields="src=p,dst=q")
    assert (str(columns["ts"][0]), len(tracked(columns).edges())) == ("2024-03-01T10:00:00.250000", 2)


def test_no_extra_is_imported_unasked():
    heavy = "{'pandas', 'polars', 'pyarrow', 'networkx', 'python_calamine'}"
    check = f"import sys, consumers.cli.application; assert not {heavy} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", check], check=True)
