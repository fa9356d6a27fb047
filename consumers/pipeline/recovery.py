"""Whether what a shard publishes after a crash is what it had published before. It knows no disk and no broker.

One rule: a ``seq`` goes out again under the same ``state_id`` only with the same content.

    REPEATING ── all has come again ──────────────────────▶ LIVE
        └── one differs, or no more will come ─▶ BROKEN ── a new id ──┘
"""

from collections import deque
from collections.abc import Iterable, Mapping
from enum import Enum, auto

from consumers.storage.published import Feed, Stretch


class Phase(Enum):
    LIVE = auto()  # each seq is new
    REPEATING = auto()  # the last run published more than the state has yet brought again
    BROKEN = auto()  # nothing may go out before the state has a new id


class Recovery:
    """``published`` is what earlier runs noted, and ``reached`` has the state's last ``seq`` of each feed."""

    def __init__(self, published: Iterable[Stretch] = (), reached: Mapping[Feed, int] | None = None) -> None:
        self._owed: dict[Feed, deque[Stretch]] = {}
        self._last: dict[Feed, int] = {}
        for stretch in sorted(published, key=lambda each: each.first):
            if stretch.last > (reached or {}).get(stretch.feed, 0):
                self._owed.setdefault(stretch.feed, deque()).append(stretch)
                self._last[stretch.feed] = max(stretch.last, self.last_published(stretch.feed))
        self.phase = Phase.REPEATING if self._owed else Phase.LIVE
        if any(not stretch.digests for stretches in self._owed.values() for stretch in stretches):
            self.phase = Phase.BROKEN

    def last_published(self, feed: Feed) -> int:
        """The highest ``seq`` beyond the checkpoint that a reader may have under the present id; else 0."""
        return self._last.get(feed, 0)

    def compare(self, outgoing: Iterable[Stretch], reached: Mapping[Feed, int]) -> None:
        """Call before these go out. They, and what goes nowhere, have brought the feeds to ``reached``."""
        if self.phase is not Phase.REPEATING:
            return
        for stretch in outgoing:
            for earlier in self._owed.get(stretch.feed, ()):
                if earlier.first > stretch.last:
                    break
                if not stretch.agrees_with(earlier):
                    self.phase = Phase.BROKEN
                    return
        for feed, seq in reached.items():
            owed = self._owed.get(feed)
            while owed and owed[0].last <= seq:
                owed.popleft()
            if not owed:
                self._owed.pop(feed, None)
        self.phase = Phase.REPEATING if self._owed else Phase.LIVE

    def give_up(self) -> None:
        """The input is used up, so what has not come again will not."""
        if self.phase is Phase.REPEATING:
            self.phase = Phase.BROKEN

    def begin_anew(self) -> None:
        """The state has a new id."""
        self._owed, self._last, self.phase = {}, {}, Phase.LIVE
