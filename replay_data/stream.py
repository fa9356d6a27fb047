"""A timeline: batches of events, and the account of what was left out of them."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tracker.events.inputs import Input
from tracker.events.model import EventBatch

BATCH_EVENTS = 65_536
_LATER = "later than --until"

Notify = Callable[[str], None]
# The stage ("download" and "read" count bytes, the others events), how much is done, and the total if known.
Progress = Callable[[str, int, int | None], None]


@dataclass
class Summary:
    """``rows`` is ``events`` plus all that was ``dropped``, if each row is one edge and no limit was reached.

    ``missing`` counts the values that rows were read without, and ``columns`` says which were used. ``formats``
    has those of text, JSON, workbook and converted that the source is.
    """

    rows: int = 0
    events: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, None] = field(default_factory=dict)
    missing: Counter[str] = field(default_factory=Counter)
    columns: list[str] = field(default_factory=list)
    fitted: set[Input | None] = field(default_factory=set)
    formats: set[str] = field(default_factory=set)
    may_count_years: bool = False
    first_time: float = math.nan
    last_time: float = math.nan

    def later_events(self) -> int:
        return self.dropped.get(_LATER, 0)

    def drop(self, reason: str, count: int) -> None:
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + count


class Timeline:
    """Events that can be read once. ``total`` is their number if known; ``timed`` says if they have times."""

    def __init__(
        self,
        name: str,
        batches: Iterable[EventBatch],
        *,
        timed: bool,
        total: int | None = None,
        limit: int | None = None,
        summary: Summary | None = None,
    ) -> None:
        self.name = name
        self.timed = timed
        self.total = total if total is None or limit is None else min(total, limit)
        self._counts_rows = summary is None  # a generator has no rows of its own
        self.summary = Summary() if summary is None else summary
        self._batches = self._counted(batches, limit) if limit != 0 else iter(())

    def batches(self) -> Iterator[EventBatch]:
        """The events in order. A pipe with nothing to say gives an empty batch now and then."""
        return self._batches

    def _counted(self, batches: Iterable[EventBatch], limit: int | None) -> Iterator[EventBatch]:
        summary = self.summary
        for whole in batches:
            for start in range(0, len(whole) or 1, BATCH_EVENTS):
                room = BATCH_EVENTS if limit is None else min(BATCH_EVENTS, limit - summary.events)
                batch = whole if len(whole) <= room and not start else whole[start : start + room]
                summary.events += len(batch)
                summary.rows += len(batch) * self._counts_rows
                summary.first_time = float(np.fmin.reduce(batch.ts, initial=summary.first_time))
                summary.last_time = float(np.fmax.reduce(batch.ts, initial=summary.last_time))
                yield batch
                if summary.events == limit:
                    return


def up_to(until: float, batches: Iterable[EventBatch], summary: Summary) -> Iterator[EventBatch]:
    """The events that are not later than ``until``, wherever they stand."""
    for batch in batches:
        later = batch.ts > until if batch.rows is None else batch.ts[batch.leaders()] > until
        summary.drop(_LATER, int(np.count_nonzero(later)))
        yield batch[~later] if later.any() else batch
