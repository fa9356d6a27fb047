"""How often something is done: every so many seconds, or events."""

import re
from dataclasses import dataclass

from tracker.events.times import parse_duration
from tracker.quoting import quoted


@dataclass(frozen=True)
class Interval:
    """Exactly one of the two is set."""

    seconds: float | None = None
    events: int | None = None

    def has_passed(self, seconds: float, events: int) -> bool:
        return events >= self.events if self.events else seconds >= (self.seconds or 0)


def parse_interval(text: str) -> Interval | None:
    """``off``, a count of events, or a duration with its unit."""
    if text.strip().lower() == "off":
        return None
    if count := re.fullmatch(r"\s*(\d[\d_]{0,20})\s*(?:events?)?\s*", text, re.ASCII):
        interval = Interval(events=int(count[1].replace("_", "")))
    else:
        try:
            interval = Interval(seconds=parse_duration(text) if text.strip()[-1:].isalpha() else 0)
        except ValueError:
            interval = Interval()
    if not (interval.events or interval.seconds):
        raise ValueError(f"{quoted(text)} is not off, a count of events (50000) or a duration (30s, 5m, 90d)")
    return interval
