"""A record of JSON events: the compiled scanner must agree with the careful decoder, and the encoder with both."""

import random

from tests.tracker.events.test_decoding_core import assert_same_as_careful, some_record
from tracker.events.decoding import decode_records
from tracker.events.encoding import encode_lines


def seeds():
    rng = random.Random(0)
    return [some_record(rng, odds=0.3) for _ in range(60)]


def run(data):
    assert_same_as_careful(data, 7.5)
    batch = decode_records([data]).batch
    again = decode_records([encode_lines(batch)[0]])
    assert not again.rejections
    assert [event[:4] for event in again.batch] == [event[:4] for event in batch]
    assert [ts for ts in again.batch.ts if ts == ts] == [ts for ts in batch.ts if ts == ts]
