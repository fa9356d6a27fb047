"""Where changes, moves and rejected events go: files of JSON Lines, and topics."""

import base64
import contextlib
import fcntl
import logging
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Generic, Protocol, TypeVar, runtime_checkable

import msgspec

from consumers.errors import ServiceError
from consumers.sources import RejectedEvent
from tracker.lifecycle.changes import Change
from tracker.lifecycle.moves import HomeTable, Move
from tracker.profiles.rules import Alert

log = logging.getLogger(__name__)

Item_contra = TypeVar("Item_contra", contravariant=True)
Item = TypeVar("Item")

_TAIL_BYTES = 1 << 16


class Sink(Protocol[Item_contra]):
    """``write`` may be called again with the same items after it has raised. ``sync`` makes them durable."""

    name: str

    def write(self, items: Sequence[Item_contra]) -> None: ...
    def sync(self) -> None: ...
    def close(self) -> None: ...


@runtime_checkable
class TableSink(Sink[Move], Protocol):
    """A sink of one shard's moves that keeps each node's last one."""

    def reconcile(self, tables: Sequence[HomeTable]) -> None:
        """Makes it hold these homes, which are all of the shard's, whatever it has missed."""

    def check(self, *, at_once: bool = False) -> None:
        """Shows readers what has been written, and looks if the table is still there."""

    def take_doubt(self) -> bool:
        """Whether it needs to be reconciled. It says so once."""


class LineFile(Generic[Item]):
    """Only whole lines stay in the file. ``-`` is standard output."""

    def __init__(self, path: Path, *, append: bool, mode: int = 0o666) -> None:
        self.name = str(path)
        try:
            flags = os.O_CREAT | os.O_WRONLY | os.O_APPEND | (0 if append else os.O_TRUNC)
            self._descriptor = os.dup(sys.stdout.fileno()) if self.name == "-" else os.open(path, flags, mode)
            self._is_regular = self.name != "-" and stat.S_ISREG(os.fstat(self._descriptor).st_mode)
            if append and self._is_regular:
                self._drop_torn_line(path)
        except OSError as error:
            raise ServiceError(f"{path} cannot be written: {error.strerror}") from None

    def fields(self, item: Item) -> object:
        return item

    def write(self, items: Sequence[Item]) -> None:
        text = memoryview(msgspec.json.Encoder().encode_lines([self.fields(item) for item in items]))
        size = os.fstat(self._descriptor).st_size
        try:
            while text:
                text = text[os.write(self._descriptor, text) :]
        except BrokenPipeError:
            raise ServiceError(f"{self.name} was closed by its reader") from None
        except OSError:
            if self._is_regular:
                with contextlib.suppress(OSError):
                    os.ftruncate(self._descriptor, size)
            raise

    def sync(self) -> None:
        if self._is_regular:
            os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)

    def _drop_torn_line(self, path: Path) -> None:
        """A crash can leave half of a record at the end. It is written again after the restart."""
        with path.open("rb") as file:
            end = size = file.seek(0, os.SEEK_END)
            while end:
                start = file.seek(max(0, end - _TAIL_BYTES))
                if (newline := file.read(end - start).rfind(b"\n")) >= 0:
                    end = start + newline + 1
                    break
                end = start
            file.seek(end)
            is_ours = file.read(1) == b"{"
        if is_ours:
            os.ftruncate(self._descriptor, end)
        elif end < size:
            os.write(self._descriptor, b"\n")


class _Numbered(msgspec.Struct):
    graph: str
    seq: int


class FeedFile(LineFile[Item]):
    """Of records that have a ``seq``. The workers of a group may share it."""

    def write(self, items: Sequence[Item]) -> None:
        with self.locked(fcntl.LOCK_SH):
            super().write(items)

    def cut_back(self, last_seqs: Mapping[str, int]) -> None:
        """Takes out the later records of these graphs, as their ``seq`` go to others."""

        def is_valid(line: bytes) -> bool:
            try:
                record = msgspec.json.decode(line, type=_Numbered)
            except ValueError:
                return True
            return record.seq <= last_seqs.get(record.graph, record.seq)

        if not self._is_regular:
            return
        with self.locked(fcntl.LOCK_EX), Path(self.name).open("rb") as lines:
            if all(map(is_valid, lines)):
                return
            former = self.set_aside()
            with former.open("rb") as kept, open(self._descriptor, "ab", closefd=False) as file:
                file.writelines(line for line in kept if is_valid(line))
        log.warning("%s had records of another state, and is cut back. All that it had is in %s.", self.name, former)

    def set_aside(self) -> Path:
        """Empties it, and returns a copy."""
        names = (Path(f"{self.name}.before-{number}") for number in count(1))
        former = next(name for name in names if not name.exists())
        shutil.copy(self.name, former)
        os.ftruncate(self._descriptor, 0)
        return former

    @contextlib.contextmanager
    def locked(self, kind: int) -> Iterator[None]:
        with contextlib.suppress(OSError):  # not every file can be locked
            fcntl.flock(self._descriptor, kind)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                fcntl.flock(self._descriptor, fcntl.LOCK_UN)


ChangeFile = FeedFile[Change]
AlertFile = FeedFile[Alert]


class DeadLetterFile(LineFile[RejectedEvent]):
    def fields(self, item: RejectedEvent) -> object:
        key = None if item.key is None else base64.b64encode(item.key).decode()
        return {
            **dead_letter_details(item),
            "text": item.raw[:200].decode(errors="replace"),
            "key_base64": key,
            "raw_base64": base64.b64encode(item.raw).decode(),
        }


def dead_letter_details(event: RejectedEvent) -> dict[str, str | int]:
    names = ("reason", "message", "origin", "graph", "topic", "partition", "offset", "line")
    values = {name: getattr(event, name) for name in names if getattr(event, name) is not None}
    # A file's name need not be UTF-8.
    return {name: v.encode(errors="replace").decode() if isinstance(v, str) else v for name, v in values.items()}
