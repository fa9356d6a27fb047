"""A state names people, so its files are for their owner alone."""

import os
from pathlib import Path
from typing import IO, Any

FILE_MODE, FOLDER_MODE = 0o600, 0o700


def open_private(path: Path, mode: str) -> IO[Any]:
    return open(path, mode, opener=lambda name, flags: os.open(name, flags, FILE_MODE))


def replace_text(path: Path, text: str, *, is_durable: bool = True) -> None:
    """All at once or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    with open_private(draft, "w") as file:
        file.write(text)
        if is_durable:
            file.flush()
            os.fsync(file.fileno())
    draft.replace(path)
    if is_durable:
        sync(path.parent)


def sync(path: Path) -> None:
    """A file or a folder."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
