"""Putting events in order of time, in bounded memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from replay_data.stream import BATCH_EVENTS
from tracker.events.model import EventBatch

# About 100 MB with short ids. Longer files are sorted in runs of this length, which are merged from disk.
RUN_EVENTS = 1_500_000
_BLOCK_EVENTS = 16_384

_Keyed = tuple[NDArray[np.float64], EventBatch]


def sorted_by_time(batches: Iterable[EventBatch], run_events: int = RUN_EVENTS) -> tuple[int, Iterator[EventBatch]]:
    """Their number, and the events. Ties keep their order. One without a time follows its forerunner, as does a change
    of a database's row."""
    spill: IO[bytes] | None = None
    runs: list[list[int]] = []
    held: list[EventBatch] = []
    total, spilled, last_time = 0, 0, -np.inf
    for batch in batches:
        held.append(batch)
        total += len(batch)
        if total - spilled >= run_events:
            spill = spill or tempfile.TemporaryFile()  # noqa: SIM115  closed by _merged
            run, last_time = _sorted_run(held, last_time)
            runs.append(_write_blocks(run, spill))
            held, spilled = [], total
    run, _ = _sorted_run(held, last_time)
    if spill is None:
        return total, (run[1][start : start + BATCH_EVENTS] for start in range(0, total, BATCH_EVENTS))
    return total, _merged([*runs, _write_blocks(run, spill)], spill)


def _sorted_run(batches: list[EventBatch], last_time: float) -> tuple[_Keyed, float]:
    batch = EventBatch.concatenate(batches)
    times = np.append(last_time, batch.ts if batch.rows is None else np.where(batch.rows["key"], np.nan, batch.ts))
    keys = times[np.maximum.accumulate(np.where(np.isnan(times), 0, np.arange(len(times))))]
    last_time, keys = float(keys[-1]), keys[1:]
    if np.all(keys[:-1] <= keys[1:]):
        return (keys, batch), last_time
    order = np.argsort(keys, kind="stable")
    return (keys[order], batch[order]), last_time


def _write_blocks(run: _Keyed, spill: IO[bytes]) -> list[int]:
    keys, batch = run
    places = []
    for start in range(0, len(batch), _BLOCK_EVENTS):
        block = slice(start, start + _BLOCK_EVENTS)
        places.append(spill.tell())
        pickle.dump((keys[block], batch[block].compacted()), spill)  # a private, nameless file
    return places[::-1]


def _merged(runs: list[list[int]], spill: IO[bytes]) -> Iterator[EventBatch]:
    fronts: list[_Keyed] = [(np.zeros(0), EventBatch.of([]))] * len(runs)
    with spill:
        while True:
            for run, places in enumerate(runs):
                if places and not len(fronts[run][0]):
                    spill.seek(places.pop())
                    fronts[run] = pickle.load(spill)
            ends = [(keys[-1], run) for run, (keys, _) in enumerate(fronts) if len(keys)]
            if not ends:
                return
            limit, limiting_run = min(ends)
            taken = []
            for run, (keys, batch) in enumerate(fronts):
                count = np.searchsorted(keys, limit, "right" if run <= limiting_run else "left")
                if count:
                    taken.append((keys[:count], batch[:count]))
                    fronts[run] = keys[count:], batch[count:]
            order = np.argsort(np.concatenate([keys for keys, _ in taken]), kind="stable")
            yield EventBatch.concatenate([batch for _, batch in taken])[order]
