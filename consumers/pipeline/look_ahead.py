"""What the guard of the clock cannot know in a stream: the times that follow, and that no more will."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tracker.engine.engine import STEP, VOTES
from tracker.events.model import EventBatch


class Ending:
    """Watches the times of an input, to say where its clock should end."""

    def __init__(self, window: float) -> None:
        self._step = STEP * window
        self._first = self._last_but_one = self._latest = math.nan
        self._is_in_order = True

    def watch(self, ts: NDArray[np.float64]) -> None:
        if self._is_in_order and len(times := ts[~np.isnan(ts)]):
            latest = np.fmax.accumulate(np.append(self._latest, times))
            self._is_in_order = not np.any(times < latest[:-1] - self._step)
            self._first = times[0] if math.isnan(self._first) else self._first
            self._last_but_one, self._latest = latest[-2], latest[-1]

    def time(self) -> float:
        """The latest, if the input kept its order. But one last event that leaps further than all the others reach
        is a stray. NaN leaves the clock alone."""
        if not self._is_in_order:
            return math.nan
        is_stray = self._latest - self._last_but_one > max(self._step, self._last_but_one - self._first)
        return float(self._last_but_one if is_stray and self._last_but_one > self._first else self._latest)


def with_confirmed_times(batches: Iterable[EventBatch], window: float, *, is_final: bool) -> Iterator[EventBatch]:
    """An event confirms the lowest of its own time and the next nine. So the clock of a sorted file never trails."""
    ending, waiting = Ending(window), EventBatch.of([])
    for batch in batches:
        ending.watch(batch.ts)
        times = np.append(waiting.ts, batch.ts)
        ready = max(len(times) - (VOTES - 1), 0)
        confirmed, kept = _lowest_ahead(times, math.nan), min(len(waiting), ready)
        if kept:
            yield replace(waiting[:kept], confirmed=confirmed[:kept])
        yield replace(batch[: ready - kept], confirmed=confirmed[kept:ready])
        waiting = EventBatch.concatenate([waiting[kept:], batch[ready - kept :].compacted()]).compacted()
    yield replace(waiting, confirmed=_lowest_ahead(waiting.ts, ending.time() if is_final else math.nan))


def _lowest_ahead(times: NDArray[np.float64], beyond: float) -> NDArray[np.float64]:
    lowest, padded = times.copy(), np.append(times, [beyond] * VOTES)
    for ahead in range(1, VOTES):
        np.minimum(lowest, padded[ahead : ahead + len(times)], out=lowest)
    return lowest
