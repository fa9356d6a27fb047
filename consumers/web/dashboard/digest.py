"""What happened in the last hour, day and week."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from heapq import nlargest
from typing import Any, NamedTuple

from tracker.lifecycle.changes import Change

SPANS = {"hour": 3600, "day": 86_400, "week": 604_800}
_LISTED = 4
_MOST_KEPT = 100_000


class _Entry(NamedTuple):
    ts: float
    gain: int
    change: Change


class Digest:
    """Follows a graph's changes. A group's gain is that from one report of its size to the next."""

    def __init__(self) -> None:
        self.seq = 0
        self._entries: list[_Entry] = []
        self._sizes: dict[int, int] = {}

    def follow(self, changes: Iterable[Change]) -> None:
        for change in changes:
            community, size, self.seq = change["community"], change["size"], change["seq"]
            before = self._sizes.pop(community, 0 if change["type"] == "birth" else size)
            for other in change["others"]:
                self._sizes.pop(other, None)
            if size:
                self._sizes[community] = size
            if change["ts"] is not None:
                self._entries.append(_Entry(change["ts"], size - before, change))
        del self._entries[:-_MOST_KEPT]

    def up_to(self, at: float) -> dict[str, Any]:
        return {name: self._between(at - seconds, at) for name, seconds in SPANS.items()}

    def _between(self, start: float, end: float) -> dict[str, Any]:
        first, stop = (bisect_right(self._entries, ts, key=lambda entry: entry.ts) for ts in (start, end))
        gains, notable = Counter[int](), []
        for _, gain, change in self._entries[first:stop]:
            gains[change["community"]] += gain
            if change["type"] == "merge":
                for other in change["others"]:
                    gains.pop(other, None)
            if change.get("notable"):
                notable.append(change)
        return {
            "notable": nlargest(_LISTED, notable, key=lambda change: change["size"]),
            "count": len(notable),
            "grown": [(community, gain) for community, gain in gains.most_common(_LISTED) if gain > 0],
        }
