"""Any source, opened as a timeline: a path, ``-`` for standard input, or a name from the catalogue."""

import difflib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from replay_data.datasets import catalogue
from replay_data.datasets.repairs import REPAIRS
from replay_data.errors import SourceError
from replay_data.files.json_files import read_json
from replay_data.files.tables import read_table
from replay_data.files.text import as_utf8, looks_like_json
from replay_data.files.unpacking import is_pipe, read_chunks
from replay_data.options import Reading
from replay_data.sorting import sorted_by_time
from replay_data.stream import Timeline, up_to
from tracker.events.model import EventBatch
from tracker.quoting import quoted


def open_timeline(
    reading: Reading, *, data_dir: Path | None = None, limit: int | None = None, until: float | None = None
) -> Timeline:
    """``reading.name`` is the source. Tables in files are sorted by time; JSON and pipes keep their order."""
    source = reading.name
    if source in catalogue.DATASETS:
        files = catalogue.locate(source, data_dir) or catalogue.download(source, reading.progress, reading.notify)
        reading.name = str(files[0])
        batches = REPAIRS[source].repair(_publishers_table(files[0], source, reading), files, reading)
        timed = needs_sorting = True
    else:
        path = None if source == "-" else _existing(source)
        reading.name = source if path else "standard input"
        head, chunks = _text(path, reading)
        if looks_like_json(head):
            batches, timed, needs_sorting = read_json(chunks, reading), True, False
        else:
            timed, batches = read_table(chunks, reading, is_pipe(path))
            needs_sorting = timed and not is_pipe(path)
    if until is not None:
        if not timed:
            raise reading.error("--until needs times, and the table has no column of them")
        batches = up_to(until, batches, reading.summary)
    total = None
    if needs_sorting:
        total, batches = sorted_by_time(batches)
    return Timeline(source, batches, timed=timed, total=total, limit=limit, summary=reading.summary)


def _text(path: Path | None, reading: Reading) -> tuple[bytes, Iterator[bytes]]:
    """The first text that is not blank, and all the text, starting with that."""
    chunks = as_utf8(read_chunks(path, reading), reading)
    head = b""
    for chunk in chunks:
        head += chunk
        if head.strip() or len(head) > 1 << 20:
            break
    return head, chain([head], chunks)


def _publishers_table(path: Path, name: str, reading: Reading) -> Iterator[EventBatch]:
    head, chunks = _text(path, reading)
    if not (reading.options.columns or head.startswith(b"%")):
        reading.options = replace(reading.options, columns=REPAIRS[name].columns)
    return read_table(chunks, reading, endless=False)[1]


def _existing(source: str) -> Path:
    path = Path(source)
    try:
        if path.is_dir():
            raise SourceError(f"{source} is a folder: name a file, or a timeline with --data-dir")
        if path.exists():
            return path
    except (OSError, ValueError) as error:
        raise SourceError(f"{quoted(source)} cannot be read: {error}") from None
    close = difflib.get_close_matches(source.lower(), catalogue.DATASETS, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The names are {', '.join(catalogue.DATASETS)}."
    raise SourceError(f"{source} is neither a file nor a named timeline. {hint}")
