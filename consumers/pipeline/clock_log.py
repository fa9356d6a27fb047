"""Tells how a wrong clock shows: by many late events, and by a leap that takes the edges."""

import logging
import math
import time

from tracker.live import Leap
from tracker.quoting import quoted
from tracker.times import format_time
from tracker.views.view import Stats

log = logging.getLogger(__name__)

_PERIOD_SECONDS = 60
_MANY_EVENTS = 10
_MANY_SHARE = 0.01


class ClockLog:
    """Of one graph. It says each thing once a minute, unless a leap is far worse than the last."""

    def __init__(self, graph: str, stats: Stats) -> None:
        self._graph = graph
        self._before, self._since = stats, time.monotonic()
        self._warned_at = self._leapt_at = -math.inf
        self._edges_in_leap = 0

    def tell_of(self, leap: Leap | None) -> None:
        if leap and (time.monotonic() - self._leapt_at > _PERIOD_SECONDS or leap.edges > 10 * self._edges_in_leap):
            log.info(
                "The clock of the graph %s has leapt from %s to %s, which expired %d edge(s).",
                *(quoted(self._graph), format_time(leap.start), format_time(leap.stop), leap.edges),
            )
            self._leapt_at, self._edges_in_leap = time.monotonic(), leap.edges

    def check(self, stats: Stats) -> None:
        now = time.monotonic()
        late, events = stats.ignored["late"] - self._before.ignored["late"], stats.events - self._before.events
        is_many = late >= _MANY_EVENTS and late > _MANY_SHARE * events
        if is_many and stats.clock is not None and now - self._warned_at > _PERIOD_SECONDS:
            log.warning(
                "%d of the last %d events of the graph %s were late, and changed nothing: they are too old for its "
                "clock, which stands at %s.",
                late,
                events,
                quoted(self._graph),
                format_time(stats.clock),
            )
            self._before, self._since, self._warned_at = stats, now, now
        elif now - self._since > _PERIOD_SECONDS and not 0 < late < _MANY_EVENTS:
            self._before, self._since = stats, now
