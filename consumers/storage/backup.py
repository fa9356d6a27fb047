"""One consistent copy of a state folder, as a ZIP file, and the way back."""

import json
import logging
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from consumers.errors import ServiceError
from consumers.storage import edit_log, history_files, journal, layout
from consumers.storage.checkpoints import PATTERN, SavedGraph, capture, read_checkpoint
from consumers.storage.ownership import lock_whole_folder
from consumers.storage.private import sync
from consumers.storage.state_id import StateId
from tracker.live import LiveGraph
from tracker.quoting import quoted
from tracker.storage.state_file import FORMAT_VERSION, NewerFormatError, StateError, read_state, write_state

log = logging.getLogger(__name__)

_MANIFEST = "backup.json"
_FIRST_CHECKPOINT = PATTERN.replace("[0-9]", "0")
_MEMBER = re.compile(
    r"(partition-\d+/owner-0/)?(checkpoint-\d{12}\.state|history\.sqlite|order\.jsonl|names\.jsonl)"
    r"|state-id|start\.json|graphs/[0-9a-f]{64}"
)
_ATTEMPTS = 20


def back_up(state_dir: Path, path: Path) -> None:
    """The state as it stands when this begins. It writes nothing in the folder, which a service may be using."""
    layout.require_checkpoint(state_dir)
    if path.resolve().is_relative_to(state_dir.resolve()):
        raise ServiceError(f"{path} is inside the state folder: keep a backup elsewhere")
    if path.exists() and path.stat().st_size and not _is_backup(path):
        raise ServiceError(f"{path} exists and is no backup, so it is not overwritten")
    with _staging(path.parent) as staged:
        _gather(state_dir, staged)
        files = sorted(each for each in staged.rglob("*") if each.is_file())
        draft = staged / "draft"
        draft.touch(0o600)
        with zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
            archive.writestr(_MANIFEST, json.dumps({"format_version": FORMAT_VERSION}))
            for file in files:
                archive.write(file, file.relative_to(staged))
                file.unlink()
        sync(draft)
        draft.replace(path)
    sync(path.parent)


def restore(source: Path, state_dir: Path, *, replaces: bool) -> None:
    """From a backup, another state folder, a checkpoint or a saved tracker. All is checked before anything goes."""
    if not source.exists():
        raise ServiceError(f"{source} does not exist")
    with lock_whole_folder(state_dir):
        marker = state_dir / layout.RESTORING_FILE
        if layout.has_checkpoint(state_dir) and not (replaces or marker.exists()):
            raise ServiceError(f"{state_dir} holds a state: use an empty folder, or replace it with --force")
        with _staging(state_dir) as staged:
            try:
                _stage(source, staged)
            except (StateError, zipfile.BadZipFile, EOFError) as error:
                cause = str(error).replace(f"{staged}/", "")
                raise ServiceError(f"{source} cannot be restored: {cause}") from None
            for path in staged.rglob("*"):
                sync(path)
            layout.write_once(marker, "")
            layout.remove({*layout.state_files(state_dir), *layout.leftovers(state_dir)} - {staged})
            for path in list(staged.iterdir()):
                path.rename(state_dir / path.name)
        layout.break_off(state_dir)
        StateId(state_dir).renew()  # its readers may have seen later seq, which can now come out otherwise
        layout.make_private(state_dir)
        sync(state_dir)
        marker.unlink()
        sync(state_dir)


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".state-", suffix=".partial", dir=parent) as name:
        yield parent / Path(name).name


def _is_backup(path: Path) -> bool:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return _MANIFEST in archive.namelist()
    return False


def _gather(state_dir: Path, staged: Path) -> None:
    for number in layout.shard_numbers(state_dir):
        target = layout.shard_folder(staged, number)
        for _ in range(_ATTEMPTS):
            target.mkdir(parents=True, exist_ok=True)
            layout.remove(list(target.iterdir()))
            with suppress(FileNotFoundError):  # a checkpoint was replaced, or the partition has a new owner
                _copy_shard(layout.shard_folder(state_dir, number), target)
                break
        else:
            raise ServiceError(f"the state in {state_dir} kept changing while it was copied: try again")
    # These only grow, so copied last they cover all that the checkpoints hold.
    homes = state_dir.glob(f"{layout.GRAPHS_FOLDER}/[0-9a-f]*")
    for path in filter(Path.exists, [state_dir / layout.ID_FILE, state_dir / layout.START_FILE, *homes]):
        copy = staged / path.relative_to(state_dir)
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(path, copy)


def _copy_shard(folder: Path, target: Path) -> None:
    """The history comes after the checkpoint, so it reaches at least as far, and a start cuts it back."""
    checkpoints = sorted(folder.glob(PATTERN), reverse=True)
    if checkpoints:
        if not any(_copy_checkpoint(path, target) for path in checkpoints):
            raise ServiceError(f"every checkpoint in {folder} is damaged")
        if (folder / history_files.FILE_NAME).exists():
            history_files.copy_history(folder, target)
    folder.stat()  # a file that seemed absent may have moved with the folder


def _copy_checkpoint(path: Path, target: Path) -> bool:
    copy = target / path.name
    with path.open("rb") as checkpoint, copy.open("wb") as file:
        for notes in filter(Path.exists, map(path.with_name, (journal.FILE_NAME, edit_log.FILE_NAME))):
            shutil.copyfile(notes, target / notes.name)
        path.stat()  # the notes reach back to a checkpoint for as long as that is kept
        shutil.copyfileobj(checkpoint, file)
    try:
        read_state(copy)
    except NewerFormatError as error:
        raise ServiceError(str(error).replace(str(copy), str(path))) from None
    except StateError:
        log.error("DAMAGED CHECKPOINT: %s. It is left out.", path)
        copy.unlink()
        return False
    return True


def _stage(source: Path, staged: Path) -> None:
    if source.is_dir():
        layout.require_checkpoint(source)
        _gather(source, staged)
    else:
        with source.open("rb") as file:
            is_archive = file.read(2) == b"PK"
        _unpack(source, staged) if is_archive else _seed(source, staged)
    if not layout.has_checkpoint(staged):
        raise StateError("it holds no checkpoint")
    for path in staged.rglob(PATTERN):
        path.chmod(0o600)
        read_checkpoint(path)


def _unpack(source: Path, staged: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            if json.loads(archive.read(_MANIFEST))["format_version"] > FORMAT_VERSION:
                raise StateError("a later release wrote it: upgrade community-tracker")
            names = [name for name in archive.namelist() if name != _MANIFEST]
            if strange := [name for name in names if not _MEMBER.fullmatch(name)]:
                raise StateError(f"{quoted(strange[0])} is no part of a state")
            archive.extractall(staged, names)
    except zipfile.BadZipFile as error:
        raise StateError(f"it is damaged or cut short ({error})") from None
    except (KeyError, TypeError, json.JSONDecodeError):
        raise StateError("it is a ZIP file, but `state backup` did not write it") from None


def _seed(source: Path, staged: Path) -> None:
    state = read_state(source)
    if "service" not in state.sections:
        live = LiveGraph.from_state(state)
        write_state(staged / _FIRST_CHECKPOINT, capture(live.settings, {"files": []}, [SavedGraph(live, {})]))
    elif "partition" in read_checkpoint(source).position:
        raise StateError("it is the checkpoint of one partition of a group. Give a backup, or the group's whole folder")
    else:
        log.warning("A checkpoint alone has neither the history nor the order in which partitions were merged.")
        shutil.copyfile(source, staged / _FIRST_CHECKPOINT)
