"""Opening a command's SOURCE."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from consumers.cli.idle_options import warn_of_idle_layout
from consumers.cli.input_options import Input
from consumers.errors import ServiceError
from replay_data.options import BadRowHandler, Reading
from replay_data.stream import Progress, Timeline
from replay_data.timelines import Edges, open_timeline
from tracker.events.fields import FieldMapping
from tracker.events.model import EventBatch

log = logging.getLogger(__name__)

_DAY = 86400


def opened(
    given: Input,
    progress: Progress,
    on_bad_row: BadRowHandler,
    *,
    mapping: FieldMapping | None = None,
    keeps_bad_rows: bool = False,
    edges: Edges = list,
    is_in_time: bool = False,
) -> Timeline:
    options = given.read_options(mapping)
    options = replace(options, skip_bad_rows=options.skip_bad_rows or keeps_bad_rows)
    reading = Reading(given.source, options, lambda note: log.info("%s", note), progress, on_bad_row)
    timeline = open_timeline(
        reading,
        more=given.more or (),
        data_dir=given.data_dir,
        limit=given.limit,
        until=given.until_time(),
        edges=edges,
        is_in_time=is_in_time,
    )
    if not given.more:  # further files are opened later, and may have other formats
        warn_of_idle_layout(timeline)
    return timeline


def with_progress(
    batches: Iterator[EventBatch], timeline: Timeline, progress: Progress, stage: str
) -> Iterator[EventBatch]:
    done = 0
    for batch in batches:
        yield batch
        done += len(batch)
        progress(stage, done, timeline.total)


def account_of(timeline: Timeline) -> dict[str, Any]:
    summary = timeline.summary
    return {
        "source": timeline.name,
        "columns": "; ".join(summary.columns) or None,
        "rows": summary.rows,
        "dropped": summary.dropped,
        "missing": dict(summary.missing),
    }


def require_times(timeline: Timeline, wishes: dict[str, object]) -> None:
    for flag, is_wished in wishes.items():
        if timeline.summary.may_count_years and isinstance(is_wished, float) and is_wished >= _DAY:
            raise ServiceError(f"the times of {timeline.name} could be years or seconds: say --time-unit year or s")
        if is_wished and not timeline.timed:
            raise ServiceError(
                f"{flag} needs times, and {timeline.name} has no column of them: see --fields and --columns"
            )
