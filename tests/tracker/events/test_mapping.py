import json
import random
import shlex

import pytest

from tests.support.reading import read
from tests.tracker.events.test_decoding_core import assert_same_as_careful, mutated, some_record
from tracker.events.careful_decoding import CarefulDecoder
from tracker.events.decoding import decode_records
from tracker.events.fields import FieldMapping
from tracker.events.record_mapper import RecordMapper

NESTED = "src=payer,dst=payee.account,weight=sum.cents,ts=at,op=kind,delete=void"
MAPPINGS = [
    FieldMapping(),
    FieldMapping.parse(NESTED),
    FieldMapping.parse(NESTED, two_sided=True, fold_ids=True),
    FieldMapping.parse("weight=none,delete=add", two_sided=True),
]
ROW = {"id": 1, "src": "a", "dst": "b", "weight": 2, "ts": 10}


def decoded(record, fields=None, **switches):
    """The events as text, or the rejection. The second reading is the scanner's, where it has learnt the shape."""
    mapper = RecordMapper(FieldMapping.parse(fields, **switches))
    first, second = (decode_records([json.dumps(record).encode()], [99], mapper) for _ in range(2))
    assert (list(first.batch), first.rejections) == (list(second.batch), second.rejections)
    events = [f"{each.op.label} {each.src} {each.dst} {each.weight:g} {each.ts:.0f}" for each in first.batch]
    return "; ".join(events + [f"{each.reason}: {each.message}" for each in first.rejections])


def some_mapped_record(rng):
    def node():
        return rng.choice(["Ann", "bob", " Cy", "Zoë", 7, -3, "x" * 1022, 'q"', None, "", 1.5, {"account": 1}])

    nodes = rng.choice([node(), node(), [node() for _ in range(rng.randrange(4))]])
    weight = rng.choice([1, 2.5, "3", " 4", "x", 0, None])
    ts = rng.choice([5, 1.6e12, 16 * 10**14 + 1, 16 * 10**17, 1e22, "20011220", "12345678", "2001-05-14", None])
    op = rng.choice(["add", "VOID", "subtract", "delete_node", "Update", " del", "what", None, 1])
    records = [
        {"payer": node(), "payee": {"bank": [{}], "account": nodes}, "sum": {"cents": weight}, "at": ts, "kind": op},
        {"payee": rng.choice([{"account": nodes}, None, {}, [{"account": node()}]]), "payer": node()},
        {"source": node(), "target": nodes, "amount": weight, "time": ts, "action": op},
        {"src": node(), "dst": nodes, "weight": weight, "ts": ts, "op": op},
    ]
    return json.dumps(rng.choice(records), ensure_ascii=rng.random() < 0.5, indent=rng.choice([None, None, 1])).encode()


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.slow
def test_the_scanner_agrees_with_the_mapper(mapping):
    rng, mapper = random.Random(0), RecordMapper(mapping)
    for _ in range(2500):
        value = some_mapped_record(rng) if rng.random() < 0.85 else some_record(rng, 0.2)
        assert_same_as_careful(mutated(rng, value) if rng.random() < 0.2 else value, 7.5, mapper)
    assert mapper.shapes


def test_only_the_first_record_of_a_shape_leaves_the_scanner(monkeypatch):
    calls, line = [], CarefulDecoder.line
    monkeypatch.setattr(CarefulDecoder, "line", lambda *given: calls.append(given) or line(*given))
    one = {"payer": "Ann", "payee": {"account": [1, "B"]}, "sum": {"cents": "5"}, "at": 16 * 10**14, "kind": "Void"}
    values = [json.dumps(each).encode() for each in (one, {"payee": {"account": 2}, "payer": 1})] * 50
    assert (len(decode_records(values, mapper=RecordMapper(MAPPINGS[2])).batch), len(calls)) == (150, 2)


@pytest.mark.parametrize(
    ("record", "fields", "expected"),
    [
        ({"source": "a", "target": "b", "weight": "1.5", "timestamp": 5}, None, "add a b 1.5 5"),
        ({"src": "a", "dst": "b", "amount": 5, "timestamp": 5}, None, "add a b 1 99"),
        ({"src": "a", "dst": "b", "amount": 5, "timestamp": 5}, "ts=timestamp", "add a b 1 5"),
        ({"src": "a", "dst": "b", "ts": "20011220"}, None, "add a b 1 1008806400"),
        ({"from": "a", "to": ["b", "c"], "time": 16 * 10**17}, None, "add a b 1 1600000000; add a c 1 1600000000"),
        ({"by": "a", "to": [{"id": 1}, {"id": 2}]}, "src=by,dst=to.id", "add a 1 1 99; add a 2 1 99"),
        ({"payer": 1, "payee": {"account": 2}, "kind": "Void"}, NESTED, "delete 1 2 1 99"),
        ({"id.a": 1, "id.b": 2}, "src=id.a,dst=id.b", "add 1 2 1 99"),
        (ROW, NESTED, "add a b 2 10"),
        ({"schema": {}, "payload": ROW}, None, "add a b 2 10"),
        ({"schema": None, "payload": None}, None, ""),
        ({"op": "c", "before": None, "after": ROW, "ts_ms": 50}, None, "add a b 2 10"),
        ({"op": "r", "after": {"a": 1, "b": 2}, "source": {"ts_ms": 50}}, "src=after.a,dst=b", "add 1 2 1 50"),
        ({"op": "d", "before": ROW, "after": None, "ts_ms": 50}, None, "subtract a b 2 10"),
        ({"op": "u", "before": ROW, "after": ROW | {"weight": 5}}, None, "add a b 5 10; subtract a b 2 10"),
        ({"op": "u", "before": ROW, "after": ROW | {"dst": None}}, None, "subtract a b 2 10"),
        ({"op": "u", "before": ROW, "after": ROW | {"note": 2}}, "id=none", ""),
        (ROW | {"__deleted": "true"}, None, "subtract a b 2 10"),
        (ROW | {"__deleted": "false"}, None, "add a b 2 10"),
        (ROW | {"__op": "d"}, None, "subtract a b 2 10"),
    ],
)
def test_a_record_gives_its_events(record, fields, expected):
    assert decoded(record, fields) == expected


def test_sides_and_spellings():
    assert decoded({"src": "Ann", "dst": ["ANN", 1]}, two_sided=True, fold_ids=True) == (
        "add ann dst:ann 1 99; add ann dst:1 1 99"
    )


def test_connects_dates_and_decimals_are_read_by_its_schema():
    cents = {"field": "weight", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
    schema = {"fields": [cents, {"field": "ts", "name": "io.debezium.time.Date"}]}
    assert decoded({"schema": schema, "payload": ROW | {"weight": "BNI=", "ts": 2}}) == "add a b 12.34 172800"


@pytest.mark.parametrize(
    "record",
    [
        {"op": "d", "before": None, "after": None},
        {"op": "d", "before": {"nr": 1, "src": "", "dst": None}},
        {"op": "u", "before": None, "after": {"src": "a", "dst": "b"}},
        {"op": "u", "before": {"nr": 1}, "after": {"nr": 1, "src": "a", "dst": "b"}},
        {"nr": 1, "__deleted": "true"},
    ],
)
def test_a_change_without_a_key_or_the_old_row_is_rejected_with_the_cure(record):
    assert decoded(record).startswith("no_old_row") and "REPLICA IDENTITY FULL" in decoded(record)


def test_the_advice_for_unknown_fields_works():
    record = {"id": 5, "who": "a", "with": {"the name": "b"}}
    said = decoded(record)
    assert "'id', 'who', 'with.the name'" in said
    assert decoded(record, shlex.split(said.partition("try ")[2])[1]) == "add a b 1 99"


def test_a_file_says_which_fields_it_used_and_which_it_left(tmp_path):
    usual = read(tmp_path, '{"source": "a", "target": "b", "weight": "2"}')
    assert (usual.edges, usual.summary.columns) == ("a-b:2", ["src=source, dst=target, weight=weight, ts=none"])
    own = '{"src": "a", "dst": "b", "amount": 5, "timestamp": "2020-01-01"}'
    assert read(tmp_path, own).edges == "a-b:1" and "--fields weight=amount,ts=timestamp" in read(tmp_path, own).notes
    assert read(tmp_path, own, "--fields weight=amount --two-sided").edges == "a-dst:b:5"
    assert "no field 'amuont'" in read(tmp_path, own, "--fields weight=amuont").notes
