"""A user's own JSON: the scanner, in the shapes that it has learnt, must agree with the mapper."""

import json
import random

from tests.replay_data.test_inputs import ODD_INPUTS, odd_records
from tests.tracker.events.test_decoding_core import assert_same_as_careful
from tests.tracker.events.test_mapping import MAPPINGS, some_mapped_record
from tracker.events.fields import FieldMapping
from tracker.events.inputs_mapper import mapper_for

FILTERS = ("w > 1 or not k == 'x' and f", "k in ('é', 'x', 3) or n.w <= 2", "f == false or k >= 'x' or w == null")
FURTHER = [FieldMapping.parse("src=a,dst=b,until=e", where=where) for where in FILTERS]
FURTHER += [FieldMapping.parse("members=b", records="n"), FieldMapping.parse(None, inputs=ODD_INPUTS)]
VALUES = ("x", "y", "é", "xx", "", "3", 3, 1, 2.0, -1, True, False, None, ["x", 3], {"w": 2}, {"w": 5, "b": "p; q"})


def seeds():
    rng = random.Random(0)
    return (
        [b"\n".join(some_mapped_record(rng) for _ in range(1 + number % 3)) for number in range(60)]
        + [b"\n".join(_tested_record(rng) for _ in range(30)) for _ in range(10)]
        + [odd_records(rng) for _ in range(10)]
    )


def _tested_record(rng):
    record = {"a": 1, "b": 2, "ts": 5, "e": rng.choice([None, 9, 5, 2])} | {key: rng.choice(VALUES) for key in "wkfn"}
    return json.dumps(record, ensure_ascii=rng.random() < 0.3).encode()


def run(data):
    for mapping in (*MAPPINGS, *FURTHER):
        assert_same_as_careful(data, 7.5, mapper_for(mapping))
