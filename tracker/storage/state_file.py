"""The file in which a tracker is saved: checksummed, versioned, written atomically, and free of code.

    magic (8 bytes) | format version (u32) | header size (u32) | CRC-32 of all before (u32)
    header (JSON) | arrays | CRC-32 of header and arrays (u32)

Numbers are little-endian. The header holds the sections, and each array's name, record layout and length.
"""

import json
import os
import struct
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 4
MAGIC = b"CMTYTRK\n"
PREAMBLE = struct.Struct("<8sII")
CHECKSUM = struct.Struct("<I")
SCALAR_TYPES = frozenset({"|u1", "<i4", "<i8", "<f8"})
PARTIAL_SUFFIX = ".partial"


class StateError(ValueError):
    """A saved state cannot be opened."""


class NewerFormatError(StateError):
    """The state is sound, but a later release wrote it."""


@dataclass(frozen=True, eq=False)
class State:
    """``sections`` is plain JSON data; ``arrays`` are one-dimensional, of numbers or of flat records."""

    sections: dict[str, Any]
    arrays: dict[str, NDArray[Any]]
    version: int = FORMAT_VERSION


def write_state(path: Path, state: State) -> int:
    """Replace the file all at once or not at all, and return its size."""
    descriptor, partial = tempfile.mkstemp(prefix=f".{path.name}.", suffix=PARTIAL_SUFFIX, dir=path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            _write(file, state)
            size = file.tell()
            file.flush()
            os.fsync(file.fileno())
        Path(partial).replace(path)
    except BaseException:
        Path(partial).unlink(missing_ok=True)
        raise
    _sync_folder(path.parent)
    return size


def read_state(path: Path) -> State:
    with path.open("rb") as file:
        version, header_size = _read_preamble(file, path)
        body = memoryview(file.read())
    body, checksum = body[: -CHECKSUM.size], body[-CHECKSUM.size :]
    if checksum != CHECKSUM.pack(zlib.crc32(body)):
        raise StateError(f"{path} is damaged or cut short: its checksum does not match")
    try:
        return _parse(body, header_size, version)
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise StateError(f"{path} has a header that does not describe its content: {error}") from error


def read_sections(path: Path) -> dict[str, Any]:
    """From the header alone, so damage may go unnoticed."""
    with path.open("rb") as file:
        return dict(json.loads(file.read(_read_preamble(file, path)[1]))["sections"])


def _write(file: BinaryIO, state: State) -> None:
    layouts = [
        {
            "name": name,
            "type": array.dtype.descr if array.dtype.names else array.dtype.str,
            "length": len(array),
        }
        for name, array in state.arrays.items()
    ]
    header = json.dumps({"sections": state.sections, "arrays": layouts}, allow_nan=False).encode()
    preamble = PREAMBLE.pack(MAGIC, FORMAT_VERSION, len(header))
    file.write(preamble + CHECKSUM.pack(zlib.crc32(preamble)) + header)
    checksum = zlib.crc32(header)
    for array in state.arrays.values():
        raw = np.ascontiguousarray(array).view(np.uint8).data
        file.write(raw)
        checksum = zlib.crc32(raw, checksum)
    file.write(CHECKSUM.pack(checksum))


def _read_preamble(file: BinaryIO, path: Path) -> tuple[int, int]:
    preamble = file.read(PREAMBLE.size)
    if not preamble.startswith(MAGIC):
        raise StateError(f"{path} is not a saved community tracker, or its start is damaged")
    # Its own checksum tells a damaged version number from a newer one, whatever a later format looks like.
    if file.read(CHECKSUM.size) != CHECKSUM.pack(zlib.crc32(preamble)):
        raise StateError(f"{path} is damaged or cut short: the checksum of its start does not match")
    _, version, header_size = PREAMBLE.unpack(preamble)
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}: "
            "upgrade community-tracker"
        )
    return version, header_size


def _parse(body: memoryview, header_size: int, version: int) -> State:
    header = json.loads(bytes(body[:header_size]))
    arrays = {}
    offset = header_size
    for layout in header["arrays"]:
        dtype, length = _dtype(layout["type"]), layout["length"]
        if length < 0:
            raise ValueError("an array has a negative length")
        array = np.frombuffer(body, dtype, length, offset)
        arrays[layout["name"]] = np.array(array.view(np.uint8)).view(dtype)  # a copy, to align it
        offset += array.nbytes
    if offset != len(body):
        raise ValueError("the arrays do not fill the file")
    return State(dict(header["sections"]), arrays, version)


def _dtype(layout: str | list[list[str]]) -> np.dtype[Any]:
    fields = [("", layout)] if isinstance(layout, str) else [(name, kind) for name, kind in layout]
    if not fields or any(kind not in SCALAR_TYPES for _, kind in fields):
        raise ValueError("an array has an unknown type")
    return np.dtype(layout) if isinstance(layout, str) else np.dtype(fields)


def _sync_folder(folder: Path) -> None:
    """Without this, a power cut can undo the rename."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
