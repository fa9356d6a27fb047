"""Fetched bytes, through the reader of record batches and on to events."""

from contextlib import suppress

from consumers.kafka.wire.batches_core import BadBatchError
from tests.support.batches import CODECS, CONTROL, LOG_APPEND_TIME, TRANSACTIONAL, batch, marker, pieces, sealed

_VALUES = [b'{"src": "a", "dst": %d, "ts": 1e9}' % number for number in range(6)] + [None, b"", b'[{"src":1,"dst":2}]']


def seeds() -> list[bytes]:
    aborted = batch(_VALUES, flags=TRANSACTIONAL, producer=7) + marker(9, 7, commit=False)
    return [
        *(batch(_VALUES, codec=codec, key=b"graph") for codec in CODECS),
        batch(_VALUES, headers=[("name", b"value"), ("none", None)], step=3, flags=LOG_APPEND_TIME),
        aborted + batch([], 10, flags=TRANSACTIONAL | CONTROL, producer=8) + batch(_VALUES, 11, epoch=1),
    ]


def run(data: bytes) -> None:
    # Hardly any mutation passes the checksum, so each input is also read with its checksums mended.
    for fetched in (data, _mended(data)):
        with suppress(BadBatchError):
            for records in pieces(fetched, 1, [(0, 7)], budget=200):
                for _, own in records.by_key(b"default"):
                    own.decode("default")


def _mended(data: bytes) -> bytes:
    batches = []
    while len(data) >= 61:
        size = max(61, 12 + int.from_bytes(data[8:12]))
        batches.append(sealed(data[:size]))
        data = data[size:]
    return b"".join(batches) + data
