import math
import time

import numpy as np
import pytest

from tracker.events.checks import REJECTION_REASONS, checked_event, event_from_mapping
from tracker.events.model import MAX_ID_BYTES, Event, EventError, Op


def test_defaults_and_unknown_fields():
    event = event_from_mapping({"src": "a", "dst": "a", "weight": None, "colour": "red"})
    assert event[:4] == (Op.ADD, "a", "a", 1.0)
    assert math.isnan(event.ts)


@pytest.mark.parametrize(
    ("value", "name"),
    [
        (7, "7"),
        ("007", "007"),
        (np.uint64(7), "7"),
        (np.str_("x"), "x"),
        (-(2**70), str(-(2**70))),
        (" ", " "),
    ],
)
def test_ids_become_plain_strings(value, name):
    src = checked_event("add", value, "b").src
    assert (src, type(src)) == (name, str)


def test_what_an_op_does_not_use_is_ignored():
    assert checked_event("delete_node", "a", 1.5, "heavy", 3) == Event(Op.DELETE_NODE, "a", "a", 1.0, 3.0)
    assert checked_event(Op.DELETE, "a", "b", -1, 3) == Event(Op.DELETE, "a", "b", 1.0, 3.0)


def test_values_at_the_limits_pass():
    soon = time.time() + 86000
    name = "é" * (MAX_ID_BYTES // 2)
    assert checked_event("reweight", name, "b", 0, soon) == Event(Op.REWEIGHT, name, "b", 0.0, soon)
    assert [checked_event("add", 1, 2, w).weight for w in (1e-30, 1e30, np.float32(2))] == [1e-30, 1e30, 2]


BAD_IDS = [None, "", True, np.True_, 7.5, 2.0**53, b"a", ["a"], "\ud800", "é" * 513, 10**1024, 10**5000]
BAD_WEIGHTS = [0, -1, 1e-31, 1e31, math.nan, math.inf, 10**5000, True, "2", [1]]
FAULTS = [
    *((field, value, "bad_id") for field in ("src", "dst") for value in BAD_IDS),
    *(("weight", value, "bad_weight") for value in BAD_WEIGHTS),
    *(("op", value, "bad_op") for value in ["ADD", "", 0, ["add"]]),
    *(("ts", value, "bad_time") for value in ["x\n" * 999, math.inf, False, 10**5000]),
    ("ts", "2999-01-01", "future_time"),
]


@pytest.mark.parametrize(("field", "value", "reason"), FAULTS, ids=range(len(FAULTS)))
def test_a_fault_gets_its_reason_and_a_short_message_naming_the_field(field, value, reason):
    with pytest.raises(EventError, match=f"^{field}") as caught:
        event_from_mapping({"src": "a", "dst": "b", field: value})
    assert caught.value.reason == reason
    assert reason in REJECTION_REASONS
    assert len(str(caught.value)) < 200
    assert str(caught.value).isprintable()


def test_only_a_mapping_is_an_event():
    with pytest.raises(EventError, match="mapping"):
        event_from_mapping(["a", "b"])
