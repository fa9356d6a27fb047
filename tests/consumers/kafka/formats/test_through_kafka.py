"""One timeline in each format, through a broker, with a restart in the middle."""

import json

import pytest

from tests.support.registry import PASSWORD, Registry, avro_record
from tests.support.topics import WINDOW, chain, eventful_lines, replayed

FIELDS = "src=payer,dst=payee.account,weight=cents,ts=at,op=kind,add=paid,subtract=refunded"
PAYMENT = avro_record(
    "Payment", kind="string", payer="string", payee=avro_record("Payee", account="string"), cents="double", at="double"
)


def as_json(records):
    return [json.dumps(record).encode() for record in records]


def payment(event):
    kind, payee = "paid" if event["op"] == "add" else "refunded", {"account": event["dst"]}
    return {"kind": kind, "payer": event["src"], "payee": payee, "cents": event["weight"], "at": event["ts"]}


def debezium(event):
    row = {"from_user": event["src"], "to_user": event["dst"], "amount": event["weight"], "created_at": event["ts"]}
    op, before, after = ("c", None, row) if event["op"] == "add" else ("d", row, None)
    return {"schema": {}, "payload": {"before": before, "after": after, "source": {"ts_ms": 1}, "op": op}}


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    adds = [event for event in map(json.loads, eventful_lines(windows=3, groups=4)) if event["op"] == "add"]
    events = []
    for number, event in enumerate(adds):
        event["weight"] = 1 + number % 3
        events += [event, adds[number - 5] | {"op": "subtract"}] if number % 10 == 9 else [event]
    summary, communities, _ = replayed(tmp_path_factory.mktemp("timeline"), as_json(events), *WINDOW)
    assert summary["communities"] > 1 and summary["events"] == len(events)
    return events, communities


@pytest.mark.parametrize("kind", ["plain", "nested", "debezium", "avro"])
def test_each_format_gives_the_same_communities(kind, timeline, topic, follow, tmp_path):
    events, expected = timeline
    with Registry() as registry:
        records = map({"plain": dict, "debezium": debezium}.get(kind, payment), events)
        values = registry.framed(PAYMENT, records) if kind == "avro" else as_json(records)
        flags, half = ("--state-dir", tmp_path / "state", "--schema-registry", registry.url), len(values) // 2
        topic.create().send(values[:half])
        service = follow(*flags, *WINDOW, *(("--fields", FIELDS) if kind in ("nested", "avro") else ()))
        service.reaches(half)
        service.stop()
        topic.send(values[half:])
        service = follow(*flags)  # the mapping comes from the state
        service.reaches(len(values))
        assert service.export() == expected
        service.stop()


@pytest.mark.parametrize("in_group", [False, True])
def test_a_registry_that_is_down_makes_the_service_wait(in_group, topic, follow, tmp_path):
    with Registry() as registry:
        framed = registry.framed(avro_record("Edge", src="long", dst="long"), map(json.loads, chain(5, 10)))
        topic.create().send(chain(0, 5))
        registry.is_down = True
        group = ("--group", topic.name, "--state-dir", tmp_path / "state") if in_group else ()
        service = follow("--schema-registry", registry.url, *group)
        service.reaches(5)
        topic.send([*chain(10, 12), *framed])
        service.logged("Waiting: the schema registry")
        assert not service.is_ready() and PASSWORD not in service.client.get("/readyz").text
        registry.is_down = False
        service.reaches(12)
        service.until(service.is_ready)
        assert not service.metric("events_rejected_total") and PASSWORD not in service.log
        service.stop()
