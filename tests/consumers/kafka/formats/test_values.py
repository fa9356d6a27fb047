import json
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pytest

from consumers.kafka.formats.registry import RegistryDownError, SchemaRegistry
from consumers.kafka.formats.values import ValueDecoder
from tests.support.registry import PASSWORD, Registry, avro_record

EDGE = avro_record("Edge", src="string", dst="long")
ONE = {"src": "a", "dst": 1}


@pytest.fixture
def registry():
    with Registry() as running:
        yield running


def decoded(decoder, values):
    sizes = np.array([len(value) for value in values])
    spans = b"".join(values), sizes.cumsum() - sizes, sizes.cumsum()
    decoder.look_up(decoder.schemas_in(*spans))
    found = decoder.decode(*spans, np.full(len(values), 9.0))
    return [event[1:] for event in found.batch], found.rejections


def test_schemas_evolve_mix_with_json_and_are_asked_for_once(registry):
    cents = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    time = {"type": "long", "logicalType": "timestamp-micros"}
    later = avro_record("Edge", ts=time, dst="long", src="string", weight=["null", cents], blob="bytes")
    more = {"ts": datetime.fromtimestamp(60, UTC), "weight": Decimal("2.50"), "blob": b"\xff"}
    values = [
        *registry.framed(EDGE, [ONE]),
        json.dumps(ONE).encode(),
        *registry.framed(later, [ONE | more]),
        *registry.framed({"type": "object", "title": "Edge"}, [ONE]),
    ]
    decoder, plain = ValueDecoder(registry=SchemaRegistry(registry.url)), ("a", "1", 1, 9)
    assert decoded(decoder, values) == decoded(decoder, values) == ([plain, plain, ("a", "1", 2.5, 60), plain], [])
    assert len(registry.asked) == 3


def test_debezium_in_avro_with_a_schema_that_refers_to_another(registry):
    row = avro_record("Row", src="string", dst="long", ts={"type": "int", "connect.name": "io.debezium.time.Date"})
    envelope = avro_record("Envelope", before=["null", row], after=["null", "Row"], op="string")
    values = registry.framed(envelope, [{"before": ONE | {"ts": 2}, "after": None, "op": "d"}])
    envelope["fields"][0]["type"][1] = "Row"
    references = [{"name": "Row", "subject": "row", "version": 2}]
    registry.schemas[:] = [{"schema": json.dumps(envelope), "references": references}, {"schema": json.dumps(row)}]
    assert decoded(ValueDecoder(registry=SchemaRegistry(registry.url)), values) == ([("a", "1", 1, 172800)], [])


def test_a_frame_that_cannot_be_read_is_rejected_whole_and_by_name(registry):
    good, nameless = registry.framed(EDGE, [{"src": "a\nb\n", "dst": 1}, ONE | {"src": ""}])
    registry.schemas.append({"schemaType": "PROTOBUF", "schema": 'syntax = "proto3";'})
    bad = {
        b"\0\0\0\0\2\0\n\1a\n\1b": "Protobuf",
        b"\0\0\0\0\7abc": "does not have",
        good[:-2]: "not Avro",
        good + b"x": "not Avro",
        nameless: "src is empty",
    }
    events, rejections = decoded(ValueDecoder(registry=SchemaRegistry(registry.url)), [*bad, good])
    assert len(events) == 1 and [each.raw for each in rejections] == list(bad)
    assert all(bad[each.raw] in each.message for each in rejections)
    _, (unexpected,) = decoded(ValueDecoder(), [good])
    assert "--schema-registry" in unexpected.message and unexpected.raw == good


def test_no_message_shows_the_password(registry):
    for url in (registry.url.replace(PASSWORD, PASSWORD + "x"), f"http://me:{PASSWORD}@127.0.0.1:1"):
        with pytest.raises(RegistryDownError, match=r"refuses|cannot be reached") as raised:
            SchemaRegistry(url).schema(1)
        assert PASSWORD not in str(raised.value)
    for url in (f"me:{PASSWORD}@127.0.0.1", f"http://me:{PASSWORD}/x@127.0.0.1", f"http://me:1/{PASSWORD}@127.0.0.1"):
        with pytest.raises(ValueError, match="write http") as raised:
            SchemaRegistry(url)
        assert PASSWORD not in str(raised.value)
