"""A small file that has to be written before what it tells of goes out."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

from consumers.storage.private import open_private, replace_text, sync


class AppendedLines:
    """One thread adds lines without waiting, and whichever needs them first writes them all."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._waiting: deque[str] = deque()
        self._writing = threading.Lock()
        self._is_durable = True
        self._is_listed = path.exists()

    def read(self) -> list[bytes]:
        """A crash or a full disk may have torn any of them."""
        return self._path.read_bytes().splitlines() if self._path.exists() else []

    def add(self, lines: Iterable[str]) -> None:
        self._waiting.extend(lines)

    def flush(self, *, is_durable: bool) -> None:
        with self._writing:
            self._flush(is_durable)

    def rewrite(self, kept: Callable[[list[bytes]], Iterable[str]]) -> None:
        with self._writing:
            self._flush(False)
            if self._path.exists():
                replace_text(self._path, "".join(f"{line}\n" for line in kept(self.read())))
                self._is_durable = self._is_listed = True

    def _flush(self, is_durable: bool) -> None:
        count = len(self._waiting)
        if not count and (self._is_durable or not is_durable):
            return
        with open_private(self._path, "a") as file:
            file.writelines(f"\n{self._waiting[place]}" for place in range(count))  # a torn line spoils no other
            file.flush()
            if is_durable:
                os.fsync(file.fileno())
        if is_durable and not self._is_listed:
            sync(self._path.parent)
            self._is_listed = True
        self._is_durable = is_durable
        for _ in range(count):
            self._waiting.popleft()
