"""The records of nodes that changed their home, kept as columns."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from tracker.events.event_ids import hashes_of
from tracker.names import Names

NO_CLOCK = -sys.float_info.max

# ``from`` is None for a new node, and ``to`` for one that left.
Move = TypedDict(
    "Move", {"seq": int, "ts": int | float | None, "graph": str, "node": str, "from": int | None, "to": int | None}
)


def shown_time(clock: float) -> int | float | None:
    return None if clock == NO_CLOCK else int(clock) if clock.is_integer() else clock


@dataclass(frozen=True, eq=False)
class Moves:
    """Consecutive moves of one graph, from ``first`` on. The id 0 is no community, and a forgotten node has no name."""

    graph: str
    first: int
    clocks: NDArray[np.float64]
    origins: NDArray[np.integer]
    destinations: NDArray[np.integer]
    names: Names
    versions: NDArray[np.integer] | None = None  # the tracker's, at each

    @classmethod
    def taken(cls, graph: str, records: NDArray[Any], names: bytes) -> "Moves":
        """From what the engine's log gives, which is at least one."""
        named = Names(names, np.append(0, records["name_end"]))
        columns = records["clock"], records["origin"], records["destination"]
        return cls(graph, int(records["seq"][0]), *columns, named, records["version"])

    @classmethod
    def concatenate(cls, parts: Sequence["Moves"]) -> "Moves":
        versions = [part.versions for part in parts if part.versions is not None]
        return cls(
            parts[0].graph,
            parts[0].first,
            np.concatenate([part.clocks for part in parts]),
            np.concatenate([part.origins for part in parts]),
            np.concatenate([part.destinations for part in parts]),
            Names.concatenate(part.names for part in parts),
            np.concatenate(versions) if len(versions) == len(parts) else None,
        )

    @property
    def last(self) -> int:
        return self.first + len(self) - 1

    def __len__(self) -> int:
        return len(self.clocks)

    def __iter__(self) -> Iterator[Move]:
        rows = zip(self.clocks.tolist(), self.names, self.origins.tolist(), self.destinations.tolist(), strict=True)
        for seq, (clock, node, origin, destination) in enumerate(rows, self.first):
            if node:
                ts, origin, destination = shown_time(clock), origin or None, destination or None
                yield {"seq": seq, "ts": ts, "graph": self.graph, "node": node, "from": origin, "to": destination}

    def digests(self) -> NDArray[np.uint64]:
        """A hash of each move. States hold these, so it must not change."""
        digests = hashes_of(self.names.data, self.names.offsets)
        for column in (self.clocks.astype("<f8").view("<u8"), self.origins, self.destinations):
            digests = (digests ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            digests ^= digests >> np.uint64(32)
        return digests

    def part(self, start: int, stop: int) -> "Moves":
        """By position, like a slice."""
        rows, offsets = slice(start, stop), self.names.offsets[start : stop + 1]
        names = Names(self.names.data[offsets[0] : offsets[-1]], offsets - offsets[0])
        columns = self.clocks[rows], self.origins[rows], self.destinations[rows]
        versions = None if self.versions is None else self.versions[rows]
        return Moves(self.graph, self.first + start, *columns, names, versions)


class HomeTable(NamedTuple):
    """Every node's home after the move ``seq``."""

    graph: str
    seq: int
    clock: float
    names: Names
    ids: NDArray[np.integer]

    def as_arrivals(self) -> Moves:
        """Moves that lead from an empty table to this one, and end at its ``seq``."""
        count = len(self.ids)
        clocks, origins = np.full(count, self.clock), np.zeros(count, np.int64)
        return Moves(self.graph, self.seq - count + 1, clocks, origins, self.ids, self.names)
