"""Events, their limits, and the columns in which many of them travel."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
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


class Event(NamedTuple):
    """One checked event. ``ts`` is Unix seconds, or NaN if unknown; ``delete_node`` repeats ``src`` as ``dst``.

    ``id`` is from ``event_ids``, or 0. So is ``alias``, under which the event may come again in another form.
    At ``until`` its weight is taken back.
    """

    op: Op
    src: str
    dst: str
    weight: float = 1.0
    ts: float = math.nan
    id: int = 0
    alias: int = 0
    until: float | None = None


@dataclass(frozen=True, eq=False)
class EventBatch:
    """Checked events as contiguous columns. ``src`` and ``dst`` index ``names``, which may repeat a name.

    ``confirmed`` has for each event a time that later ones are known to bear out, or NaN.
    """

    op: NDArray[np.uint8]
    src: NDArray[np.int32]
    dst: NDArray[np.int32]
    weight: NDArray[np.float64]
    ts: NDArray[np.float64]
    names: Names
    ids: NDArray[np.uint64] | None = None
    aliases: NDArray[np.uint64] | None = None
    confirmed: NDArray[np.float64] | None = None
    until: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, events: Iterable[Event]) -> "EventBatch":
        rows = list(events)
        return cls(
            np.array([event.op for event in rows], np.uint8),
            np.arange(0, 2 * len(rows), 2, dtype=np.int32),
            np.arange(1, 2 * len(rows), 2, dtype=np.int32),
            np.array([event.weight for event in rows], np.float64),
            np.array([event.ts for event in rows], np.float64),
            Names.of(name for event in rows for name in (event.src, event.dst)),
            _if_any(np.array([event.id for event in rows], np.uint64)),
            _if_any(np.array([event.alias for event in rows], np.uint64)),
            until=_if_any_time(np.array([event.until for event in rows], np.float64)),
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
        aliases: bytearray,
        until: bytearray,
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
            _if_any(np.frombuffer(aliases, np.uint64)),
            until=_if_any_time(np.frombuffer(until, np.float64)),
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
        return cls(
            np.concatenate([batch.op for batch in batches]),
            np.concatenate([batch.src + first_name[id(batch.names)] for batch in batches]),
            np.concatenate([batch.dst + first_name[id(batch.names)] for batch in batches]),
            np.concatenate([batch.weight for batch in batches]),
            np.concatenate([batch.ts for batch in batches]),
            tables[0] if len(tables) == 1 else Names.concatenate(tables),
            _joined(batches, "ids"),
            _joined(batches, "aliases"),
            until=_joined(batches, "until"),
        )

    @property
    def sure_times(self) -> NDArray[np.float64]:
        return self.ts if self.confirmed is None else self.confirmed

    def __len__(self) -> int:
        return len(self.op)

    def __getitem__(self, rows: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "EventBatch":
        """Some of the events, sharing this batch's names."""
        return EventBatch(
            np.ascontiguousarray(self.op[rows]),
            np.ascontiguousarray(self.src[rows]),
            np.ascontiguousarray(self.dst[rows]),
            np.ascontiguousarray(self.weight[rows]),
            np.ascontiguousarray(self.ts[rows]),
            self.names,
            None if self.ids is None else np.ascontiguousarray(self.ids[rows]),
            None if self.aliases is None else np.ascontiguousarray(self.aliases[rows]),
            None if self.confirmed is None else np.ascontiguousarray(self.confirmed[rows]),
            None if self.until is None else np.ascontiguousarray(self.until[rows]),
        )

    def __iter__(self) -> Iterator[Event]:
        rare = _filled(self, "ids"), _filled(self, "aliases"), _filled(self, "until")
        columns = (column.tolist() for column in (self.op, self.src, self.dst, self.weight, self.ts, *rare))
        for op, src, dst, weight, ts, id, alias, until in zip(*columns, strict=True):
            yield Event(
                Op(op), self.names[src], self.names[dst], weight, ts, id, alias, None if math.isnan(until) else until
            )

    def compacted(self) -> "EventBatch":
        """The same events, holding only the names that they use."""
        used, renumbered = np.unique(np.concatenate([self.src, self.dst]), return_inverse=True)
        src, dst = np.split(renumbered.astype(np.int32), 2)
        return replace(self, src=src, dst=dst, names=self.names.take(used))


def _filled(batch: EventBatch, column: str) -> NDArray[Any]:
    values: NDArray[Any] | None = getattr(batch, column)
    if values is None:
        return np.full(len(batch), math.nan) if column == "until" else np.zeros(len(batch), np.uint64)
    return values


def _joined(batches: Sequence[EventBatch], column: str) -> NDArray[Any] | None:
    if all(getattr(batch, column) is None for batch in batches):
        return None
    return np.concatenate([_filled(batch, column) for batch in batches])


def _if_any_time(times: NDArray[np.float64]) -> NDArray[np.float64] | None:
    return None if np.isnan(times).all() else times


def _if_any(ids: NDArray[np.uint64]) -> NDArray[np.uint64] | None:
    return ids if ids.any() else None
