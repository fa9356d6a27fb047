"""Logs rejected events without letting a flood of them fill the log."""

import logging
import time
from collections import Counter
from collections.abc import Iterable

from consumers.sources import RejectedEvent

log = logging.getLogger(__name__)

_PERIOD_SECONDS = 10
_LINES_PER_REASON = 5


class RejectionLog:
    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()
        self._since = time.monotonic()

    def add(self, events: Iterable[RejectedEvent]) -> None:
        if time.monotonic() - self._since > _PERIOD_SECONDS:
            self.flush()
        for event in events:
            self._seen[event.reason] += 1
            if self._seen[event.reason] <= _LINES_PER_REASON:
                log.warning("Rejected (%s) at %s: %s", event.reason, event.origin, event.message)

    def flush(self) -> None:
        for reason, count in self._seen.items():
            if count > _LINES_PER_REASON:
                log.warning("%d more events were rejected (%s).", count - _LINES_PER_REASON, reason)
        self._seen.clear()
        self._since = time.monotonic()
