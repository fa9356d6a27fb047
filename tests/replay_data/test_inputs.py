"""Several inputs, in each format."""

import json
import random

import numpy as np
import pandas as pd
import polars as pl
import pytest

from replay_data import SourceError, load_timeline
from replay_data.options import Reading, ReadOptions
from replay_data.timelines import open_timeline
from tests.support import fraud
from tests.support.connectors import Table, decoded
from tests.support.fraud import INPUTS
from tests.tracker.events.test_decoding_core import assert_same_as_careful
from tracker import EventError, Tracker
from tracker.events.decoding import decode_records
from tracker.events.fields import FieldMapping
from tracker.events.inputs_mapper import mapper_for
from tracker.events.model import EventBatch, Mark
from tracker.frames.columns import columns_of
from tracker.frames.inputs import frame_events
from tracker.live import LiveGraph
from tracker.settings import Settings

RECORDS = [each | {"serial": f"r{number}"} for number, each in enumerate(fraud.records(1, accounts=40))]
MAPPING = FieldMapping.parse("id=serial", inputs=INPUTS)


def read(*paths, mapping=MAPPING):
    timeline = open_timeline(Reading(str(paths[0]), ReadOptions(mapping=mapping)), more=list(map(str, paths[1:])))
    return EventBatch.concatenate(list(timeline.batches())), timeline.summary


def written(folder, kind, records=RECORDS, name="records"):
    path, frame = folder / f"{name}.{kind}", pd.DataFrame(records, dtype=object)
    if kind == "jsonl":
        return fraud.write_lines(path, records)
    texts = frame.map(str, na_action="ignore")
    texts.to_parquet(path) if kind == "parquet" else frame.to_csv(path, index=False)
    return path


def assert_is_the_records(batch):
    assert [event[1:5] for event in batch] == fraud.flattened(RECORDS)
    assert np.count_nonzero(batch.marks & Mark.FOLLOWS == 0) == len(RECORDS) < len(batch) == len(set(batch.ids))
    reference = decode_records([json.dumps(each).encode() for each in RECORDS], mapper=mapper_for(MAPPING)).batch
    assert batch.ids.tolist() == reference.ids.tolist()


@pytest.mark.parametrize("kind", ["jsonl", "csv", "parquet"])
@pytest.mark.parametrize("files", [1, 2])
def test_a_record_gives_an_edge_for_each_input_and_stays_one_record(kind, files, tmp_path):
    parts = [[each for each in RECORDS if ("payer" in each) % files == number] for number in range(files)]
    batch, summary = read(*(written(tmp_path, kind, part, name) for name, part in zip("ab", parts, strict=False)))
    assert_is_the_records(batch)
    assert summary.rows == len(RECORDS) and summary.fitted >= set(MAPPING.inputs)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
def test_frames_give_the_same(library):
    records = [each | {"device": str(each["device"])} if "device" in each else each for each in RECORDS]
    assert_is_the_records(frame_events(columns_of(library(records)), MAPPING, False).batch)


def test_a_record_that_comes_again_counts_once_in_any_order_of_the_inputs(tmp_path):
    live, path = LiveGraph(Settings()), written(tmp_path, "jsonl")
    live.apply(read(path)[0])
    once = live.edges()
    live.apply(read(path, mapping=FieldMapping.parse("id=serial", inputs=INPUTS[::-1]))[0])
    assert live.edges() == once and live.stats().ignored["repeated"] == len(fraud.flattened(RECORDS))


@pytest.mark.parametrize("kind", ["jsonl", "csv"])
@pytest.mark.parametrize(
    ("change", "cause"), [({"account": None}, "fields of no input"), ({"ip": "x" * 2000}, "bytes")]
)
def test_a_record_stands_or_falls_whole(kind, change, cause, tmp_path):
    logins = [each for each in RECORDS if each.get("result") == "ok"][:40]
    logins[30] = logins[30] | change
    with pytest.raises(SourceError, match=f"line {31 + (kind == 'csv')}: .*{cause}"):
        read(written(tmp_path, kind, logins))
    tracker, before = Tracker(), Tracker()
    with pytest.raises(EventError, match=f"event 30: .*{cause}"):
        tracker.apply(pd.DataFrame(logins, dtype=object), inputs=INPUTS)
    before.apply(fraud.flattened(logins[:30]))
    assert tracker.edges() == before.edges()


@pytest.mark.parametrize("content", ['{"src": "device:1", "dst": "x"}\n' * 3, "src,dst\n" + "device:1,x\n" * 3])
def test_our_own_format_passes_as_it_is(content, tmp_path):
    (tmp_path / "own").write_text(content)
    assert load_timeline(tmp_path / "own", inputs=INPUTS)["src"].tolist() == ["device:1"] * 3


def test_a_table_that_no_input_fits_is_refused_with_its_columns(tmp_path):
    (tmp_path / "other.csv").write_text("account,phone\n1,2\n")
    with pytest.raises(SourceError, match="Its own are 'account', 'phone'"):
        read(tmp_path / "other.csv")


ODD_INPUTS = [
    {"fields": "src=a,dst=b,id=i", "kinds": ["x", "y"], "factor": 1e12},
    {"fields": "src=a,dst=n.c,weight=w", "where": "k == 'x' or w > 1"},
    {"fields": "src=b,dst=k,op=o", "kinds": "z"},
    {"fields": "members=m", "kinds": "x"},
]
ODD_VALUES = (
    "x",
    "Y",
    "",
    3,
    0,
    1e29,
    None,
    [],
    ["x", 3],
    {"c": 2},
    {"c": None},
    "delete",
    "delete_node",
    "merge_node",
)


def odd_records(rng):
    keys = rng.sample([*"abiwknom", "src", "dst"], rng.randint(2, 7))
    usual = {key: {"c": 5} if key == "n" else "add" if key == "o" else rng.randint(1, 4) for key in keys}
    records = [usual | {key: rng.choice(ODD_VALUES) for key in keys if rng.random() < 0.2} for _ in range(12)]
    return "\n".join(map(json.dumps, records)).encode()


@pytest.mark.parametrize("seed", range(6))
def test_the_scanner_agrees_with_the_mapper(seed):
    rng = random.Random(seed)
    for _ in range(60):
        mapping = FieldMapping.parse(None, inputs=ODD_INPUTS, fold_ids=seed % 2)
        assert_same_as_careful(odd_records(rng), 7.5, mapper_for(mapping))


@pytest.mark.parametrize("seed", range(6))
def test_rows_of_a_database_keep_all_their_edges_current(seed):
    inputs = [
        {"fields": "src=payer,dst=payee,weight=amount,ts=paid_at", "kinds": "account"},
        {"fields": "src=payee,dst=status,weight=amount,ts=paid_at", "kinds": ["account", "status"], "factor": 2},
    ]
    table, live, expected = Table("postgresql", seed), LiveGraph(Settings()), Tracker()
    live.apply(decoded(table.records(300), None, inputs=inputs).batch)
    rows = pd.DataFrame([row for row in table.rows.values() if row["amount"] > 0], dtype=object)
    expected.apply(rows, inputs=inputs)
    assert {frozenset(ends): weight for *ends, weight in live.edges()} == pytest.approx(
        {frozenset(ends): weight for *ends, weight in expected.edges()}
    )


@pytest.mark.parametrize("user", [{}, {"user": None}])
def test_a_record_with_fields_of_its_own_does_not_pass_for_our_format(user):
    mapping = FieldMapping.parse("", where="verdict == 'allow'", inputs=[{"fields": "src=user,dst=dst"}])
    allowed, denied = {"user": "ann", "src": "a", "dst": "b", "verdict": "allow"}, {"src": "c", "dst": "d"}
    records = [allowed, {"src": "e", "dst": "f"}, user | denied | {"verdict": "deny"}] * 3
    decoded = decode_records([json.dumps(each).encode() for each in records], mapper=mapper_for(mapping))
    assert [event[1:3] for event in decoded.batch] == [("ann", "b"), ("e", "f")] * 3 and len(decoded.rejections) == 3


@pytest.mark.parametrize("kind", ["jsonl", "csv"])
def test_the_weight_of_one_input_is_not_taken_by_another(kind, tmp_path):
    path = written(tmp_path, kind, [{"payer": "a", "payee": "b", "device": "c", "amount": 500}])
    inputs = [{"fields": "src=payer,dst=payee,weight=amount"}, {"fields": "src=payer,dst=device"}]
    assert load_timeline(path, inputs=inputs)["weight"].tolist() == [500, 1]


def test_advice_is_for_the_input(tmp_path):
    path = written(tmp_path, "csv", [{"a": "x", "d": "y", "w": -1}])
    with pytest.raises(SourceError, match='say fields = "src=a,dst=d,weight=none" in its input'):
        load_timeline(path, inputs=[{"fields": "src=a,dst=d,weight=w"}])


def test_python_tells_of_an_input_that_cannot_fit_and_of_members_of_two_kinds():
    frame = pd.DataFrame({"account": [1], "ip": [2], "device": [3]})
    with pytest.warns(UserWarning, match="input 2: src=account,dst=devce"):
        Tracker().apply(frame, inputs=[{"fields": "src=account,dst=ip"}, {"fields": "src=account,dst=devce"}])
    for events in (rows := [{"members": [1, 2, 3]}], pd.DataFrame(rows)):
        with pytest.raises(ValueError, match="members are of one kind"):
            Tracker().apply(events, kinds=["account", "device"])
