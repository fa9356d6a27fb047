"""What is where in a state folder."""

import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from consumers.errors import ServiceError
from consumers.storage import edit_log, history_files, journal, pages, published
from consumers.storage.checkpoints import PATTERN
from consumers.storage.private import FILE_MODE, FOLDER_MODE, open_private, sync

ID_FILE = "state-id"
START_FILE = "start.json"
GRAPHS_FOLDER = "graphs"
WORKER_FILE = "worker.json"
# Which topic holds a shard's table. No backup has it, so after a restore the table is restated.
TABLE_FILE = "moves-topic.json"
# It stands from when a shard's seq were broken off until its file of moves has begun anew.
BROKEN_OFF_FILE = "broken-off"
# It stands while a restore moves files into place.
RESTORING_FILE = "restoring"
# Damaged files that were set aside, and what a crash can leave.
_LEFTOVERS = (
    "checkpoint-*.damaged",
    f"damaged-{history_files.FILE_NAME}*",
    f"{history_files.FILE_NAME}*.copy",
    ".*.partial",
    ".*.new",
)
_STATE = (
    PATTERN,
    f"{history_files.FILE_NAME}*",
    journal.FILE_NAME,
    published.FILE_NAME,
    edit_log.FILE_NAME,
    "served-counters.json",
    "partition-*",
    ID_FILE,
    START_FILE,
    GRAPHS_FOLDER,
    WORKER_FILE,
    TABLE_FILE,
    BROKEN_OFF_FILE,
)
# A restore leaves these as they are.
_BESIDE = ("lock", "start.lock", history_files.LOCK_NAME, f"{pages.FILE_NAME}*")


def partitions(state_dir: Path) -> list[int]:
    """Those of a consumer group; none for a lone service."""
    numbers = (path.name.removeprefix("partition-") for path in state_dir.glob("partition-*"))
    return sorted(int(number) for number in numbers if number.isdecimal())


def shard_folder(state_dir: Path, partition: int | None) -> Path:
    """A partition's folder is renamed whenever it gets a new owner."""
    if partition is None:
        return state_dir
    parent = state_dir / f"partition-{partition}"
    return next(parent.glob("owner-*"), parent / "owner-0")


def shard_numbers(state_dir: Path) -> list[int | None]:
    return [*partitions(state_dir)] or [None]


def has_checkpoint(state_dir: Path) -> bool:
    return any(any(shard_folder(state_dir, number).glob(PATTERN)) for number in shard_numbers(state_dir))


def require_checkpoint(state_dir: Path) -> None:
    require_whole(state_dir)
    if not has_checkpoint(state_dir):
        cause = "it holds no checkpoint yet" if state_dir.is_dir() else "it is no folder"
        raise ServiceError(f"there is no state in {state_dir}: {cause}")


def require_whole(state_dir: Path) -> None:
    if (state_dir / RESTORING_FILE).exists():
        raise ServiceError(f"a restore into {state_dir} has not finished: run `state restore` again")


def state_files(folder: Path) -> list[Path]:
    return _matching(folder, _STATE)


def leftovers(folder: Path) -> list[Path]:
    return _matching(folder, _LEFTOVERS)


def foreign_files(folder: Path) -> list[Path]:
    return sorted({*folder.iterdir()} - {*_matching(folder, _STATE + _LEFTOVERS + _BESIDE)})


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def saved_id(state_dir: Path) -> str | None:
    path = state_dir / ID_FILE
    return path.read_text(errors="replace").strip() if path.exists() else None


def make_private(state_dir: Path) -> None:
    """Earlier releases left some files open to all. Other workers may be renaming things meanwhile."""
    for top in _matching(state_dir, _STATE + _LEFTOVERS + _BESIDE):
        with suppress(OSError):
            for path in (top, *top.rglob("*")) if top.stat().st_mode & 0o077 else ():
                path.chmod(FOLDER_MODE if path.is_dir() else FILE_MODE)


def break_off(state_dir: Path) -> None:
    """Before the state gets a new id."""
    for number in shard_numbers(state_dir):
        with suppress(FileNotFoundError):  # a partition that has just been claimed by another
            write_once(shard_folder(state_dir, number) / BROKEN_OFF_FILE, "")


def write_once(path: Path, text: str) -> None:
    """Of several processes the first one wins."""
    if path.exists():
        return
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        with open_private(draft, "w") as file:
            file.write(text)
        sync(draft)
        os.link(draft, path)  # unlike a rename, this fails if another came first
        sync(path.parent)
    except FileExistsError:
        pass
    finally:
        draft.unlink(missing_ok=True)


def _matching(folder: Path, patterns: Iterable[str]) -> list[Path]:
    return sorted({path for pattern in patterns for path in folder.glob(pattern)})
