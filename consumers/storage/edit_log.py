"""The names and tags that were given since the checkpoints. No event would bring them back after a crash."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from consumers.storage.appended_lines import AppendedLines
from tracker.lifecycle.annotations import Annotation, checked_name, checked_tags
from tracker.settings import Level

FILE_NAME = "names.jsonl"


class Edit(NamedTuple):
    """It was made after the graph's move ``last_move``."""

    graph: str
    level: Level
    id: int
    last_move: int
    name: str | None
    tags: tuple[str, ...]

    @property
    def annotation(self) -> Annotation:
        return Annotation(checked_name(self.name), checked_tags(self.tags))


class EditLog:
    def __init__(self, folder: Path) -> None:
        self._path, self._writing = folder / FILE_NAME, threading.Lock()

    def read(self) -> list[Edit]:
        return _last_of_each(AppendedLines(self._path).read())

    def append(self, edit: Edit) -> None:
        """It is on the disk when this returns. One that fails is not tried again."""
        with self._writing:
            lines = AppendedLines(self._path)
            lines.add([_line(edit)])
            lines.flush(is_durable=True)

    def keep(self, is_needed: Callable[[Edit], bool]) -> None:
        with self._writing:
            AppendedLines(self._path).rewrite(lambda lines: map(_line, filter(is_needed, _last_of_each(lines))))


def _line(edit: Edit) -> str:
    return msgspec.json.encode(edit).decode()


def _last_of_each(lines: list[bytes]) -> list[Edit]:
    edits: dict[object, Edit] = {}
    for line in lines:
        with suppress(ValueError):  # torn, and so never confirmed
            edit = msgspec.json.decode(line, type=Edit)
            edits[edit[:3]] = edit._replace(**edit.annotation._asdict())
    return list(edits.values())
