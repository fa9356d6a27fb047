import json
import math
from codecs import BOM_UTF8

import pytest

from tracker.events import careful_decoding
from tracker.events.decoding import MAX_LINE_BYTES, MAX_NESTING, MAX_RECORD_BYTES, decode_records
from tracker.events.model import Event, Op

FIELDS = [
    {"op": "add", "src": "alice", "dst": "zoë", "weight": 2, "ts": "2001-05-14T16:39:00Z"},
    {"ts": 989858341000, "dst": 7, "src": "007", "op": "reweight", "weight": 0, "note": {"a": [1, None]}},
    {"op": "delete_node", "src": 2**70, "ts": 989858342.5},
]
EVENTS = [
    Event(Op.ADD, "alice", "zoë", 2.0, 989858340.0),
    Event(Op.REWEIGHT, "007", "7", 0.0, 989858341.0),
    Event(Op.DELETE_NODE, str(2**70), str(2**70), 1.0, 989858342.5),
]
LINES = [json.dumps(fields).encode() for fields in FIELDS]
GOOD = b'{"src":1,"dst":2}'
LAYOUTS = {
    "a record each": LINES,
    "lines": [b"\n".join(LINES)],
    "CRLF and blanks": [b"\r\n" + b"\r\n \r\n".join(LINES) + b"\r\n"],
    "joined files with BOMs": [b"".join(BOM_UTF8 + line + b"\n" for line in LINES)],
    "pretty objects": [json.dumps(fields, indent=2).encode() for fields in FIELDS],
    "pretty objects with BOMs": [BOM_UTF8 + json.dumps(fields, indent=2).encode() for fields in FIELDS],
    "array": [json.dumps(FIELDS, ensure_ascii=False).encode()],
    "pretty array with a BOM": [BOM_UTF8 + json.dumps(FIELDS, indent=2).encode()],
    "an array a line": [b"[]\n" + b"\n".join(b"[" + line + b"]" for line in LINES)],
    "other buffers": [bytearray(LINES[0]), memoryview(LINES[1]), LINES[2]],
}


def places(decoded):
    return [(rejection.record, rejection.line, rejection.reason) for rejection in decoded.rejections]


def nested(levels):
    return b'{"src":1,"dst":2,"x":' + b"[" * (levels - 1) + b"]" * (levels - 1) + b"}"


def padded(size):
    return b'{"src":1,"dst":2,"x":"'.ljust(size - 2, b"x") + b'"}'


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_events(layout):
    decoded = decode_records(LAYOUTS[layout])
    assert (list(decoded.batch), decoded.rejections) == (EVENTS, [])


def test_ends_and_tombstones():
    decoded = decode_records([None, GOOD + b"\n" + GOOD, b"", b"junk", None, GOOD])
    assert (decoded.ends.tolist(), decoded.tombstones) == ([0, 2, 2, 2, 2, 3], 2)
    assert places(decoded) == [(3, 1, "malformed")]
    assert len(decode_records([]).batch) == 0


def test_time_defaults_to_the_records():
    decoded = decode_records([GOOD, LINES[0], GOOD], [5.5, math.inf, math.nan])
    assert decoded.batch.ts[:2].tolist() == [5.5, 989858340]
    assert math.isnan(decoded.batch.ts[2])
    assert math.isnan(decode_records([GOOD]).batch.ts[0])


def test_a_records_time_is_checked_too():
    decoded = decode_records([GOOD, GOOD], [4.2e9, -math.inf])
    assert places(decoded) == [(0, 1, "future_time"), (1, 1, "bad_time")]
    with pytest.raises(ValueError, match="2 records but 1 timestamps"):
        decode_records([GOOD, GOOD], [1])


BAD_LINES = {
    "cut short": (b'{"src":"a', "malformed"),
    "open brace": (b"{", "malformed"),
    "open array": (b"[" + GOOD + b",", "malformed"),
    "two objects": (GOOD + GOOD, "malformed"),
    "a pair": (b"[1,2]", "malformed"),
    "NUL": (GOOD + b"\0", "malformed"),
    "Latin-1 in an unknown field": (b'{"src":1,"dst":2,"x":"\xe9"}', "malformed"),
    "half a surrogate pair": (rb'{"src":"\ud800","dst":2}', "malformed"),
    "NaN": (b'{"src":1,"dst":2,"weight":NaN}', "malformed"),
    "op": (b'{"src":1,"dst":2,"op":"merge"}', "bad_op"),
    "float id": (b'{"src":1.5,"dst":2}', "bad_id"),
    "long id": (b'{"src":"%s","dst":2}' % (b"x" * 1025), "bad_id"),
    "infinite weight": (b'{"src":1,"dst":2,"weight":1e999}', "bad_weight"),
    "no such day": (b'{"src":1,"dst":2,"ts":"1900-02-29"}', "bad_time"),
    "future": (b'{"src":1,"dst":2,"ts":"2199-01-01"}', "future_time"),
    "deep": (nested(MAX_NESTING + 1), "too_large"),
    "very deep": (nested(100_000), "too_large"),
    "very deep array": (b"[" * 100_000 + GOOD + b"]" * 100_000, "too_large"),
    "long": (padded(MAX_LINE_BYTES + 1), "too_large"),
}


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize("fault", BAD_LINES)
def test_a_bad_line_spares_its_neighbours(fault, position):
    bad, reason = BAD_LINES[fault]
    decoded = decode_records([None, b"\n".join([*LINES[:position], bad, *LINES[position:]])])
    assert list(decoded.batch) == EVENTS
    assert places(decoded) == [(1, position + 1, reason)]
    assert decoded.rejections[0].raw == bad


def test_a_bad_item_spares_the_rest_of_its_array():
    decoded = decode_records([b"\n[\n" + b",\n".join([LINES[0], b'{"src":1}', *LINES[1:]]) + b"\n]"])
    assert list(decoded.batch) == EVENTS
    assert decoded.rejections == [(0, 4, "bad_id", "dst is missing. The record has 'src'", b'{"src":1}')]


def test_input_at_the_limits_passes():
    brackets_in_text = BOM_UTF8 + b'{"src":1,"dst":2,"x":"\\"%s"}' % (b"[" * 999)
    at_limits = [nested(MAX_NESTING), padded(MAX_LINE_BYTES)]
    values = [*at_limits, *(BOM_UTF8 + value for value in at_limits), brackets_in_text]
    assert decode_records([*values, GOOD.ljust(MAX_RECORD_BYTES)]).ends.tolist() == [1, 2, 3, 4, 5, 6]


def test_an_oversized_record_is_refused_whole():
    value = GOOD.ljust(MAX_RECORD_BYTES + 1)
    decoded = decode_records([value, GOOD])
    assert (decoded.ends.tolist(), places(decoded)) == ([0, 1], [(0, 1, "too_large")])
    assert decoded.rejections[0].raw is value


def test_utf16_is_named():
    (rejection,) = decode_records([(GOOD + b"\n" + GOOD).decode().encode("utf-16")]).rejections
    assert "UTF-16" in rejection.message


@pytest.mark.parametrize(
    ("noise", "rest"), [(b"{}\n" * 5, b"{}\n{}\n"), (b"[{},{},{},{},{}]", b"{},{}]")], ids=["lines", "array"]
)
def test_a_record_of_noise_is_cut_short_with_its_bytes_kept(monkeypatch, noise, rest):
    monkeypatch.setattr(careful_decoding, "MAX_REJECTIONS_PER_RECORD", 3)
    decoded = decode_records([noise, b"x\n" + GOOD])
    assert [rejection.raw for rejection in decoded.rejections] == [b"{}", b"{}", b"{}", rest, b"x"]
    assert decoded.ends.tolist() == [0, 1]
