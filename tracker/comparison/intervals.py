"""How often something is done: every so many seconds, or events."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tracker.events.model import EventBatch
from tracker.quoting import quoted
from tracker.times import parse_duration


@dataclass(frozen=True)
class Interval:
    """Either ``seconds`` or ``events`` is set. The ``first`` period may have another length, in the same unit."""

    seconds: float | None = None
    events: int | None = None
    first: float | None = None

    @property
    def opening(self) -> "Interval":
        if self.first is None:
            return self
        return Interval(events=int(self.first)) if self.events else Interval(self.first)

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


def parse_periods(text: str) -> Interval | None:
    """An interval, or two of a kind with a comma between them: the first period's, and that of the others."""
    first, comma, then = text.partition(",")
    if not comma:
        return parse_interval(text)
    if re.fullmatch(r"\d{3}\b.*", then):
        raise ValueError(f"write {quoted(text)} without its comma, or with a blank after it if it means two periods")
    opening, interval = parse_interval(first), parse_interval(then)
    if not opening or not interval or bool(opening.events) != bool(interval.events):
        raise ValueError(f"{quoted(text)} is not two durations (2y,60d) or two counts of events")
    return replace(interval, first=opening.events or opening.seconds)


def in_periods(batches: Iterable[EventBatch], period: Interval) -> Iterator[tuple[EventBatch, bool]]:
    """The same events, and whether each piece ends a period. Periods of time start at the first event's."""
    length = period.events or period.seconds or 1
    first, events, origin, current = period.first or length, 0, math.nan, 0.0
    for batch in batches:
        if period.events:
            until_cut = int(first) - events if events < first else period.events - (events - int(first)) % period.events
            cuts = list(range(until_cut, len(batch) + 1, period.events))
            events += len(batch)
        else:
            if math.isnan(origin):
                origin = next(iter(batch.sure_times[~np.isnan(batch.sure_times)]), math.nan)
            numbers = np.fmax.accumulate(np.append(current, (batch.sure_times - origin - first) // length + 1))
            cuts, current = np.flatnonzero(np.diff(numbers)).tolist(), numbers[-1]
        for start, stop in zip([0, *cuts], cuts, strict=False):
            yield batch[start:stop], True
        yield batch[cuts[-1] :] if cuts else batch, False


def at_round_times(
    pieces: Iterable[tuple[EventBatch, bool]], seconds: float
) -> Iterator[tuple[EventBatch, bool, float | None]]:
    """Cuts pieces of events in order of time further: after the last event up to each multiple of ``seconds``.

    That time then comes with the piece. One that has no event since the one before it is passed over.
    """
    current = math.nan
    for batch, ends_period in pieces:
        times = np.fmax.accumulate(np.append(current, np.ceil(batch.ts[batch.leaders()] / seconds) * seconds))
        cuts, current = np.flatnonzero(np.diff(times) > 0).tolist(), times[-1]
        for start, stop in zip([0, *cuts], cuts, strict=False):
            yield batch[start:stop], False, float(times[stop])
        yield batch[cuts[-1] :] if cuts else batch, ends_period, None
    if not math.isnan(current):
        yield EventBatch.of([]), False, float(current)
