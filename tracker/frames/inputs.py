"""The events of what ``Tracker.apply`` is given, by its fields, kinds and inputs."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.events.checks import checked_id
from tracker.events.fields import FieldMapping
from tracker.events.inputs import Input, kinds_of_ends
from tracker.events.inputs_mapper import fits_none
from tracker.events.model import EventBatch, EventError, Mark, Op
from tracker.frames.columns import as_array
from tracker.frames.events import FrameEvents, events_of, is_missing_value, per_value
from tracker.quoting import quoted


def with_kinds(mapping: FieldMapping, kinds: object) -> FieldMapping:
    if kinds is None:
        return mapping
    if mapping.inputs or mapping.two_sided:
        raise ValueError("each input has its own kinds" if mapping.inputs else "kinds take the place of two_sided")
    return replace(mapping, input=Input(kinds=kinds_of_ends(kinds)))


def of_kinds(found: FrameEvents, mapping: FieldMapping) -> FrameEvents:
    """For events that did not come from a frame."""
    events = []
    for event in found.batch:
        role = "src" if event.op in (Op.DELETE_NODE, Op.MERGE_NODE) else "dst"
        src, dst = checked_id(mapping.node(event.src, "src")), checked_id(mapping.node(event.dst, role))
        events.append(event._replace(src=src, dst=dst))
    return found._replace(batch=EventBatch.of(events))


def frame_events(columns: Mapping[str, Any], mapping: FieldMapping, may_share_ids: bool) -> FrameEvents:
    """Row by row, and within a row in the order of the inputs."""
    if not mapping.inputs:
        return events_of(columns, mapping, may_share_ids)
    needed = [(part, filter(None, (part.src, part.dst, part.members, part.weight))) for part in mapping.parts()]
    parts = [part for part, titles in needed if columns.keys() >= set(titles)]
    if not parts:
        raise ValueError(f"the frame has the columns of no input. Its own are {', '.join(map(quoted, columns))}")
    for number, part in enumerate(mapping.parts(), 1):
        if part not in parts:
            warnings.warn(f"the frame lacks the columns of input {number}: {part.text}", stacklevel=3)
    fits = [_fitting_rows(columns, part) for part in parts]
    found = [_events_in(columns, part, rows) for part, rows in zip(parts, fits, strict=True)]
    faults = [(int(each.rows[-1]), each.error) for each in found if each.error and each.rows is not None]
    for row in np.flatnonzero(~np.any(fits, axis=0))[:1].tolist():
        cause = fits_none([title for title, column in columns.items() if _is_given(as_array(column)[row])])
        faults.append((row, EventError(cause.reason, f"event {row}: {cause}")))
    stop, error = min(faults, key=lambda fault: fault[0], default=(len(fits[0]), None))
    rows = np.concatenate([each.rows[: len(each.batch)] for each in found if each.rows is not None])
    order = np.argsort(rows, kind="stable")[: np.count_nonzero(rows < stop)]
    follows = (np.diff(rows[order], prepend=-1) == 0) * np.uint8(Mark.FOLLOWS)
    batch = replace(EventBatch.concatenate([each.batch for each in found])[order], marks=follows)
    has_integer_ids = any(each.has_integer_ids for each in found)
    return FrameEvents(batch, error, has_integer_ids, sum(each.missing_weights for each in found))


def _is_given(value: Any) -> bool:
    return not is_missing_value(value) and not (isinstance(value, str) and not value)


def _fitting_rows(columns: Mapping[str, Any], part: FieldMapping) -> NDArray[np.bool_]:
    first, last = (per_value(columns[part.members or title or ""], _is_given) for title in (part.src, part.dst))
    if op := part.among(list(columns)).get("op"):
        last |= per_value(columns[op], lambda word: part.op_of(str(word)) is Op.DELETE_NODE)
    return first & last


def _events_in(columns: Mapping[str, Any], part: FieldMapping, fits: NDArray[np.bool_]) -> FrameEvents:
    part, places = part if part.id in columns else replace(part, id=None), np.flatnonzero(fits)
    own = columns if fits.all() else {title: as_array(column)[places] for title, column in columns.items()}
    return events_of(own, part, True, places)
