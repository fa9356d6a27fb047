"""Where each delivery from several partitions ended.

How partitions interleave depends on timing. After a crash the source cuts its deliveries at these positions
again, so that a change which was already published comes out the same.
"""

import json
from pathlib import Path

from consumers.outputs.sinks import LineFile
from consumers.sources import Position
from consumers.storage.private import FILE_MODE, replace_text

FILE_NAME = "order.jsonl"


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._file: LineFile[Position] | None = None
        self._last_step = max((position["step"] for position in self.after(0)), default=0)

    def after(self, step: int) -> list[Position]:
        positions = []
        for line in self._path.read_bytes().splitlines() if self._path.exists() else []:
            try:
                position = json.loads(line)
                if position["step"] > step:
                    positions.append(position)
            except (ValueError, LookupError, TypeError):
                break  # torn by a crash, so nothing was published beyond it
        return positions

    def append(self, position: Position) -> None:
        if position["step"] > self._last_step:
            self._file = self._file or LineFile(self._path, append=True, mode=FILE_MODE)
            self._file.write([{key: value for key, value in position.items() if key != "files"}])
            self._last_step = position["step"]

    def sync(self) -> None:
        if self._file:
            self._file.sync()

    def forget_up_to(self, step: int) -> None:
        if self._path.exists():
            self.close()
            replace_text(self._path, "".join(json.dumps(position) + "\n" for position in self.after(step)))

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
