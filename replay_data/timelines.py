"""Any source, opened as a timeline: paths, ``-`` for standard input, or a name from the catalogue."""

import difflib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from replay_data.datasets import catalogue
from replay_data.datasets.repairs import REPAIRS
from replay_data.errors import SourceError
from replay_data.files.tables import read_table
from replay_data.formats.recognition import read_file, text_of
from replay_data.options import Reading
from replay_data.sorting import sorted_by_time
from replay_data.stream import Timeline, up_to
from tracker.events.model import EventBatch
from tracker.events.record_parts import gathered
from tracker.events.snapshots import by_time, differences
from tracker.quoting import quoted

Edges = Callable[[], Iterable[tuple[str, str, float]]]


def open_timeline(
    reading: Reading,
    *,
    more: Sequence[str] = (),
    data_dir: Path | None = None,
    limit: int | None = None,
    until: float | None = None,
    edges: Edges = list,
    is_in_time: bool = False,
) -> Timeline:
    """``reading.name`` is the source, and ``more`` are further ones, each read in its own format.

    Tables in files are sorted by time; JSON and pipes keep their order. If the first source is one that is sorted,
    all are sorted together, as they are with inputs or if it ``is_in_time``. Otherwise they follow one another.
    The first snapshot is set against ``edges()``.
    """
    name = f"{reading.name} and {len(more)} more" if more else reading.name
    _check_sources([reading.name, *more], may_repeat=reading.options.snapshots)
    mapping = reading.options.mapping
    if mapping.group:
        changes: dict[str, Any] = {"mapping": mapping.as_memberships(), "one_sided": True, "list_separator": "none"}
        reading.options, reading.has_member_rows = replace(reading.options, **changes), True
    others = [replace(reading, name=source) for source in more]
    timed, needs_sorting, batches = _read(reading, data_dir)
    needs_sorting |= is_in_time or bool(more and mapping.inputs)
    if until is not None and not timed:
        raise reading.error("--until needs times, and the table has no column of them")
    if reading.options.snapshots:
        files: Iterable[Iterator[EventBatch]] = chain([batches], (_read(other, data_dir)[2] for other in others))
        files = (gathered(each, mapping) if mapping.group else each for each in files)
        batches = _differences(files, not more, edges, reading)
        batches = batches if until is None else up_to(until, batches, reading.summary)
        return Timeline(name, batches, timed=timed, limit=limit, summary=reading.summary)
    batches = chain(batches, _one_after_another(others, data_dir, timed, sorts_each=not needs_sorting))
    if mapping.group:
        batches = gathered(batches, mapping)
    if until is not None:
        batches = up_to(until, batches, reading.summary)
    total = None
    if needs_sorting:
        total, batches = sorted_by_time(batches)
    return Timeline(name, batches, timed=timed, total=total, limit=limit, summary=reading.summary)


def _differences(
    files: Iterable[Iterator[EventBatch]], is_one_file: bool, edges: Edges, reading: Reading
) -> Iterator[EventBatch]:
    snapshots = by_time(sorted_by_time(next(iter(files)))[1]) if is_one_file else files
    count = 0
    try:
        for batch in differences(snapshots, edges()):
            count += 1
            yield batch
    except SourceError:
        raise
    except ValueError as error:
        raise reading.error(str(error)) from None
    reading.note(f"{count:,} snapshot(s), one for each {'distinct time' if is_one_file else 'file'}")


def _read(reading: Reading, data_dir: Path | None) -> tuple[bool, bool, Iterator[EventBatch]]:
    """Whether the events have times, whether they are to be sorted by them, and the events."""
    timed, needs_sorting, batches = _read_all(reading, data_dir)
    return timed, needs_sorting, _without_excluded(batches, reading)


def _without_excluded(batches: Iterator[EventBatch], reading: Reading) -> Iterator[EventBatch]:
    excluded = reading.options.mapping.excluded
    for batch in batches:
        if excluded:
            is_excluded = excluded.touches(batch)
            reading.summary.drop("--exclude-nodes", int(is_excluded.sum()))
            batch = batch.without_edges(is_excluded)[0]
        yield batch


def _read_all(reading: Reading, data_dir: Path | None) -> tuple[bool, bool, Iterator[EventBatch]]:
    source = reading.name
    if source in catalogue.DATASETS:
        files = catalogue.locate(source, data_dir) or catalogue.download(source, reading.progress, reading.notify)
        reading.name = str(files[0])
        return True, True, REPAIRS[source].repair(_publishers_table(files[0], source, reading), files, reading)
    reading.name = "standard input" if source == "-" else source
    return read_file(None if source == "-" else Path(source), reading)


def _one_after_another(
    readings: Sequence[Reading], data_dir: Path | None, first_is_timed: bool, sorts_each: bool
) -> Iterator[EventBatch]:
    """Only one file is open at a time."""
    for reading in readings:
        timed, needs_sorting, batches = _read(reading, data_dir)
        if first_is_timed and not timed:
            reading.note("it has no times, so its events follow the last of the file before it")
        yield from sorted_by_time(batches)[1] if needs_sorting and sorts_each else batches


def _publishers_table(path: Path, name: str, reading: Reading) -> Iterator[EventBatch]:
    head, chunks = text_of(path, reading)
    if any((mapping := reading.options.mapping).named.values()) or mapping.two_sided or mapping.inputs:
        raise SourceError(f"{name} has its own columns and one kind of node: --fields and --two-sided are for files")
    if not (reading.options.columns or head.startswith(b"%")):
        reading.options = replace(reading.options, columns=REPAIRS[name].columns)
    return read_table(chunks, reading, endless=False)[1]


def _check_sources(sources: Sequence[str], may_repeat: bool) -> None:
    seen: set[str | Path] = set()
    for source in sources:
        identity = source if source == "-" or source in catalogue.DATASETS else _existing(source).resolve()
        if identity in seen and not may_repeat:
            raise SourceError(f"{source} is given twice, which would double its weights")
        seen.add(identity)


def _existing(source: str) -> Path:
    path = Path(source)
    try:
        if path.is_dir():
            raise SourceError(f"{source} is a folder: name its files, as in {path}/*, or a timeline with --data-dir")
        if path.exists():
            return path
    except SourceError:
        raise
    except (OSError, ValueError) as error:
        raise SourceError(f"{quoted(source)} cannot be read: {error}") from None
    close = difflib.get_close_matches(source.lower(), catalogue.DATASETS, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The names are {', '.join(catalogue.DATASETS)}."
    raise SourceError(f"{source} is neither a file nor a named timeline. {hint}")
