"""Where a state begins to read a topic: --start-from."""

import contextlib
import fcntl
import json
import os
import time
from collections.abc import Callable
from pathlib import Path

from consumers.errors import ServiceError
from consumers.storage.checkpoints import PATTERN
from tracker.events.times import format_time, parse_time
from tracker.quoting import quoted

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

    def __init__(self, folder: Path | None) -> None:
        self._path = folder / "start.json" if folder else None
        self._note: dict[str, object] = {}

    def offsets(self, topic: list[str | None], start: str | None, find: Callable[[], Offsets], is_new: bool) -> Offsets:
        """``topic`` tells a topic from any other. ``is_new`` says that the caller has no position at all."""
        if self._path is None:
            return self._settle(topic, start, find)
        try:
            with self._path.with_suffix(".lock").open("a") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                self._note = former = dict(json.loads(self._path.read_bytes())) if self._path.exists() else {}
                # A new partition of a state that is under way has no say in where that state began.
                is_latecomer = is_new and any(self._path.parent.glob(f"partition-*/*/{PATTERN}"))
                offsets = self._settle(topic, None if is_latecomer else start, find)
                if self._note is not former:
                    self._write(self._path)
                return offsets
        except (OSError, ValueError, TypeError) as error:
            raise ServiceError(f"{self._path}, which says where reading began, cannot be used: {error}") from None

    def forget(self) -> None:
        self._note = {}
        if self._path:
            with contextlib.suppress(OSError):
                self._path.unlink()

    def _settle(self, topic: list[str | None], start: str | None, find: Callable[[], Offsets]) -> Offsets:
        if start is not None and (self._note.get("topic"), self._note.get("start_from")) != (topic, start):
            self._note = {"topic": topic, "start_from": start, "offsets": find()}
        noted = self._note.get("offsets") if self._note.get("topic") == topic else None
        return {int(number): int(offset) for number, offset in noted.items()} if isinstance(noted, dict) else {}

    def _write(self, path: Path) -> None:
        draft = path.with_name(".start.partial")
        with draft.open("w") as file:
            json.dump(self._note, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
