"""Which events of a file are new to a state.

A file is known by its events, so its name, its packing and its line ends do not matter. All of it is read before any
is applied, since a change that has been published cannot be taken back. Its bytes are noted too, which shows a file
that was read before in another way.
"""

import hashlib
import logging
import pickle
import tempfile
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from consumers.errors import ServiceError
from consumers.sources import Position
from tracker.events.encoding import encode_lines
from tracker.events.model import EventBatch

log = logging.getLogger(__name__)


class ReplayedFile:
    """Keeps the events in a temporary file until it is closed. ``position`` is the state's."""

    def __init__(self, name: str, sources: Iterable[str], position: Position | None) -> None:
        self.events = self.known = 0
        self._name = name.encode(errors="replace").decode()
        self._position = position or {}
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._paths = {_digest_of(path): path for path in map(Path, sources) if path.is_file()}
        self._batches = 0
        self._digest = hashlib.sha256()
        self._is_timed = False

    def read(self, batches: Iterable[EventBatch], stop: threading.Event) -> None:
        for batch in batches:
            if stop.is_set():
                return
            if len(batch):
                # Batches may share one large table of names.
                pickle.dump(batch.compacted() if len(batch.names) > 2 * len(batch) else batch, self._spool)
                self._digest.update(_as_text(batch)[0])
                self._is_timed |= not np.isnan(batch.ts).all()
                self._batches += 1
                self.events += len(batch)

    def skip_known(self) -> None:
        """Passes over earlier files at its start, as of a log that has grown."""
        accounted: set[str] = set()
        while earlier := self._next_earlier():
            count, name = earlier["events"], earlier["name"]
            if not self._is_timed and count < self.events:
                log.warning(
                    "%s begins with the %d event(s) of %s. They have no times, so they count as new.",
                    *(self._name, count, name),
                )
                break
            log.warning(
                "%d event(s) of %s are skipped: the state has them from %s. --count-again would count them.",
                *(count, self._name, name),
            )
            self.known += count
            accounted.update(earlier["sources"])
        for entry in self._position.get("files", []) if self.known < self.events else ():
            for digest in (self._paths.keys() & entry["sources"]) - accounted:
                raise ServiceError(
                    f"the state has had {self._paths[digest]} before, read with other options or other files, so some "
                    "of its events may count twice. Leave it out, or go on knowingly with --count-again"
                )

    def new_batches(self) -> Iterator[EventBatch]:
        self._spool.seek(0)
        to_skip = self.known
        for _ in range(self._batches):
            batch = pickle.load(self._spool)
            if to_skip < len(batch):
                yield batch[to_skip:]
            to_skip = max(0, to_skip - len(batch))

    def position_after(self) -> Position | None:
        """None if the file has nothing new."""
        if self.known == self.events:
            return None
        entry = {
            "name": self._name,
            "events": self.events,
            "sha256": self._digest.hexdigest(),
            "sources": list(self._paths),
        }
        return self._position | {"files": [*self._position.get("files", []), entry]}

    def close(self) -> None:
        self._spool.close()

    def _next_earlier(self) -> Position | None:
        """The longest earlier file with which the remaining events begin."""
        files = {entry["sha256"]: entry for entry in self._position.get("files", [])}
        if not self.known and self._digest.hexdigest() in files:
            return dict(files[self._digest.hexdigest()])
        lengths = {entry["events"] for entry in files.values() if entry["events"] <= self.events - self.known}
        found, digest, passed = None, hashlib.sha256(), 0
        for batch in self.new_batches():
            if passed >= max(lengths, default=0):
                break
            (lines, ends), start = _as_text(batch), 0
            for length in sorted(each for each in lengths if passed < each <= passed + len(batch)):
                end = int(ends[length - passed - 1])
                digest.update(lines[start:end])
                found, start = files.get(digest.hexdigest(), found), end
            digest.update(lines[start:])
            passed += len(batch)
        return found


def _as_text(batch: EventBatch) -> tuple[bytes, NDArray[np.int64]]:
    """States hold digests of this, so it must not change. A record for a row is told by its key, and its time."""
    if batch.rows is not None:
        rows = batch.rows["key"] ^ batch.rows["sent"].view(np.uint64)
        batch = replace(batch, ids=np.where(batch.rows["key"] > 0, rows, batch.filled("ids")))
    return encode_lines(replace(batch, marks=None))


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
