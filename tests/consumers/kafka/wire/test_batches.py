"""The compiled reader and writer of record batches, beside kafka-python's."""

import random

import numpy as np
import pytest
from kafka.record import MemoryRecords
from kafka.record.default_records import DefaultRecordBatchBuilder

from consumers.kafka.wire.batches_core import BadBatchError, write_records
from consumers.kafka.wire.records import SAMPLE_BYTES
from tests.fuzz import record_batches
from tests.support.batches import CODECS, CONTROL, LOG_APPEND_TIME, TRANSACTIONAL, batch, listed, marker, pieces, sealed
from tests.support.topics import chain
from tracker.events.decoding import MAX_RECORD_BYTES, decode_records, decode_values


def clients_own(data):
    return [(each.offset, each.timestamp, each.key, each.value) for held in MemoryRecords(data) for each in held]


@pytest.mark.parametrize("codec", CODECS)
def test_records_are_those_of_the_clients_parser_from_any_offset_in_any_pieces(codec):
    chance, data, base = random.Random(codec), b"", 5
    for _ in range(30):
        sizes = chance.choices([0, 1, 63, 64, 200, 9000, 300_000], [5, 5, 5, 5, 5, 2, 0.2], k=chance.randint(1, 20))
        values = [None if chance.random() < 0.1 else (chance.randbytes(9) * size)[:size] for size in sizes]
        step = chance.choice([1, 1, 70])
        data += batch(
            *(values, base, codec),
            key=chance.choice([None, b"", b"k" * 100]),
            headers=chance.choice([[], [("a", b"b" * 300), ("é", None)]]),
            step=step,
            flags=chance.choice([0, LOG_APPEND_TIME]),
        )
        base += step * len(values)
    expected = clients_own(data)
    for offset, budget in [(0, 1 << 30), (0, 1), (expected[40][0], 5000), (expected[70][0] + 1, 100_000)]:
        assert listed(pieces(data, offset, budget=budget)) == [each for each in expected if each[0] >= offset]


def test_a_fetch_that_ends_inside_a_batch_gives_the_whole_ones():
    first, second = batch([b"a", b"b"], last=4), batch([b"c"], 5)
    for size in range(len(second)):
        (records,) = pieces(first + second[:size])
        assert (len(records), records.next_offset) == (2, 5)


def test_tiny_records_come_in_bounded_pieces():
    assert max(each.rows.nbytes for each in pieces(batch([b"x"] * 5000, codec="zstd"), budget=10_000)) <= 10_000


def test_only_aborted_transactions_are_left_out():
    def sent(value, base, producer):
        return batch([value], base, flags=TRANSACTIONAL, producer=producer)

    data = [
        *(sent(b"kept", 0, 1), marker(1, 1, commit=True), sent(b"lost", 2, 1), sent(b"other", 3, 2)),
        *(batch([b"plain"], 4), sent(b"lost", 5, 1), marker(6, 1, commit=False), sent(b"again", 7, 1)),
        batch([], 8, flags=TRANSACTIONAL | CONTROL, producer=2),
    ]
    (records,) = pieces(b"".join(data), aborted=[(2, 1)])
    assert [each[3] for each in listed([records])] == [b"kept", b"other", b"plain", b"again"]
    assert records.next_offset == 9


def test_a_piece_is_of_one_leader_epoch():
    data = batch([b"a"], 0, epoch=3) + batch([b"b"], 1, epoch=3) + batch([b"c"], 2, epoch=5)
    assert [(each.epoch, each.next_offset) for each in pieces(data)] == [(3, 2), (5, 3)]


@pytest.mark.parametrize("codec", CODECS)
def test_a_value_over_the_limit_is_cut_and_rejected_and_its_neighbours_count(codec):
    (first, last), huge = chain(0, 2), b"x" * (MAX_RECORD_BYTES + 1)
    (records,) = pieces(batch([first, huge, last], codec=codec), budget=1 << 30)
    decoded, (rejected,) = records.decode("default")
    assert len(decoded.batch) == 2 and len(records.text) < 2 * SAMPLE_BYTES
    assert (rejected.reason, rejected.offset, rejected.raw) == ("too_large", 1, huge[:SAMPLE_BYTES])


@pytest.mark.parametrize("codec", CODECS)
def test_damage_is_named_after_the_records_before_it(codec):
    good, bad = batch([b"a"]), batch(chain(0, 50), 1, codec)
    faults = {
        "fails its checksum": bad[:-1] + bytes([bad[-1] ^ 1]),
        "ends inside a record|cannot be decompressed": sealed(bad[:-20]),
        "goes on after its last record": sealed(bad[:60] + b"\x31" + bad[61:]),
        "unknown codec 7": sealed(bad[:22] + b"\x07" + bad[23:]),
        "unknown format": bad[:16] + b"\x03" + bad[17:],
    }
    for message, damaged in faults.items():
        found = []
        with pytest.raises(BadBatchError, match=f"the batch at offset 1 .*({message})"):
            found.extend(pieces(good + damaged))
        assert listed(found)[0][3] == b"a"


@pytest.mark.slow
def test_mutated_batches_raise_nothing_else():
    chance = random.Random(1)
    for seed in record_batches.seeds():
        assert listed(pieces(seed))
        for _ in range(300):
            data = bytearray(seed)
            for _ in range(chance.randint(1, 3)):
                data[chance.randrange(len(data))] = chance.choice([0, 1, 0x7F, 0x80, 0xFF, chance.randrange(256)])
            record_batches.run(bytes(data))


def test_records_are_grouped_by_key_in_order():
    keys = [b"b", None, b"a", b"b", b"default", b""]
    (records,) = pieces(b"".join(batch([b"v"], offset, key=key) for offset, key in enumerate(keys)))
    grouped = [(key, own.offsets.tolist()) for key, own in records.by_key(b"default")]
    assert grouped == [(b"b", [0, 3]), (b"default", [1, 4, 5]), (b"a", [2])]


@pytest.mark.parametrize("key", [None, b"graph"])
def test_written_records_are_the_clients_byte_for_byte(key):
    values = [b"v" * size for size in range(300)]
    stops = np.cumsum([len(value) for value in values])
    starts = np.append(0, stops[:-1])
    written, count = write_records(b"".join(values), starts, stops, key, 20_000)
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 1 << 20)
    for number, value in enumerate(values[:count]):
        builder.append(number, 5, key, value, [])
    assert written == builder.build()[61:] and 19_700 < len(written) <= 20_000
    assert write_records(b"".join(values), starts[200:], stops[200:], key, 10)[1] == 1


def test_values_in_one_buffer_decode_as_separate_ones_do():
    good = b'{"src": 1, "dst": 2}'
    kinds = [good, good[:-1], b"}", b"", b" ", None, good + b"\n" + good, good + b"\nbad", b"[%s,\n%s]" % (good, good)]
    kinds += [b'{"src": "a', b'", "dst": 3}', b"\xef\xbb\xbf" + good, b"\n", good + b"\0"]
    chance = random.Random(2)
    values = [*chance.choices(kinds, k=2000), *[good] * 300]
    sizes = np.array([len(value or b"") for value in values])
    stops, times = sizes.cumsum(), np.arange(len(values), dtype=float)
    starts = np.where([value is None for value in values], -1, stops - sizes)
    found, expected = decode_values(b"".join(filter(None, values)), starts, stops, times), decode_records(values, times)
    assert list(found.batch) == list(expected.batch) and found.ends.tolist() == expected.ends.tolist()
    assert found[2:] == expected[2:]
    with pytest.raises(ValueError, match="outside the buffer"):
        decode_values(b"ab", np.array([1]), np.array([3]), times[:1])
