"""Where each delivery from several partitions ended.

How partitions interleave depends on timing. After a crash the source cuts its deliveries at these positions
again, so that a change which was already published comes out the same.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from consumers.sources import Position, without
from consumers.storage.appended_lines import AppendedLines

FILE_NAME = "order.jsonl"


class Journal:
    def __init__(self, folder: Path) -> None:
        self._lines = AppendedLines(folder / FILE_NAME)
        self._last_step = max((position["step"] for position in self.after(0)), default=0)

    def after(self, step: int) -> list[Position]:
        return _after(step, self._lines.read())

    def append(self, position: Position) -> None:
        """In memory, until ``flush``."""
        if position["step"] > self._last_step:
            self._lines.add([json.dumps(without(position, "files", "clocks"))])  # the checkpoint has those
            self._last_step = position["step"]

    def flush(self, *, is_durable: bool) -> None:
        self._lines.flush(is_durable=is_durable)

    def forget_up_to(self, step: int) -> None:
        self._lines.rewrite(lambda lines: map(json.dumps, _after(step, lines)))


def _after(step: int, lines: Iterable[bytes]) -> list[Position]:
    positions: list[Position] = []
    for line in lines:
        with suppress(ValueError, LookupError, TypeError):  # torn, so it was written again or never needed
            position = json.loads(line)
            if position["step"] > (positions[-1]["step"] if positions else step):
                positions.append(position)
    return positions
