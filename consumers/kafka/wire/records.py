"""Kafka's records as columns, and the events in them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.kafka.formats.values import ValueDecoder
from consumers.kafka.wire.batches_core import BatchReader, number_spans
from consumers.kafka.wire.codecs import Unpacker
from consumers.sources import RejectedEvent
from tracker.events.decoding import MAX_RECORD_BYTES, Decoded, Rejection

NO_EPOCH = -1
# What is kept of a key or a value that is over the limit.
SAMPLE_BYTES = 1024
# A span of the text, which starts at -1 for a null. ``size`` is the length on the broker.
_FIELD = [("start", np.int64), ("stop", np.int64), ("size", np.int64)]
_ROW = np.dtype([("offset", np.int64), ("timestamp", np.int64), ("key", _FIELD), ("value", _FIELD)])


@dataclass(frozen=True)
class Records:
    """A stretch of one partition, up to ``next_offset``, written under one leader ``epoch``. It may hold no record."""

    topic: str
    partition: int
    text: bytes
    rows: NDArray[np.void]
    next_offset: int
    epoch: int

    @classmethod
    def of(cls, records: Sequence[Any]) -> "Records":
        """From the client's own objects."""
        text = bytearray()

        def field(content: bytes | None) -> tuple[int, int, int]:
            if content is None:
                return -1, -1, -1
            start = len(text)
            text.extend(content if len(content) <= MAX_RECORD_BYTES else content[:SAMPLE_BYTES])
            return start, len(text), len(content)

        rows = [
            (each.offset, -1 if each.timestamp is None else each.timestamp, field(each.key), field(each.value))
            for each in records
        ]
        last = records[-1]
        return cls(last.topic, last.partition, bytes(text), np.array(rows, _ROW), last.offset + 1, last.leader_epoch)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def offsets(self) -> NDArray[np.int64]:
        return self.rows["offset"]

    def cut_at(self, offset: int) -> list["Records"]:
        """In two, if that offset lies inside."""
        if self.next_offset <= offset:
            return [self]
        count = int(np.searchsorted(self.offsets, offset))
        return [replace(self, rows=self.rows[:count], next_offset=offset), replace(self, rows=self.rows[count:])]

    def tombstone_offsets(self) -> list[int]:
        return list(self.offsets[self.rows["value"]["start"] < 0].tolist())

    def content(self, row: int, field: str) -> bytes | None:
        """The ``key`` or the ``value`` of a record."""
        start, stop, _ = self.rows[row][field].item()
        return None if start < 0 else self.text[start:stop]

    def by_key(self, default: bytes) -> Iterator[tuple[bytes, "Records"]]:
        """In the order of their first records. A missing or empty key counts as ``default``."""
        numbers = np.empty(len(self), np.int64)
        keys = number_spans(self.text, self.rows["key"]["start"], self.rows["key"]["stop"], default, numbers)
        if len(keys) == 1:
            yield keys[0], self
        elif keys:
            parts = np.split(self.rows.take(np.argsort(numbers, kind="stable")), np.bincount(numbers).cumsum()[:-1])
            yield from ((key, replace(self, rows=rows)) for key, rows in zip(keys, parts, strict=True))

    def schemas(self, decoder: ValueDecoder) -> set[int]:
        return decoder.schemas_in(self.text, self.rows["value"]["start"], self.rows["value"]["stop"])

    def decode(
        self, graph: str, decoder: ValueDecoder | None = None, *, has_row_keys: bool = True
    ) -> tuple[Decoded, list[RejectedEvent]]:
        """With ``has_row_keys``, the key of a record of Debezium's names its row."""
        values, milliseconds = self.rows["value"], self.rows["timestamp"]
        stamps = np.where(milliseconds >= 0, milliseconds / 1000, np.nan)
        is_cut = values["size"] > MAX_RECORD_BYTES
        decoded = (decoder or ValueDecoder()).decode(
            self.text,
            values["start"],
            np.where(is_cut, values["start"], values["stop"]),
            stamps,
            partial(self.content, field="key") if has_row_keys else None,
        )
        stamps = np.repeat(stamps, np.diff(decoded.ends, prepend=0))
        decoded = decoded._replace(batch=replace(decoded.batch, stamps=stamps))
        rejections = [*decoded.rejections, *map(self._too_large, np.flatnonzero(is_cut).tolist())]
        return decoded, [
            self.rejected(each.record, each.reason, each.message, graph, each.raw, each.line)
            for each in sorted(rejections, key=lambda each: each.record)
        ]

    def rejected(
        self, row: int, reason: str, message: str, graph: str | None, raw: bytes | None = None, line: int | None = None
    ) -> RejectedEvent:
        """Without ``raw``, the whole record."""
        offset, key = int(self.offsets[row]), self.content(row, "key")
        origin = f"partition {self.partition}, offset {offset}" + (f", line {line}" if line else "")
        raw = (self.content(row, "value") or b"") if raw is None else raw
        return RejectedEvent(reason, message, raw, origin, graph, self.topic, self.partition, offset, line, key)

    def _too_large(self, row: int) -> Rejection:
        message = (
            f"the record has {self.rows['value']['size'][row]} bytes, over the limit of {MAX_RECORD_BYTES}; "
            f"its first {SAMPLE_BYTES} are kept"
        )
        return Rejection(row, 1, "too_large", message, self.content(row, "value") or b"")


class Fetch:
    """The bytes of one partition from one fetch. ``aborted`` has such transactions' first offsets and producers."""

    def __init__(
        self,
        topic: str,
        partition: int,
        data: bytes,
        offset: int,
        epoch: int = NO_EPOCH,
        aborted: Iterable[tuple[int, int]] = (),
    ) -> None:
        self._topic, self._partition = topic, partition
        self._reader = BatchReader(data, offset, epoch, aborted, Unpacker(), MAX_RECORD_BYTES, SAMPLE_BYTES)

    @property
    def is_done(self) -> bool:
        return self._reader.is_done

    def read(self, budget: int) -> tuple[Records, int]:
        """The next records, and the bytes that they and their rows took: ``budget`` and one record at most."""
        text, rows, spent = self._reader.read(budget)
        reached = self._reader.next_offset, self._reader.epoch
        return Records(self._topic, self._partition, text, np.frombuffer(rows, _ROW), *reached), spent
