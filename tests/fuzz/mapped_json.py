"""A user's own JSON: the scanner, in the shapes that it has learnt, must agree with the mapper."""

import random

from tests.tracker.events.test_decoding_core import assert_same_as_careful
from tests.tracker.events.test_mapping import MAPPINGS, some_mapped_record
from tracker.events.record_mapper import RecordMapper


def seeds():
    rng = random.Random(0)
    return [b"\n".join(some_mapped_record(rng) for _ in range(1 + number % 3)) for number in range(60)]


def run(data):
    for mapping in MAPPINGS:
        assert_same_as_careful(data, 7.5, RecordMapper(mapping))
