"""Where a state begins to read a topic, and how far it loads at once."""

import contextlib
import fcntl
import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from consumers.errors import ServiceError
from consumers.storage.checkpoints import PATTERN
from consumers.storage.private import open_private, replace_text
from tracker.quoting import quoted
from tracker.times import format_time, parse_time

EARLIEST, LATEST = "earliest", "latest"
_CLOCK_SKEW_SECONDS = 60

Offsets = dict[int, int]


def parse_start(text: str) -> str:
    """``earliest``, ``latest``, or a time in ISO 8601."""
    if text.strip().lower() in (EARLIEST, LATEST):
        return text.strip().lower()
    try:
        seconds = parse_time(text)
    except ValueError:
        raise ValueError(
            f"--start-from takes earliest, latest or a time such as 2025-06-01T12:00:00Z, not {quoted(text)}"
        ) from None
    if seconds > time.time() + _CLOCK_SKEW_SECONDS:
        raise ValueError(f"--start-from {format_time(seconds)} is in the future; a time without a zone is UTC")
    return format_time(seconds)


class StartNote:
    """The offsets that --start-from came to, kept from before the first record is read.

    So ``latest`` means one moment: for a process that dies before its first checkpoint, and for every worker of a
    group. A partition that is not in the note is read from its beginning.
    """

    def __init__(self, folder: Path | None, name: str) -> None:
        self._path, self._name = folder / "start.json" if folder else None, name
        self._note: dict[str, Any] = {}

    def offsets(self, topic: list[str | None], start: str | None, find: Callable[[], Offsets], is_new: bool) -> Offsets:
        """``topic`` tells a topic from any other. ``is_new`` says that the caller has no position at all."""
        if self._path is None:
            return self._settle(topic, start, find)
        with self._saved(self._path):
            # A new partition of a state that is under way has no say in where that state began.
            is_latecomer = is_new and any(self._path.parent.glob(f"partition-*/*/{PATTERN}"))
            return self._settle(topic, None if is_latecomer else start, find)

    def ends_of_load(self, topic: list[str | None], ends: Offsets) -> Offsets:
        """What the topic held when --at-once first asked. A partition that came later is no part of the load."""
        with self._saved(self._path) if self._path else contextlib.nullcontext():
            if self._note.get("topic") != topic:
                self._note = {"topic": topic}
            self._note = {"loads_to": {str(number): end for number, end in ends.items()}} | self._note
            return {number: int(self._note["loads_to"].get(str(number), 0)) for number in ends}

    def forget(self) -> None:
        with self._saved(self._path) if self._path else contextlib.nullcontext():
            self._note = {}

    @contextlib.contextmanager
    def _saved(self, path: Path) -> Iterator[None]:
        """The file has one topic's note at its top, and the others' under ``more_topics``."""
        try:
            with open_private(path.with_suffix(".lock"), "a") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                first = dict(json.loads(path.read_bytes())) if path.exists() else {}
                notes = {note["topic"][0]: note for note in (*first.pop("more_topics", ()), first) if note}
                self._note = former = notes.pop(self._name, {})
                yield
                if self._note != former:
                    first, *more = list(filter(None, [self._note, *notes.values()])) or [{}]
                    replace_text(path, json.dumps(first | ({"more_topics": more} if more else {})))
        except (OSError, ValueError, TypeError, LookupError) as error:
            raise ServiceError(f"{path}, which says where reading began, cannot be used: {error}") from None

    def _settle(self, topic: list[str | None], start: str | None, find: Callable[[], Offsets]) -> Offsets:
        if start is not None and (self._note.get("topic"), self._note.get("start_from")) != (topic, start):
            self._note = {"topic": topic, "start_from": start, "offsets": find()}
        noted = self._note.get("offsets") if self._note.get("topic") == topic else None
        return {int(number): int(offset) for number, offset in noted.items()} if isinstance(noted, dict) else {}
