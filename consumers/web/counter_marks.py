"""Keeps the counters of a checkpoint from falling.

After a crash they are back at the checkpoint's values. Prometheus takes any fall for a start from zero, and would
count the whole history as new. So the highest values served are kept on the disk, and a counter stays there until
the events that are read again have brought it that far.
"""

import json
import logging
from pathlib import Path

from consumers.storage.private import replace_text

log = logging.getLogger(__name__)

_FILE = "served-counters.json"


class CounterMarks:
    """Of one shard. Without a folder they are kept in memory."""

    def __init__(self, folder: Path | None) -> None:
        self._path = folder and folder / _FILE
        self._marks: dict[tuple[str, ...], float] = {}
        self._is_saved, self._has_warned = True, False
        try:
            if self._path and self._path.exists():
                self._marks = {tuple(series): float(mark) for *series, mark in json.loads(self._path.read_bytes())}
        except (OSError, ValueError, TypeError) as error:
            log.warning("%s cannot be read, so rates may show one false spike: %s", self._path, error)

    def raised(self, series: tuple[str, ...], count: float) -> float:
        """What to serve for this count."""
        if count > self._marks.get(series, 0):
            self._marks[series], self._is_saved = count, False
        return self._marks.get(series, count)

    def save(self) -> None:
        """Before the values are served. It does not wait for the disk, which a scrape must not depend on."""
        if self._is_saved or not self._path:
            return
        try:
            marks = [[*series, mark] for series, mark in self._marks.items()]
            replace_text(self._path, json.dumps(marks), is_durable=False)
            self._is_saved = True
        except OSError as error:
            if not self._has_warned and self._path.parent.exists():
                log.warning("%s cannot be written, so a crash may show as a spike in rates: %s", self._path, error)
                self._has_warned = True
