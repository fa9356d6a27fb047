"""Copying the history's files while a service has them open.

The service holds SQLite's lock for good, so no other process can read the database. But it writes to the log alone,
and the main file changes only when the log is folded into it. A copier holds a lock that asks the service to put that
off, and checks afterwards that nothing was folded in.
"""

import fcntl
import os
import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from consumers.errors import ServiceError
from consumers.storage.private import open_private

FILE_NAME = "history.sqlite"
LOG_NAME = f"{FILE_NAME}-wal"
LOCK_NAME = "backup.lock"
# It holds a number that changes whenever the log begins anew.
_LOG_HEADER_BYTES = 32
_ATTEMPTS = 20


class CopyLock:
    """The service's side."""

    def __init__(self, folder: Path) -> None:
        self._log = folder / LOG_NAME
        self._file = open_private(folder / LOCK_NAME, "a")

    def is_held(self) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        fcntl.flock(self._file, fcntl.LOCK_UN)
        return False

    def sync_log(self) -> None:
        """Makes the history durable without folding the log in."""
        with self._log.open("r+b") as file:
            os.fsync(file.fileno())

    def close(self) -> None:
        self._file.close()


def copy_history(folder: Path, target: Path) -> None:
    """Leaves one sound file in ``target``, in the version that it had."""
    with ExitStack() as stack:
        with suppress(FileNotFoundError):  # release 0.1.0 has no such lock
            fcntl.flock(stack.enter_context((folder / LOCK_NAME).open()), fcntl.LOCK_SH)
        if not any(_try_copy(folder, target) for _ in range(_ATTEMPTS)):
            raise ServiceError(f"the history in {folder} kept changing while it was copied: try again")
    try:
        with closing(sqlite3.connect(target / FILE_NAME)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.DatabaseError as error:
        raise ServiceError(f"the history in {folder} gives no sound copy: {error}") from None
    (target / LOG_NAME).unlink(missing_ok=True)


def _try_copy(folder: Path, target: Path) -> bool:
    header, version = _log_header(folder), _version(folder)
    (target / LOG_NAME).unlink(missing_ok=True)
    shutil.copyfile(folder / FILE_NAME, target / FILE_NAME)
    with suppress(FileNotFoundError):
        shutil.copyfile(folder / LOG_NAME, target / LOG_NAME)
    return header in (b"", _log_header(folder)) and version == _version(folder)


def _version(folder: Path) -> tuple[int, int, int]:
    status = (folder / FILE_NAME).stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _log_header(folder: Path) -> bytes:
    try:
        with (folder / LOG_NAME).open("rb") as file:
            return file.read(_LOG_HEADER_BYTES)
    except FileNotFoundError:
        return b""
