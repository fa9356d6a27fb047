"""Whole graphs, one after another, as the events that lead from each to the next."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

import numpy as np

from tracker.events.model import Event, EventBatch, Op

NO_FORGETTING = "a snapshot says itself what is gone, so it goes with neither a window nor a half-life"


def by_time(batches: Iterable[EventBatch]) -> Iterator[Iterator[EventBatch]]:
    """The events of each distinct time. They must be sorted."""

    def pieces() -> Iterator[tuple[float, EventBatch]]:
        for batch in filter(len, batches):
            times = np.nan_to_num(batch.ts, nan=math.inf)
            for start, stop in pairwise([0, *(np.flatnonzero(times[1:] != times[:-1]) + 1).tolist(), len(batch)]):
                yield times[start], batch[start:stop]

    return ((piece for _, piece in some) for _, some in groupby(pieces(), key=lambda piece: piece[0]))


def differences(
    snapshots: Iterable[Iterable[EventBatch]], edges: Iterable[tuple[str, str, float]] = ()
) -> Iterator[EventBatch]:
    """Starting from these edges. New ones come before old ones go, so that a node that stays keeps its home.

    Raises ValueError for a snapshot that holds anything but adds.
    """
    before = {(min(src, dst), max(src, dst)): weight for src, dst, weight in edges}
    for batches in snapshots:
        now, ts = _summed(batches)
        events = [
            Event(Op.REWEIGHT if pair in before else Op.ADD, *pair, weight, ts)
            for pair, weight in now.items()
            if not math.isclose(weight, before.get(pair, 0), rel_tol=1e-12)
        ]
        yield EventBatch.of(events + [Event(Op.DELETE, *pair, 1, ts) for pair in sorted(before.keys() - now.keys())])
        before = now


def _summed(batches: Iterable[EventBatch]) -> tuple[dict[tuple[str, str], float], float]:
    weights: dict[tuple[str, str], float] = {}
    latest = math.nan
    for batch in batches:
        if batch.op.any() or batch.until is not None:
            raise ValueError("a snapshot lists the edges that are there, so it has neither other ops nor until=")
        latest = float(np.fmax.reduce(batch.ts, initial=latest))
        ends = (batch.names.take(end) for end in (batch.src, batch.dst))
        for src, dst, weight in zip(*ends, batch.weight.tolist(), strict=True):
            if src != dst:
                pair = (src, dst) if src < dst else (dst, src)
                weights[pair] = weights.get(pair, 0) + weight
    return weights, latest
