"""Kafka's four codecs, unpacked a chunk at a time: a few kilobytes of zstd can hold gigabytes."""

import gzip
import io
import zlib
from collections.abc import Iterator
from functools import cached_property, partial

import cramjam
import lz4.frame
import zstandard

from consumers.kafka.wire.batches_core import BadBatchError

_CHUNK_BYTES = 256 << 10
# Java frames snappy in blocks after this mark and two version numbers. librdkafka sends one bare block.
_JAVA_SNAPPY, _JAVA_SNAPPY_HEADER_BYTES = b"\x82SNAPPY\0", 16
# Snappy's best is 64 bytes from 3.
_MAX_SNAPPY_RATIO = 22
_FAULTS = (OSError, EOFError, RuntimeError, zlib.error, zstandard.ZstdError, cramjam.DecompressionError)


class Unpacker:
    """For one batch after another."""

    def __call__(self, codec: int, payload: bytes) -> Iterator[bytes]:
        unpack = {1: _gzip, 2: _snappy, 3: _lz4, 4: self._zstd}.get(codec)
        if unpack is None:
            raise BadBatchError(f"is compressed with the unknown codec {codec}")
        try:
            yield from filter(None, unpack(payload))
        except _FAULTS as error:
            raise BadBatchError(f"cannot be decompressed ({error})") from None

    @cached_property
    def _zstd_context(self) -> zstandard.ZstdDecompressor:
        return zstandard.ZstdDecompressor()

    def _zstd(self, payload: bytes) -> Iterator[bytes]:
        reader = self._zstd_context.stream_reader(payload, read_across_frames=True)
        return iter(partial(reader.read, _CHUNK_BYTES), b"")


def _gzip(payload: bytes) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=io.BytesIO(payload)) as file:
        yield from iter(partial(file.read, _CHUNK_BYTES), b"")


def _lz4(payload: bytes) -> Iterator[bytes]:
    context, rest, has_ended = lz4.frame.create_decompression_context(), memoryview(payload), False
    while len(rest) or not has_ended:
        chunk, used, has_ended = lz4.frame.decompress_chunk(context, rest, max_length=_CHUNK_BYTES)
        if not (chunk or used or has_ended):
            raise EOFError("the frame is cut short")
        rest = rest[used:]
        yield chunk


def _snappy(payload: bytes) -> Iterator[bytes]:
    if not payload.startswith(_JAVA_SNAPPY):
        yield _snappy_block(payload)
        return
    stop = _JAVA_SNAPPY_HEADER_BYTES
    while stop < len(payload):
        start = stop + 4
        stop = start + int.from_bytes(payload[stop:start])
        yield _snappy_block(payload[start:stop])


def _snappy_block(block: bytes) -> bytes:
    if cramjam.snappy.decompress_raw_len(block) > _MAX_SNAPPY_RATIO * len(block):
        raise EOFError("a block is shorter than it says")
    return bytes(cramjam.snappy.decompress_raw(block))
