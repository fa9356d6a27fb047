"""What the clock cannot know in a live stream: the times that follow."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tracker.events.model import EventBatch, Op
from tracker.timing.clock import VOTES_FOR_A_LEAP, Clock
from tracker.timing.voters import Voters

# The search for witnesses ends after so many events, which bounds what waits for them.
_FURTHEST_LOOK = 1 << 18


def witnesses(batch: EventBatch, votes: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The votes that add weight. One that takes weight away may prove to be ignored, or be dated as its add."""
    return votes & (batch.op <= Op.REWEIGHT)


def confirmed_times(
    ts: NDArray[np.float64], is_witness: NDArray[np.bool_], beyond: float = math.nan
) -> NDArray[np.float64]:
    """For each event the lowest of its own time and those of the next nine witnesses, which end in ``beyond``."""
    places = np.flatnonzero(is_witness)
    times = np.append(ts[places], [beyond] * VOTES_FOR_A_LEAP)
    lowest = times[: len(places) + 1].copy()
    for ahead in range(1, VOTES_FOR_A_LEAP - 1):
        np.minimum(lowest, times[ahead : ahead + len(lowest)], out=lowest)
    next_witness = is_witness.cumsum()
    confirmed: NDArray[np.float64] = np.minimum(ts, lowest[next_witness])
    if len(ts) > _FURTHEST_LOOK:
        last_place = np.append(places, [len(ts)] * VOTES_FOR_A_LEAP)[next_witness + VOTES_FOR_A_LEAP - 2]
        confirmed[last_place - np.arange(len(ts)) > _FURTHEST_LOOK] = math.nan
    return confirmed


def with_confirmed_times(
    batches: Iterable[EventBatch], window: float | None, *, is_final: bool, later: Callable[[], int] = int
) -> Iterator[EventBatch]:
    """So the clock of a sorted file never trails. If ``is_final``, no later input can bear out its last times.

    At their end, ``later`` says how many events were left out for being later than all of them.
    """
    clock, voters = Clock(window), Voters()
    clock.guard()
    waiting, is_witness = EventBatch.of([]), np.zeros(0, bool)
    for batch in batches:
        if not clock.span and batch.until is None and not len(waiting):
            yield batch  # nothing can expire yet
            continue
        votes = witnesses(batch, voters.among(batch))
        clock.follow(batch.ts, votes, until=batch.until)
        times, is_witness = np.append(waiting.ts, batch.ts), np.append(is_witness, votes)
        last_witnesses = np.flatnonzero(is_witness)[1 - VOTES_FOR_A_LEAP :]
        ready = int(last_witnesses[0]) if len(last_witnesses) == VOTES_FOR_A_LEAP - 1 else 0
        ready = max(ready, len(times) - _FURTHEST_LOOK - 1)
        confirmed, kept = confirmed_times(times, is_witness), min(len(waiting), ready)
        if kept:
            yield replace(waiting[:kept], confirmed=confirmed[:kept])
        yield replace(batch[: ready - kept], confirmed=confirmed[kept:ready])
        waiting = EventBatch.concatenate([waiting[kept:], batch[ready - kept :].compacted()]).compacted()
        is_witness = is_witness[ready:]
    beyond = math.inf if later() >= VOTES_FOR_A_LEAP - 1 else clock.final_time() if is_final else math.nan
    yield replace(waiting, confirmed=confirmed_times(waiting.ts, is_witness, beyond))
