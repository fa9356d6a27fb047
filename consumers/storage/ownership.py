"""Who may write in a state folder.

A lone service holds a lock. In a consumer group a lock would not do, since a frozen worker would keep it. There
a partition's new owner renames the partition's folder: the former owner's paths then lead nowhere.
"""

import fcntl
import hashlib
import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import IO

from consumers.errors import ServiceError
from consumers.storage.checkpoints import PATTERN
from consumers.storage.history_files import FILE_NAME
from consumers.storage.layout import GRAPHS_FOLDER, make_private, require_whole, write_once
from consumers.storage.private import FOLDER_MODE, open_private

_ATTEMPTS = 100


def lock_folder(folder: Path, *, for_group: bool) -> IO[str]:
    """Workers of a group share the lock, and a lone service has it to itself, until the file is closed."""
    lock = _lock(folder, fcntl.LOCK_SH if for_group else fcntl.LOCK_EX)
    try:
        require_whole(folder)
        if any(folder.glob(PATTERN if for_group else "partition-*")):
            made = "without" if for_group else "with"
            raise ServiceError(f"the state in {folder} was built {made} --group: do the same, or use another folder")
    except ServiceError:
        lock.close()
        raise
    return lock


def lock_whole_folder(folder: Path) -> IO[str]:
    """Keeps out a lone service and every worker of a group."""
    return _lock(folder, fcntl.LOCK_EX)


def _lock(folder: Path, kind: int) -> IO[str]:
    try:
        folder.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
        lock = open_private(folder / "lock", "a+")
    except OSError as error:
        raise ServiceError(f"--state-dir {folder} cannot be used: {error.strerror}") from None
    try:
        fcntl.flock(lock, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise ServiceError(f"another process is using --state-dir {folder}: stop it, or use another folder") from None
    make_private(folder)
    return lock


def claim_partition(state_dir: Path, partition: int) -> Path:
    """The partition's folder, under a name that only the caller knows."""
    parent = state_dir / f"partition-{partition}"
    own = parent / f"owner-{uuid.uuid4().hex}"
    for _ in range(_ATTEMPTS):
        try:
            if former := next(parent.glob("owner-*"), None):
                former.rename(own)
                _detach_history(own)
            else:
                _create(own)
            return own
        except OSError as error:  # most likely another worker came first, and the claim is made again
            cause = error.strerror
    raise ServiceError(f"{parent} cannot be claimed: {cause}")


def _create(own: Path) -> None:
    """Renaming onto a folder that is not empty fails, so of two first owners only one succeeds."""
    prepared = Path(tempfile.mkdtemp(prefix=".new-", dir=own.parent.parent))
    try:
        (prepared / own.name).mkdir(FOLDER_MODE)
        prepared.rename(own.parent)
    finally:
        shutil.rmtree(prepared, ignore_errors=True)


def _detach_history(folder: Path) -> None:
    """The former owner may still have the database open, so copies take the place of its files."""

    def versions() -> dict[Path, tuple[int, int]]:
        paths = (folder / f"{FILE_NAME}-wal", folder / FILE_NAME)
        return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in paths if path.exists()}

    copied = None
    while copied != (current := versions()):  # it finishes at most the write that it had begun
        copied = current
        for path in copied:
            shutil.copy(path, f"{path}.copy")
    for path in current:
        with Path(f"{path}.copy").open("rb") as copy:
            os.fsync(copy.fileno())
        Path(f"{path}.copy").replace(path)


def graph_path(state_dir: Path, graph: str) -> Path:
    """A name is users' text, so its hash is the path."""
    return state_dir / GRAPHS_FOLDER / hashlib.sha256(graph.encode()).hexdigest()


def home_partition(state_dir: Path, graph: str, seen_in: int) -> int:
    """The partition in which any worker first saw the graph."""
    path = graph_path(state_dir, graph)
    try:
        if not path.exists():
            path.parent.mkdir(FOLDER_MODE, exist_ok=True)
            write_once(path, f"{seen_in}\n")
        return int(path.read_text())
    except (OSError, ValueError) as error:
        raise ServiceError(f"{path}, which names a graph's partition, cannot be used: {error}") from None
