"""Other people's records beside our own."""

import json

import numpy as np

from benchmarks.measuring import Row, cpu_seconds, ratios, tracked
from consumers.kafka.formats.registry import SchemaRegistry
from consumers.kafka.formats.values import ValueDecoder
from replay_data import load_timeline
from tests.support.needs import data_path
from tests.support.registry import Registry, avro_record
from tracker.events.fields import FieldMapping

FIELDS = FieldMapping.parse("src=payer,dst=payee.account,weight=cents,ts=created_at")
PAYMENT = avro_record(
    "Payment", payer="string", payee=avro_record("Payee", account="string"), cents="long", created_at="long"
)
RECORDS_PER_FETCH = 10_000


def formats(scale, _):
    """Decoding and tracking ÷ the same for our own JSON, in processor time: one event a record, already fetched"""
    columns = load_timeline("facebook", data_dir=data_path("timelines"), limit=scale.of(900_000))
    seconds = np.asarray(columns["ts"]).astype("datetime64[s]").astype(int).tolist()
    rows = list(zip(map(str, columns["src"]), map(str, columns["dst"]), seconds, strict=True))
    own = fetches_of([json.dumps({"src": src, "dst": dst, "weight": 1, "ts": ts}).encode() for src, dst, ts in rows])
    payments = [{"payer": src, "payee": {"account": dst}, "cents": 1, "created_at": ts} for src, dst, ts in rows]
    with Registry() as registry:
        decoder = ValueDecoder(FIELDS, SchemaRegistry(registry.url))
        kinds = {
            "Renamed and nested JSON": (fetches_of([json.dumps(each).encode() for each in payments]), 1.3),
            "Avro": (fetches_of(registry.framed(PAYMENT, payments)), 1.5),
        }
        decoder.look_up([1])
    for kind, (fetches, target) in kinds.items():
        shares, theirs, ours = ratios(
            lambda fetches=fetches: cpu_seconds(lambda: tracked(decoded(fetches, decoder))),
            lambda: cpu_seconds(lambda: tracked(decoded(own, ValueDecoder()))),
            scale,
        )
        alone = [
            cpu_seconds(lambda given=given: decoded(*given)) for given in ((fetches, decoder), (own, ValueDecoder()))
        ]
        beside = f"{theirs:.2f} s and {ours:.2f} s; decoding alone, {alone[0]:.3f} s and {alone[1]:.3f} s"
        yield Row(f"{kind}, {len(rows):,} events of the Facebook wall", shares, beside, at_most=target)


def fetches_of(values):
    parts = [values[at : at + RECORDS_PER_FETCH] for at in range(0, len(values), RECORDS_PER_FETCH)]
    sizes = [np.array([len(value) for value in part]) for part in parts]
    return [
        (b"".join(part), size.cumsum() - size, size.cumsum(), np.full(len(part), np.nan))
        for part, size in zip(parts, sizes, strict=True)
    ]


def decoded(fetches, decoder):
    found = [decoder.decode(*fetch) for fetch in fetches]
    assert not any(each.rejections for each in found)
    return [each.batch for each in found]
