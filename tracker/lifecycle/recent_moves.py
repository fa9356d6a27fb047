"""The last moves of a tracker that has no history."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.lifecycle.moves import Move, Moves
from tracker.names import Names

KEPT_MOVES = 100_000
_SAVED = np.dtype([("clock", "<f8"), ("origin", "<i8"), ("destination", "<i8"), ("version", "<i8"), ("bytes", "<i8")])


class RecentMoves:
    """``last_dropped`` has the seq and the version up to which they are not kept."""

    def __init__(self, last_dropped: tuple[int, int]) -> None:
        self.last_dropped = last_dropped
        self._parts: deque[Moves] = deque()
        self._count = 0

    def add(self, moves: Moves | None) -> None:
        if moves:
            self._parts.append(moves)
            self._count += len(moves)
        while self._count > KEPT_MOVES:
            oldest, excess = self._parts.popleft(), self._count - KEPT_MOVES
            dropped = min(len(oldest), excess)
            assert oldest.versions is not None
            self.last_dropped = oldest.first + dropped - 1, int(oldest.versions[dropped - 1])
            self._count -= dropped
            if dropped < len(oldest):
                self._parts.appendleft(oldest.part(dropped, len(oldest)))

    def after(self, cursor: int, *, is_version: bool) -> list[Move] | None:
        """None if some of them are no longer kept."""
        if cursor < self.last_dropped[is_version]:
            return None
        found: list[Moves] = []
        for part in reversed(self._parts):
            assert part.versions is not None
            start = int(np.searchsorted(part.versions, cursor, "right")) if is_version else cursor + 1 - part.first
            found.append(part.part(min(max(start, 0), len(part)), len(part)))
            if start > 0:
                break
        return [move for part in reversed(found) for move in part]

    def state(self) -> dict[str, NDArray[Any]]:
        records, text = np.zeros(self._count, _SAVED), b""
        if self._parts:
            moves = Moves.concatenate(self._parts)
            columns = moves.clocks, moves.origins, moves.destinations, moves.versions, np.diff(moves.names.offsets)
            for name, column in zip(_SAVED.names or (), columns, strict=True):
                records[name] = column
            text = moves.names.data
        dropped = np.array(self.last_dropped, "<i8")
        return {"recent_moves": records, "recent_movers": np.frombuffer(text, "u1"), "last_dropped_move": dropped}

    @classmethod
    def restored(cls, arrays: Mapping[str, NDArray[Any]], graph: str, now: tuple[int, int]) -> "RecentMoves":
        """A state without any has dropped all up to ``now``. Raises ValueError if they do not fit it."""
        if "recent_moves" not in arrays:
            return cls(now)
        seq, version = arrays["last_dropped_move"].tolist()
        recent, records, text = cls((seq, version)), arrays["recent_moves"], arrays["recent_movers"].tobytes()
        names = Names(text, np.append(0, records["bytes"].cumsum()))
        if records.dtype != _SAVED or seq + len(records) != now[0] or "".join(names).encode() != text:
            raise ValueError("the saved moves do not fit the rest of the state")
        moves = Moves(graph, seq + 1, records["clock"], records["origin"], records["destination"], names)
        recent.add(replace(moves, versions=records["version"]))
        return recent
