"""Integers that round to one float are told apart by a filter, in every form of input."""

import io
import json
import operator
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from consumers.kafka.formats.registry import SchemaRegistry
from consumers.kafka.formats.values import ValueDecoder
from tests.support.reading import read
from tests.support.registry import Registry, avro_record
from tracker import Tracker
from tracker.events.decoding import decode_records
from tracker.events.fields import FieldMapping
from tracker.events.record_mapper import RecordMapper
from tracker.filters import COMPARISONS, Filter

ACCOUNT = 1234567890123456789
LONGS = [7, ACCOUNT - 89, ACCOUNT, ACCOUNT + 1, -ACCOUNT, 1 - ACCOUNT, 2**53, 2**53 + 1, 2**63 - 2, 2**63 - 1, None]
LONGER = [*LONGS, 2**64 - 1, 2**64, 10**30, 10**30 + 1]
SIGNS = dict(
    zip(COMPARISONS, (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge), strict=True)
)


def cases(numbers):
    """Filters, each with the places of the numbers that it picks."""
    for wanted in filter(None, numbers):
        for sign, holds in SIGNS.items():
            picks = [sign == "!=" if each is None else holds(each, wanted) for each in numbers]
            yield f"acct {sign} {wanted}", np.flatnonzero(picks).tolist()
        is_listed = np.array([each in (7, wanted) for each in numbers])
        yield f"acct in (7, {wanted})", np.flatnonzero(is_listed).tolist()
        yield f"acct not in (7, +{wanted}.0)".replace("+-", "-"), np.flatnonzero(~is_listed).tolist()


def each_as(kind, numbers):
    return [None if each is None else kind(each) for each in numbers]


def ends(count):
    return {"src": list(range(count)), "dst": [99] * count}


def records(values):
    return [{"src": place, "dst": 99, "acct": value} for place, value in enumerate(values)]


def json_lines(values):
    return "\n".join(map(json.dumps, records(values)))


def table(values):
    return "src,dst,acct\n" + "".join(f"{place},99,{value or ''}\n" for place, value in enumerate(values))


def parquet(column):
    pq.write_table(pa.table(ends(len(column)) | {"acct": column}), file := io.BytesIO())
    return file.getvalue()


FILES = {
    "json": (LONGER, json_lines),
    "json texts": (LONGER, lambda numbers: json_lines(each_as(str, numbers))),
    "json lists": (LONGER, lambda numbers: json_lines([[each] for each in numbers])),
    "table": (LONGER, table),
    "table with cents": (LONGER, lambda numbers: table(each_as("{}.00".format, numbers))),
    "parquet": (LONGS, lambda numbers: parquet(pa.array(numbers))),
    "parquet decimals": (LONGER, lambda numbers: parquet(pa.array(each_as(Decimal, numbers), pa.decimal128(38, 2)))),
}
FRAMES = {
    "lists": (LONGER, dict, list),
    "numpy": (LONGS[:-1], dict, np.array),
    "numpy's scalars": (LONGS, dict, lambda numbers: each_as(np.int64, numbers)),
    "pandas": (LONGS, pd.DataFrame, lambda numbers: pd.array(numbers, "Int64")),
    "pandas categories": (LONGS, pd.DataFrame, lambda numbers: pd.Categorical(np.array(numbers, object))),
    "polars": (LONGS, pl.DataFrame, pl.Series),
    "polars lists": (LONGS, pl.DataFrame, lambda numbers: pl.Series([[each] for each in numbers])),
    "arrow": (LONGS, pa.table, pa.array),
    "arrow lists": (LONGS, pa.table, lambda numbers: pa.array([[each] for each in numbers])),
    "arrow decimals": (LONGER, pa.table, lambda numbers: pa.array(each_as(Decimal, numbers))),
}


def places(events):
    return [int(event.src) for event in events]


@pytest.mark.parametrize("form", FILES)
@pytest.mark.slow
def test_in_files(form, tmp_path):
    numbers, write = FILES[form]
    content = write([*numbers, 0])
    for where, expected in cases(numbers):  # the last row is always picked, as a file must give something
        found = read(
            tmp_path, content, f"--fields src=src,dst=dst,weight=none --where '{where} or src == {len(numbers)}'"
        )
        assert places(found.events)[:-1] == expected, where


@pytest.mark.parametrize("form", FRAMES)
def test_in_frames(form):
    numbers, frame_of, column_of = FRAMES[form]
    frame = frame_of(ends(len(numbers)) | {"acct": column_of(numbers)})
    for where, expected in cases(numbers):
        (tracker := Tracker()).apply(frame, where=where)
        assert sorted(min(int(src), int(dst)) for src, dst, _ in tracker.edges()) == expected, where


def test_in_the_compiled_scanner_which_keeps_an_equal_number_to_itself(monkeypatch):
    lines = json_lines(LONGER).encode().splitlines()
    for where, expected in cases(LONGER):
        mapper = RecordMapper(FieldMapping(where=where))
        for _ in range(2):  # the first round teaches it the shape
            assert places(decode_records(lines, mapper=mapper).batch) == expected, where
    mapper = RecordMapper(FieldMapping(where=f"acct == {ACCOUNT}"))
    decode_records(lines, mapper=mapper)
    monkeypatch.setattr(Filter, "holds", None)
    assert places(decode_records([lines[0], lines[2]], mapper=mapper).batch) == [2]


@pytest.mark.parametrize("kind", ["long", {"type": "bytes", "logicalType": "decimal", "precision": 38, "scale": 2}])
def test_in_avro(kind):
    with Registry() as registry:
        schema = avro_record("Edge", src="int", dst="int", acct=["null", kind])
        values = registry.framed(schema, records(LONGS if kind == "long" else each_as(Decimal, LONGS)))
        sizes, known = np.array(list(map(len, values))), SchemaRegistry(registry.url)
        spans = b"".join(values), sizes.cumsum() - sizes, sizes.cumsum()
        for where, expected in cases(LONGS):
            decoder = ValueDecoder(FieldMapping(where=where), known)
            decoder.look_up(decoder.schemas_in(*spans))
            for _ in range(2):
                assert places(decoder.decode(*spans, np.zeros(len(values))).batch) == expected, where


@pytest.mark.parametrize("written", ["1e24", str(10**24)])
def test_a_float_is_compared_as_one(written):
    wanted = Filter.parse(f"x == {written}")
    found = [1e24, 10**24, "1e24", 10**24 + 1, 10**400, float("nan"), "1e999", Decimal("NaN")]
    assert [wanted.holds({"x": each}.get) for each in found] == [True] * 3 + [False] * 5
    assert wanted.select({"x": np.array([1e24, 2e24, np.nan])}).tolist() == [True, False, False]
    assert Filter.parse(f"x < {written}").select({"x": np.array([1, np.nan])}).tolist() == [True, False]
