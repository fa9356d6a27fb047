"""The file of moves, which leads from an empty table to the tracker's."""

import fcntl
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from consumers.outputs.sinks import FeedFile
from consumers.storage.state_id import StateId
from tracker.lifecycle.moves import HomeTable, Move

log = logging.getLogger(__name__)

_MOVES_AT_ONCE = 65_536


class MoveFile(FeedFile[Move]):
    def __init__(self, path: Path, state_id: StateId, *, append: bool) -> None:
        super().__init__(path, append=append)
        self._state_id = state_id

    def begin_anew(self, tables: Sequence[HomeTable], *, is_certain: bool) -> None:
        """Lines of another ``state_id`` go to a file beside it, and the nodes arrive again."""
        with self.locked(fcntl.LOCK_EX):
            status = os.fstat(self._descriptor)
            if self._is_regular and status.st_size and (is_certain or self._state_id.is_newer_than(status.st_mtime_ns)):
                former = self.set_aside()
                log.warning("%s begins anew, as it was of another state. That is now in %s.", self.name, former)
        for arrivals in map(HomeTable.as_arrivals, tables):
            for start in range(0, len(arrivals), _MOVES_AT_ONCE):
                self.write(list(arrivals.part(start, start + _MOVES_AT_ONCE)))
        self.sync()
