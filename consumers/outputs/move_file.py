"""The file of moves, which leads from an empty table to the tracker's."""

import fcntl
import logging
import os
import shutil
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from consumers.outputs.sinks import LineFile
from consumers.storage.state_id import StateId
from tracker.lifecycle.moves import HomeTable, Move

log = logging.getLogger(__name__)

_MOVES_AT_ONCE = 65_536


class MoveFile(LineFile[Move]):
    def __init__(self, path: Path, state_id: StateId, *, append: bool) -> None:
        super().__init__(path, append=append)
        self._path, self._state_id = path, state_id

    def begin_anew(self, tables: Sequence[HomeTable]) -> None:
        """Lines of another ``state_id`` go to a file beside it, and the nodes arrive again."""
        if self._is_regular:
            with self._path.open("rb") as lines:
                fcntl.flock(lines, fcntl.LOCK_EX)  # the workers of a group may share it
                status = os.fstat(lines.fileno())
                if status.st_size and self._state_id.is_newer_than(status.st_mtime_ns):
                    names = (self._path.with_name(f"{self._path.name}.before-{number}") for number in count(1))
                    former = next(name for name in names if not name.exists())
                    shutil.copy(self._path, former)
                    os.ftruncate(self._descriptor, 0)
                    log.warning("%s begins anew, as it was of another state. That is now in %s.", self.name, former)
        for arrivals in map(HomeTable.as_arrivals, tables):
            for start in range(0, len(arrivals), _MOVES_AT_ONCE):
                self.write(list(arrivals.part(start, start + _MOVES_AT_ONCE)))
        self.sync()
