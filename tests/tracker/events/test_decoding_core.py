"""The compiled scanner against the careful decoder alone."""

import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker.events.careful_decoding import CarefulDecoder
from tracker.events.checks import REJECTION_REASONS
from tracker.events.decoding import decode_records
from tracker.events.record_parts import batch_of

LETTERS = 'ab07 /\\"\n\t\b\f\r\0\x7f\x80é\u07ff\u0800€\ud7ff\ue000\uffff😀\U0010ffff'
ODD_VALUES = [
    *["null", "true", "false", "[]", "{}", "0", "-0", "-0.0", "-1", "01", "1.", ".5", "1e"],
    *["1e999", "1e-999", "1e30", "1.1e30", "1e-31", "1e11", "-1e11", "-7e10"],
    *['""', '"-0"', '"nan"', '"add"', '"\\u0061dd"', '"\\ud800"', '"\\udc00\\ud800"', '"20010514"'],
    *['"2001-05-14T16:39"', '"0001-01-01"', '"2001-05-14T24:00:00"', "9" * 1024, "9" * 1025, "9" * 5000],
]
SPLINTERS = [
    *(bytes([byte]) for byte in b'{}[]",:\\ \t\r\n\0\x0b\x1f-+.eE019uTZn\x80\xbf\xc2\xe0\xed\xf0\xf4\xff'),
    *[
        b"\xc0\x80",
        b"\xe0\x9f\x80",
        b"\xed\xa0\x80",
        b"\xf0\x8f\x80\x80",
        b"\xf4\x90\x80\x80",
        b"\xef\xbb\xbf",
    ],
    b"",
]


def some_id(rng):
    if rng.random() < 0.4:
        return str(rng.randint(-9, 10 ** rng.randint(1, 25)))
    return json.dumps("".join(rng.choices(LETTERS, k=rng.randint(1, 4))), ensure_ascii=rng.random() < 0.5)


def some_number(rng):
    value = rng.uniform(1, 10) * 10 ** rng.randint(0, 8)
    return rng.choice([repr(value), f"{value:.{rng.randint(0, 20)}{rng.choice('feE')}}", f"{1 / value:.13f}"])


def some_time(rng):
    if rng.random() < 0.4:
        number = rng.choice([some_number(rng), str(rng.randint(10**11, 10**12)), str(-rng.randint(1, 10**9))])
        return rng.choice([number, f'"{number}"'])
    day = f"{rng.randint(1700, 2020)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    clock = f"{rng.choice('T ')}{rng.randrange(24):02}:{rng.randrange(60):02}:{rng.randrange(60):02}"
    fraction = rng.choice(["", f".{rng.randrange(10 ** rng.randint(1, 9))}"])
    zone = rng.choice(["", "Z", "+02:00", "-0930", "-00:00", "+23:59"])
    return f'"{day}{rng.choice(["", clock + fraction + zone])}"'


def some_object(rng, blanks, odd):
    pairs = [("src", some_id(rng)), ("dst", some_id(rng))]
    optional = [
        ("op", json.dumps(rng.choice(["add", "reweight", "delete", "delete_node", "subtract", None]))),
        ("weight", some_number(rng)),
        ("ts", some_time(rng)),
        ("x", rng.choice([some_id(rng), "true", "false", "null", '[1, {"src": [-2.5e3], "b": {}}, []]'])),
    ]
    pairs += rng.sample(optional, rng.randint(0, 4))
    if odd:
        pairs.append((rng.choice(["op", "src", "dst", "weight", "ts", "x", "\\u0074s"]), rng.choice(ODD_VALUES)))
    rng.shuffle(pairs)
    tokens = ["{", *(token for key, value in pairs for token in (f'"{key}"', ":", value, ","))]
    tokens[-1] = "}"
    return "".join(token + rng.choice(blanks) for token in tokens).encode()


def some_record(rng, odds):
    layout = rng.choice(["lines", "lines", "array", "pretty"])
    blanks = ["", "", " ", "\t", "\r"] + ([] if layout == "lines" else ["\n"])
    objects = [some_object(rng, blanks, rng.random() < odds) for _ in range(rng.randint(1, 3))]
    if layout == "lines":
        return rng.choice([b"\n", b"\r\n", b"\n\n"]).join(objects)
    return b"[" + b",".join(objects) + b"]" if layout == "array" else objects[0]


def mutated(rng, value):
    at = rng.randrange(len(value))
    if rng.random() < 0.1:
        return value[:at]
    return value[:at] + rng.choice(SPLINTERS) + value[at + rng.randint(0, 1) :]


def assert_same_as_careful(value, ts=math.nan, mapper=None):
    careful = CarefulDecoder(mapper)
    events = careful.whole_record(0, value, ts)
    if events is None:
        lines = enumerate(value.split(b"\n"), 1)
        events = [event for number, line in lines for event in careful.line(0, number, line, ts)]
    decoded = decode_records([value], [ts], mapper)
    # As text, so that NaN equals NaN and the zeros differ.
    assert repr(list(decoded.batch)) == repr(list(batch_of(events))), value
    assert decoded.rejections == careful.rejections, value
    assert {rejection.reason for rejection in decoded.rejections} <= set(REJECTION_REASONS)


def test_ordinary_records_never_leave_the_scanner(monkeypatch):
    rng = random.Random(0)
    values = [some_record(rng, odds=0) for _ in range(1000)]
    for value in values:
        assert_same_as_careful(value)
    monkeypatch.delattr(CarefulDecoder, "line")
    assert len(decode_records(values).batch) >= len(values)


@pytest.mark.parametrize("seed", range(3))
def test_odd_and_damaged_records(seed):
    rng = random.Random(seed)
    for _ in range(500):
        value = some_record(rng, odds=0.3)
        assert_same_as_careful(value, 7.5)
        for _ in range(3):
            assert_same_as_careful(mutated(rng, value))


def test_the_ends_of_months():
    days = [(y, m, d) for y in (1699, 1700, 1900, 2000, 2003, 2004) for m in range(14) for d in range(33)]
    assert_same_as_careful(b"\n".join(b'{"src":1,"dst":2,"ts":"%d-%02d-%02d"}' % day for day in days))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.binary(max_size=20) | st.sampled_from([*SPLINTERS, b'{"src":1,"dst":']), max_size=12))
def test_arbitrary_bytes_give_a_result(pieces):
    assert_same_as_careful(b"".join(pieces))
