"""The file of --watch, which is read again when it changes."""

import logging
from contextlib import suppress
from pathlib import Path

from replay_data.errors import SourceError
from replay_data.nodes.id_list import read_ids
from tracker.events.fields import FieldMapping, folded
from tracker.profiles.profiler import WatchList

log = logging.getLogger(__name__)


class WatchFile:
    """Raises SourceError if it cannot be read at first. Later the last good list stands."""

    def __init__(self, path: Path, mapping: FieldMapping | None = None) -> None:
        self._path, self._mapping = path, mapping or FieldMapping()
        self._read_as = self._seen_as = self._version()
        self.nodes = self._read()

    def refresh(self) -> None:
        """Only once it has stood still from one look to the next, as it may be half written."""
        version, before = self._version(), self._seen_as
        self._seen_as = version
        if version == before != self._read_as:
            self._read_as = version
            try:
                nodes = self._read()
            except (SourceError, OSError) as error:
                log.warning("The watch list stays as it was: %s.", error)
                return
            self.nodes = self.nodes if nodes.names == self.nodes.names else nodes
            log.info("Watching %d node(s) from %s.", len(nodes.names), self._path)

    def _read(self) -> WatchList:
        ids = read_ids(self._path)
        ids = list(map(folded, ids)) if self._mapping.fold_ids else ids
        if doubt := self._mapping.doubt_of_ids(ids):
            log.warning("%s: %s.", self._path, doubt)
        return WatchList(ids)

    def _version(self) -> tuple[int, int, int] | None:
        with suppress(OSError):
            status = self._path.stat()
            return (status.st_ino, status.st_mtime_ns, status.st_size) if self._path.is_file() else None
        return None
