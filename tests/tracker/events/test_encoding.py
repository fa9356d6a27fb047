import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker.events.checks import checked_event
from tracker.events.decoding import decode_records
from tracker.events.encoding import encode_lines
from tracker.events.model import MAX_WEIGHT, MIN_WEIGHT, EventBatch, Op

IDS = st.text(min_size=1, max_size=6) | st.sampled_from(['"', "\\", "a\nb", "\0" * 1024, "007", 7])
WEIGHTS = st.none() | st.floats(MIN_WEIGHT, MAX_WEIGHT) | st.integers(1, 2**70)
# Adding zero turns -0.0, which is written as 0, into 0.0.
TIMES = st.none() | st.floats(-6e10, 1.7e9).map(lambda ts: ts + 0.0) | st.integers(10**11, 10**12)
EVENTS = st.builds(checked_event, st.sampled_from(Op), IDS, IDS, WEIGHTS, TIMES)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(EVENTS, max_size=6))
def test_lines_decode_to_the_same_events(events):
    text, ends = encode_lines(EventBatch.of(events))
    lines = text.splitlines(keepends=True)
    assert ends.tolist() == np.cumsum([len(line) for line in lines]).tolist()
    assert [json.loads(line)["src"] for line in lines] == [event.src for event in events]
    assert repr(list(decode_records([text]).batch)) == repr(events)


def test_lines_hold_only_what_matters():
    rows = [("add", 0, 0), ("add", 1, "é", 1, 5), ("reweight", 1, 2, 0), ("delete_node", 1, None, None, 0.1)]
    text, _ = encode_lines(EventBatch.of(checked_event(*row) for row in rows)[1:])
    assert text.decode().splitlines() == [
        '{"op":"add","src":"1","dst":"é","ts":5}',
        '{"op":"reweight","src":"1","dst":"2","weight":0}',
        '{"op":"delete_node","src":"1","ts":0.1}',
    ]


@pytest.mark.parametrize(
    ("column", "values", "fault"),
    [
        ("ts", [1e11], "event 0 .* time"),
        ("weight", [math.nan], "weight"),
        ("op", [6], "op"),
        ("src", [-1], "without a name"),
        ("dst", [2], "without a name"),
        ("ts", [], "differ in length"),
    ],
)
def test_columns_that_would_not_read_back_are_refused(column, values, fault):
    batch = EventBatch.of([checked_event("add", 1, 2)])
    with pytest.raises(ValueError, match=fault):
        encode_lines(replace(batch, **{column: np.array(values, getattr(batch, column).dtype)}))
