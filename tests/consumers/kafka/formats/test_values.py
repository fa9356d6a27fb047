import json
import random
from datetime import UTC, datetime
from decimal import Decimal
from io import BytesIO

import fastavro
import msgspec
import numpy as np
import pytest
from fastavro.utils import generate_many

from consumers.kafka.formats.avro import transcoder
from consumers.kafka.formats.registry import RegistryDownError, SchemaRegistry
from consumers.kafka.formats.values import ValueDecoder
from tests.support.registry import PASSWORD, Registry, avro_record

EDGE = avro_record("Edge", src="string", dst="long")
ONE = {"src": "a", "dst": 1}
ODD = ONE | {"a": 2**31 - 1, "b": b"\xff", "c": ""}


@pytest.fixture
def registry():
    with Registry() as running:
        yield running


def decoded(decoder, values):
    sizes = np.array([len(value) for value in values])
    spans = b"".join(values), sizes.cumsum() - sizes, sizes.cumsum()
    decoder.look_up(decoder.schemas_in(*spans))
    found = decoder.decode(*spans, np.full(len(values), 9.0))
    return [event[1:5] for event in found.batch], found.rejections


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


def test_what_an_unused_field_holds_does_not_matter(registry):
    day, uuid = {"type": "int", "logicalType": "date"}, {"type": "string", "logicalType": "uuid"}
    (value,) = registry.framed(avro_record("Row", src="string", dst="long", a="int", b="bytes", c="string"), [ODD])
    for name in ("expires", "ts"):
        schema = avro_record("Row", src="string", dst="long", **{name: day}, note="string", key=uuid)
        registry.schemas[:] = [{"schema": json.dumps(schema)}]
        events, rejections = decoded(ValueDecoder(registry=SchemaRegistry(registry.url)), [value])
        assert (len(events), [each.reason for each in rejections]) == ((0, ["bad_time"]) if name == "ts" else (1, []))


def test_each_type_of_avro_reads_as_fastavro_has_it():
    inner = avro_record("Inner", next=["null", "Inner"], kind={"type": "enum", "name": "Kind", "symbols": ["A", "B"]})
    kinds = ["null", "boolean", "int", "long", "float", "double", "bytes", "string", inner, "Kind"]
    kinds += [{"type": "fixed", "name": "Two", "size": 2}, {"type": "array", "items": ["long", "string"]}]
    kinds += [{"type": "map", "values": "double"}, {"type": "int", "logicalType": "date"}]
    kinds += [{"type": "long", "logicalType": "timestamp-micros"}]
    kinds += [{"type": "bytes", "logicalType": "decimal", "precision": 30, "scale": scale} for scale in (0, 3)]
    schema = avro_record("All", **{f"f{place}": kind for place, kind in enumerate(kinds)}) | {"namespace": "a.b"}
    random.seed(0)
    reader, parsed = transcoder([json.dumps(schema)], list), fastavro.parse_schema(schema)
    for record in generate_many(schema, 300):
        record["f15"], record["f16"] = (Decimal(random.randint(-(10**20), 10**20)).scaleb(-n) for n in (0, 3))
        stream, sizes = BytesIO(), np.zeros(1, np.int64)
        fastavro.schemaless_writer(stream, parsed, record)
        value = stream.getvalue()
        expected = json.loads(msgspec.json.encode(fastavro.schemaless_reader(BytesIO(value), parsed)))
        found = json.loads(reader.as_json(value, np.array([0]), np.array([len(value)]), sizes))
        assert datetime.fromisoformat(found.pop("f14")) == datetime.fromisoformat(expected.pop("f14"))
        assert found == expected
        assert reader.as_json(value, np.array([0]), np.array([random.randrange(len(value))]), sizes) == b""


def test_apicurios_framings_and_a_context_are_named(registry):
    (framed,) = registry.framed(EDGE, [ONE])
    wrapped = json.dumps({"schemaId": 1, "payload": ONE}).encode()
    for decoder in (ValueDecoder(registry=SchemaRegistry(registry.url)), ValueDecoder()):
        events, rejections = decoded(decoder, [framed[5:], bytes(4) + framed, wrapped, b"\0\0\0\0\7abc"])
        assert len(events) == 1 and all("as-confluent=true" in each.message for each in rejections[:2])
        assert ("/contexts/" if decoder.registry else "--schema-registry") in rejections[2].message


def test_no_message_shows_the_password(registry):
    for url in (registry.url.replace(PASSWORD, PASSWORD + "x"), f"http://me:{PASSWORD}@127.0.0.1:1"):
        with pytest.raises(RegistryDownError, match=r"refuses|cannot be reached") as raised:
            SchemaRegistry(url).schema(1)
        assert PASSWORD not in str(raised.value)
    for url in (f"me:{PASSWORD}@127.0.0.1", f"http://me:{PASSWORD}/x@127.0.0.1", f"http://me:1/{PASSWORD}@127.0.0.1"):
        with pytest.raises(ValueError, match="write http") as raised:
            SchemaRegistry(url)
        assert PASSWORD not in str(raised.value)
