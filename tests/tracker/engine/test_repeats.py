"""Events that come again, known by an id or by their place in a database's log."""

import json

import numpy as np
import pytest

from tracker import EventError, Tracker
from tracker.events.careful_decoding import CarefulDecoder
from tracker.events.decoding import decode_records
from tracker.events.fields import FieldMapping
from tracker.events.model import EventBatch
from tracker.events.record_mapper import RecordMapper
from tracker.live import LiveGraph
from tracker.names import Names
from tracker.settings import Settings

ROW = {"payer": 1, "payee": 2}


def decoded(records, fields="", **options):
    mapper = RecordMapper(FieldMapping.parse(f"src=payer,dst=payee,{fields}", **options))
    return decode_records([json.dumps(record).encode() for record in records], mapper=mapper)


def total(records, fields=""):
    """The graph is saved and restored after each record."""
    graph, found = LiveGraph(Settings()), decoded(records, fields)
    assert not found.rejections
    for start, stop in zip([0, *found.ends], found.ends, strict=False):
        graph.apply(found.batch[start:stop])
        graph = LiveGraph.from_state(graph.state())
    return graph.stats().total_weight


def change(op, before, after, **source):
    return {"op": op, "before": before, "after": after, "source": {"table": "payments", **source}}


def test_an_id_counts_once_with_all_its_edges_and_a_record_without_one_always():
    listed = {"key": "é", "payer": 1, "payee": [2, 3]}
    records = [ROW | {"key": 7}, listed, ROW | {"key": "7"}, listed, ROW, ROW, *[ROW | {"key": None}] * 2]
    assert total(records, "id=key") == 7
    assert total([ROW | {"id": 7}] * 2) == 2


def test_the_scanner_and_the_careful_reader_give_the_same_ids():
    records = [{"key": key, "payer": 1, "payee": [2, 3]} for key in (0, -5, "x" * 8, "y" * 17, "a\nb", None, 10**30)]
    careful = CarefulDecoder(RecordMapper(FieldMapping.parse("src=payer,dst=payee,id=key")))
    expected = [event.id for each in records for event in careful.line(0, 1, json.dumps(each).encode(), 0)]
    assert decoded(records, "id=key").batch.ids.tolist() == expected and len(set(expected)) == 13


def test_a_frame_has_ids_too():
    tracker = Tracker()
    for _ in range(2):
        tracker.apply({"src": [1, 1, 1], "dst": [2, 2, 2], "key": ["a", "a", None]}, fields="id=key")
    assert tracker.edges()[0][2] == 3
    with pytest.raises(EventError, match="event 0: id must be"):
        tracker.apply({"src": [1], "dst": [2], "key": [1.5]}, fields="id=key")


def test_ids_are_kept_for_the_window_and_then_let_go():
    def loops(first, count, ts):
        ids, ends = 2 * np.arange(first, first + count, dtype=np.uint64), np.zeros(count, np.int32)
        return EventBatch(ends.astype(np.uint8), ends, ends, np.ones(count), np.full(count, ts), Names.of("a"), ids)

    graph = LiveGraph(Settings(window=100))
    for step in range(30):
        graph.apply(loops(1 + 50_000 * step, 50_000, 25.0 * step))
    graph.apply(loops(1 + 50_000 * 26, 200_000, 725.0))
    arrays = graph.state().arrays
    assert graph.stats().ignored["repeated"] == 200_000
    assert len(arrays["newer_ids"]) + len(arrays["older_ids"]) <= 8 * 2 * 250_000


@pytest.mark.parametrize("place", [lambda n: {"lsn": n, "txId": 7}, lambda n: {"file": "bin.1", "pos": 4, "row": n}])
@pytest.mark.parametrize("key", [{"id": 5}, {}])
def test_debeziums_repeats_are_dropped_unasked(place, key):
    light, heavy = (ROW | key | {"weight": weight} for weight in (1, 10))
    other = light | dict.fromkeys(key, 6)
    rows = [("c", None, light), ("u", light, heavy), ("u", heavy, light), ("u", light, heavy), ("c", None, other)]
    records = [change(*row, **place(number)) for number, row in enumerate(rows)]
    assert total(records) == total([*records[:4], *records, *records[1:]]) == 11


def test_rows_that_share_a_place_all_count():
    copied = [change("c", None, ROW, lsn=8)] * 3
    assert total([*copied, change("c", None, ROW, lsn=9), *copied]) == 4
    assert total([change("r", None, ROW, lsn=8)] * 3) == 3


def test_a_snapshot_that_is_begun_again_counts_once_if_its_rows_have_ids():
    def twice(key):
        return [change("r", None, ROW | {key: number}, lsn=lsn) for lsn in (8, 9) for number in range(3)]

    assert total(twice("id")) == total(twice("payment_id")) == total(twice("serial"), "id=serial") == 3
    assert total(twice("serial")) == 6
    first, second = ROW | {"id": 1}, ROW | {"id": 1, "weight": 5}
    written = [change("c", None, first, lsn=1), change("u", first, second, lsn=2)]
    assert total([*written, change("r", None, second, lsn=3)]) == 5


@pytest.mark.parametrize(
    ("record", "fields", "reason", "advice"),
    [
        (change("d", {"nr": 1, "payer": 0, "payee": 0}, None), "", "no_old_row", "REPLICA IDENTITY FULL"),
        (change("d", ROW | {"at": 0}, None), "ts=at", "no_old_row", "REPLICA IDENTITY FULL"),
        (change("c", None, ROW | {"day": 19783}), "ts=day", "bad_time", "--time-unit day"),
        (change("c", None, ROW | {"amount": "BNI="}), "", "bad_weight", "decimal.handling.mode=string"),
        (ROW | {"amount": "BNI="}, "", "bad_weight", "decimal.handling.mode=string"),
    ],
)
def test_what_debezium_leaves_out_is_named_with_its_cure(record, fields, reason, advice):
    (rejection,) = decoded([record], fields).rejections
    assert rejection.reason == reason and advice in rejection.message


def test_days_and_decimals_are_read_once_they_can_be():
    row = ROW | {"day": 19783, "amount": {"scale": 2, "value": "BNI="}}
    (event,) = decoded([change("c", None, row)], time_unit="day").batch
    assert (event.weight, event.ts) == (12.34, 19783 * 86400)


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
def test_our_own_time_has_any_unit(scale):
    tracker, record = Tracker(min_size=2), {"src": 1, "dst": 2, "ts": 1_700_000_000 * scale}
    tracker.apply({key: [value] for key, value in record.items()})
    assert decode_records([json.dumps(record).encode()]).batch.ts[0] == tracker.changes()[0]["ts"] == 1_700_000_000


def test_the_day_of_reading_does_not_matter(monkeypatch):
    monkeypatch.setattr("time.time", lambda: 0)
    assert len(decode_records([b'{"src": 1, "dst": 2, "ts": "2090-01-01"}']).batch) == 1
