"""Record batches made by kafka-python's builder, and what our reader finds in them."""

import struct

from crc32c import crc32c
from kafka.record.default_records import DefaultRecordBatchBuilder

from consumers.kafka.wire.records import Fetch

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")
LOG_APPEND_TIME, TRANSACTIONAL, CONTROL = 8, 16, 32


def batch(values, base=0, codec="none", *, key=None, headers=(), step=1, flags=0, producer=-1, epoch=0, last=None):
    """``step`` and ``last`` leave the gaps of compaction."""
    builder = DefaultRecordBatchBuilder(2, CODECS.index(codec), False, producer, 0, 0, 1 << 30)
    for number, value in enumerate(values):
        builder.append(number * step, 1_000_000 + 7 * (-1) ** number * number, key, value, list(headers))
    data = builder.build()
    struct.pack_into(">q", data, 0, base)
    struct.pack_into(">i", data, 12, epoch)
    data[22] |= flags
    if last is not None:
        struct.pack_into(">i", data, 23, last)
    return sealed(data)


def marker(base, producer, *, commit):
    key = struct.pack(">hh", 0, commit)
    return batch([bytes(6)], base, key=key, flags=TRANSACTIONAL | CONTROL, producer=producer)


def sealed(data):
    """One batch, with the length and the checksum of what it holds."""
    data = bytearray(data)
    struct.pack_into(">i", data, 8, len(data) - 12)
    struct.pack_into(">I", data, 17, crc32c(data[21:]))
    return bytes(data)


def pieces(data, offset=0, aborted=(), budget=1 << 20):
    fetch = Fetch("topic", 0, data, offset, aborted=aborted)
    while not fetch.is_done:
        yield fetch.read(budget)[0]


def listed(stretches):
    """The offset, time, key and value of each record."""
    return [
        (int(each.offsets[row]), int(each.rows["timestamp"][row]), each.content(row, "key"), each.content(row, "value"))
        for each in stretches
        for row in range(len(each))
    ]
