"""Events, their limits, and the columns in which many of them travel."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.names import Names

MAX_ID_BYTES = 1024
# Wide enough for any real unit, and narrow enough that squares and products of sums stay finite.
MIN_WEIGHT = 1e-30
MAX_WEIGHT = 1e30


class Op(IntEnum):
    ADD = 0
    REWEIGHT = 1
    DELETE = 2
    DELETE_NODE = 3
    SUBTRACT = 4
    MERGE_NODE = 5

    @property
    def label(self) -> str:
        return self.name.lower()


class EventError(ValueError):
    """An event that cannot be applied. ``reason`` is one of a few fixed words, fit for a metric label."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[1])


class Mark(IntFlag):
    """How an event stands in its record. All but the first are for a database's rows."""

    FOLLOWS = 1  # it is not its record's first
    ENDS_ROW = 2  # it is its record's last
    UNDATED = 4  # its time is that of the change, as the row has none
    MAY_BE_COUNTED = 8  # an earlier release may have counted this version of the row
    TRUNCATES = 16


class Row(NamedTuple):
    """Which row of which table a record is about, as hashes, and when the connector sent it."""

    key: int
    table: int
    sent: float


ROW = np.dtype([("key", np.uint64), ("table", np.uint64), ("sent", np.float64)])


class Event(NamedTuple):
    """One checked event. ``ts`` is Unix seconds, or NaN if unknown; ``delete_node`` repeats ``src`` as ``dst``.

    ``id`` is from ``event_ids``, or 0. At ``until`` its weight is taken back. With a ``row``, the adds of a record
    replace all that the row has added before. Its subtractions then only tell of the old row, if they have a weight.
    """

    op: Op
    src: str
    dst: str
    weight: float = 1.0
    ts: float = math.nan
    id: int = 0
    row: Row | None = None
    until: float | None = None
    marks: int = 0


# The columns that a batch may lack, and what then stands for them.
_RARE: dict[str, Any] = {
    "ids": np.uint64(0),
    "rows": np.zeros((), ROW),
    "until": np.float64(math.nan),
    "marks": np.uint8(0),
    "stamps": np.float64(math.nan),
    "confirmed": np.float64(math.nan),
    "limits": np.float64(math.nan),
}


@dataclass(frozen=True, eq=False)
class EventBatch:
    """Checked events as contiguous columns. ``src`` and ``dst`` index ``names``, which may repeat a name.

    The last three are for the clock, and may hold NaN: when each event's record was written, a time that later
    records are known to bear out, and the latest time that it may vote for.
    """

    op: NDArray[np.uint8]
    src: NDArray[np.int32]
    dst: NDArray[np.int32]
    weight: NDArray[np.float64]
    ts: NDArray[np.float64]
    names: Names
    ids: NDArray[np.uint64] | None = None
    rows: NDArray[np.void] | None = None
    until: NDArray[np.float64] | None = None
    marks: NDArray[np.uint8] | None = None
    stamps: NDArray[np.float64] | None = None
    confirmed: NDArray[np.float64] | None = None
    limits: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, events: Iterable[Event]) -> "EventBatch":
        listed = list(events)
        has_rows = any(event.row for event in listed)
        return cls(
            np.array([event.op for event in listed], np.uint8),
            np.arange(0, 2 * len(listed), 2, dtype=np.int32),
            np.arange(1, 2 * len(listed), 2, dtype=np.int32),
            np.array([event.weight for event in listed], np.float64),
            np.array([event.ts for event in listed], np.float64),
            Names.of(name for event in listed for name in (event.src, event.dst)),
            _if_any(np.array([event.id for event in listed], np.uint64)),
            np.array([event.row or (0, 0, 0) for event in listed], ROW) if has_rows else None,
            _if_any_time(np.array([event.until for event in listed], np.float64)),
            _if_any(np.array([event.marks for event in listed], np.uint8)),
        )

    @classmethod
    def of_buffers(
        cls,
        op: bytearray,
        weight: bytearray,
        ts: bytearray,
        names: bytes,
        offsets: bytearray,
        ids: bytearray,
        rows: bytearray,
        until: bytearray,
        marks: bytearray,
    ) -> "EventBatch":
        """From a compiled scanner, which writes two names for each event."""
        return cls(
            np.frombuffer(op, np.uint8),
            np.arange(0, 2 * len(op), 2, dtype=np.int32),
            np.arange(1, 2 * len(op), 2, dtype=np.int32),
            np.frombuffer(weight, np.float64),
            np.frombuffer(ts, np.float64),
            Names(names, np.frombuffer(offsets, np.int64)),
            _if_any(np.frombuffer(ids, np.uint64)),
            np.frombuffer(rows, ROW) if rows else None,
            _if_any_time(np.frombuffer(until, np.float64)),
            _if_any(np.frombuffer(marks, np.uint8)),
        )

    @classmethod
    def concatenate(cls, batches: Sequence["EventBatch"]) -> "EventBatch":
        if len(batches) <= 1:
            return batches[0] if batches else cls.of([])
        tables = list({id(batch.names): batch.names for batch in batches}.values())
        first_name: dict[int, int] = {}
        total = 0
        for table in tables:
            first_name[id(table)] = total
            total += len(table)
        rare = [name for name in _RARE if any(getattr(batch, name) is not None for batch in batches)]
        return cls(
            np.concatenate([batch.op for batch in batches]),
            np.concatenate([batch.src + first_name[id(batch.names)] for batch in batches]),
            np.concatenate([batch.dst + first_name[id(batch.names)] for batch in batches]),
            np.concatenate([batch.weight for batch in batches]),
            np.concatenate([batch.ts for batch in batches]),
            tables[0] if len(tables) == 1 else Names.concatenate(tables),
            **{name: np.concatenate([batch.filled(name) for batch in batches]) for name in rare},
        )

    @property
    def sure_times(self) -> NDArray[np.float64]:
        return self.ts if self.confirmed is None else self.confirmed

    def filled(self, column: str) -> NDArray[Any]:
        """One of the columns that it may lack."""
        values: NDArray[Any] | None = getattr(self, column)
        return np.full(len(self), _RARE[column]) if values is None else values

    def __len__(self) -> int:
        return len(self.op)

    def __getitem__(self, rows: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "EventBatch":
        """Some of the events, sharing this batch's names."""
        rare = {name: values for name in _RARE if (values := getattr(self, name)) is not None}
        return EventBatch(
            np.ascontiguousarray(self.op[rows]),
            np.ascontiguousarray(self.src[rows]),
            np.ascontiguousarray(self.dst[rows]),
            np.ascontiguousarray(self.weight[rows]),
            np.ascontiguousarray(self.ts[rows]),
            self.names,
            **{name: np.ascontiguousarray(values[rows]) for name, values in rare.items()},
        )

    def __iter__(self) -> Iterator[Event]:
        arrays: list[NDArray[Any]] = [self.op, self.src, self.dst, self.weight, self.ts]
        columns = (each.tolist() for each in (*arrays, *map(self.filled, ("ids", "rows", "until", "marks"))))
        for op, src, dst, weight, ts, id, row, until, marks in zip(*columns, strict=True):
            row, until = Row(*row) if row[0] else None, None if math.isnan(until) else until
            yield Event(Op(op), self.names[src], self.names[dst], weight, ts, id, row, until, marks)

    def compacted(self) -> "EventBatch":
        """The same events, holding only the names that they use."""
        used, renumbered = np.unique(np.concatenate([self.src, self.dst]), return_inverse=True)
        src, dst = np.split(renumbered.astype(np.int32), 2)
        return replace(self, src=src, dst=dst, names=self.names.take(used))

    def trimmed(self) -> "EventBatch":
        """Without the names before and after those that it uses. Decoders write names in the order of the events."""
        if not len(self):
            return self
        first, last = int(min(self.src.min(), self.dst.min())), int(max(self.src.max(), self.dst.max()))
        offsets = self.names.offsets[first : last + 2]
        names = Names(self.names.data[offsets[0] : offsets[-1]], offsets - offsets[0])
        return replace(self, src=self.src - first, dst=self.dst - first, names=names)

    def leaders(self) -> NDArray[np.intp]:
        """For each event of a database's row the place of its record's first, as they stand or fall together.
        Any other event has its own."""
        follows = (self.filled("marks") & Mark.FOLLOWS > 0) & (self.filled("rows")["key"] > 0)
        return np.maximum.accumulate(np.where(follows, 0, np.arange(len(self))))

    def without_edges(self, is_unwanted: NDArray[np.bool_]) -> tuple["EventBatch", NDArray[np.bool_]]:
        """Those that are kept, and which they were. The end of a row stays, as the row's old edges still have to go."""
        stays = is_unwanted & (self.filled("marks") & Mark.ENDS_ROW > 0)
        is_kept = ~is_unwanted | stays
        op, weight = np.where(stays, np.uint8(Op.SUBTRACT), self.op), np.where(stays, 0, self.weight)
        return replace(self, op=op, weight=weight)[is_kept], is_kept


def _if_any_time(times: NDArray[np.float64]) -> NDArray[np.float64] | None:
    return None if np.isnan(times).all() else times


def _if_any(values: NDArray[Any]) -> NDArray[Any] | None:
    return values if values.any() else None
