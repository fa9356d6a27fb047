"""Replaying events at a chosen speed."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tracker.events.model import EventBatch
from tracker.quoting import quoted
from tracker.times import parse_duration

# Short enough to look live, and long enough that a fast replay still goes in batches.
_STEP_SECONDS = 0.02
_LONGEST_SILENCE = 0.08
# A night, or the decades after one stray date, would look like a hang.
LONGEST_PAUSE = 5.0


@dataclass(frozen=True)
class EventRate:
    """A speed that needs no times."""

    per_second: float


# A multiple of event time, a rate, or None for as fast as possible.
Speed = float | EventRate | None


def parse_speed(text: str) -> Speed:
    """``max``; a multiple of event time (``3600``, ``3600x``, ``1d/s``); or events a second (``500/s``)."""
    amount, slash, unit = (part.strip() for part in text.partition("/"))
    if amount.lower() == "max" and not slash:
        return None
    try:
        seconds = parse_duration(unit if unit[:1].isdigit() else f"1{unit or '?'}") if slash else 1.0
        counts_events = bool(slash) and not amount[-1:].isalpha()
        value = (parse_duration(amount) if slash else float(amount.rstrip("xX×"))) / seconds
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not 0 < value < math.inf:
        raise ValueError(
            f"{quoted(text)} is not a speed: write max, a multiple of event time (3600x or 1d/s), "
            "or events a second (500/s)"
        )
    return EventRate(value) if counts_events else value


def paced(
    batches: Iterable[EventBatch],
    speed: Speed,
    stop: threading.Event | None = None,
    *,
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[EventBatch]:
    """The same events, each once it is due, with empty batches while none is. Ends when ``stop`` is set.

    A late event, or one without a time, is due with the one before it.
    """
    stop = stop or threading.Event()
    last_due = 0.0
    latest = math.nan
    start = None
    for batch in batches:
        if stop.is_set():
            return
        if speed is None or not len(batch):
            yield batch
            continue
        if isinstance(speed, EventRate):
            pauses = np.full(len(batch), 1 / speed.per_second)
        else:
            event_clock = np.fmax.accumulate(np.append(latest, batch.sure_times))
            latest = event_clock[-1]
            pauses = np.minimum(np.nan_to_num(np.diff(event_clock)) / speed, LONGEST_PAUSE)
        if start is None:
            start, pauses[0] = clock(), 0
        due = last_due + np.cumsum(pauses)
        last_due = due[-1]
        sent = 0
        while sent < len(batch):
            if (early := due[sent] - (clock() - start)) > 0:
                stop.wait(min(max(early, _STEP_SECONDS), _LONGEST_SILENCE))
            if stop.is_set():
                return
            ready = int(np.searchsorted(due, clock() - start, "right"))
            yield batch if ready - sent == len(batch) else batch[sent:ready].compacted()
            sent = ready
