"""A whole timeline as columns, for a notebook."""

import logging
import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replay_data.nodes.id_list import excluding
from replay_data.options import Reading, ReadOptions
from replay_data.timelines import open_timeline
from tracker.engine.rows import Rows
from tracker.events.fields import FieldMapping
from tracker.events.model import EventBatch, Op
from tracker.times import parse_time

log = logging.getLogger(__name__)


def load_timeline(
    source: str | os.PathLike[str],
    *,
    data_dir: str | os.PathLike[str] | None = None,
    limit: int | None = None,
    until: float | str | date | None = None,
    fields: str | None = None,
    two_sided: bool | None = None,
    fold_ids: bool = False,
    records: str | None = None,
    where: str | None = None,
    inputs: Sequence[Mapping[str, Any]] = (),
    exclude_nodes: str | os.PathLike[str] | None = None,
    **options: Any,
) -> dict[str, NDArray[Any]]:
    """The events of a named timeline or a file, as `replay` reads them, in columns that `Tracker.apply`,
    `pandas.DataFrame` and `polars.DataFrame` take.

    The columns are src, dst and weight; ts if there are times; and op if any event is not an add. The keywords are
    the command's options for reading, and ``inputs`` is as for `Tracker.apply`. Raises ``SourceError`` if the
    source cannot be read.
    """
    mapping = FieldMapping.parse(fields, two_sided=bool(two_sided), fold_ids=fold_ids, records=records, where=where)
    mapping = mapping.with_inputs(inputs)
    mapping = excluding(Path(exclude_nodes), mapping) if exclude_nodes else mapping
    folder = data_dir or os.environ.get("COMMUNITY_TRACKER_DATA_DIR")
    read_options = ReadOptions(**options, mapping=mapping, one_sided=two_sided is False)
    timeline = open_timeline(
        Reading(os.fspath(source), read_options, lambda note: log.warning("%s", note)),
        data_dir=Path(folder) if folder else None,
        limit=limit,
        until=None if until is None else parse_time(until),
    )
    events = EventBatch.concatenate(list(map(Rows().as_plain_events, timeline.batches()))).compacted()
    once: dict[str, str] = {}  # a batch repeats its names, and one string for each saves most of the memory
    names = np.fromiter((once.setdefault(name, name) for name in events.names), object, len(events.names))
    columns: dict[str, NDArray[Any]] = {"src": names[events.src], "dst": names[events.dst], "weight": events.weight}
    if not np.isnan(events.ts).all():
        columns["ts"] = np.round(events.ts * 1e6).astype("datetime64[us]")
    if events.until is not None:
        columns["__until"] = np.ceil(events.until * 1e6).astype("datetime64[us]")
    if events.op.any():
        columns["op"] = np.array([op.label for op in Op], object)[events.op]
    return columns
