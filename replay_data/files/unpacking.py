"""The bytes of a file or pipe, unpacked as their first bytes demand, whatever the file is called."""

import bz2
import gzip
import io
import lzma
import os
import select
import stat
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any

from replay_data.options import Reading

CHUNK_BYTES = 1 << 20
_IDLE_SECONDS = 0.05
# An archive of a compressed file, itself compressed, is as deep as real files go.
_MAX_LAYERS = 4
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile)
_OTHER_FORMATS = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard: unpack it with zstd -d",
    b"7z\xbc\xaf\x27\x1c": "a 7-Zip archive: unpack it first",
    b"Rar!\x1a\x07": "a RAR archive: unpack it first",
    b"ARROW1\0": "an Arrow or Feather file: save it as Parquet or CSV",
    b"Obj\x01": "an Avro file: save it as Parquet or JSON Lines",
    b"%PDF-": "a PDF document: save its edges as CSV",
    b"SQLite format 3\0": "a database: export its edges as CSV",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_EDGE_ENDINGS = (".edges", ".edgelist", ".mtx", ".jsonl", ".ndjson")
_SIDE_FILES = ("readme", "meta.", "ent.", "license", "licence", ".")


def is_pipe(path: Path | None) -> bool:
    """Whether this is standard input (``None``) or another source that may never end."""
    return path is None or not path.is_file()


def read_chunks(path: Path | None, reading: Reading) -> Iterator[bytes]:
    """The unpacked content. An empty chunk says that a pipe has nothing more just now."""
    try:
        with ExitStack() as stack:
            file = sys.stdin.buffer if path is None else stack.enter_context(path.open("rb"))
            if is_pipe(path):
                yield from _unpacked(_arriving(file), None, reading, _MAX_LAYERS)
                return
            size = os.fstat(file.fileno()).st_size
            for chunk in _unpacked(_pieces(file), file, reading, _MAX_LAYERS):
                reading.report("read", min(file.tell(), size - 1), size)
                yield chunk
            reading.report("read", size, size)
    except _DAMAGE as error:
        raise reading.error(f"the packed file is damaged or cut short ({error})") from None
    except OSError as error:
        raise reading.error(f"cannot be read: {error.strerror or error}") from None


def _pieces(file: IO[bytes] | io.BufferedIOBase) -> Iterator[bytes]:
    return iter(lambda: file.read(CHUNK_BYTES), b"")


def _arriving(file: IO[bytes]) -> Iterator[bytes]:
    try:
        descriptor = file.fileno()
    except OSError:
        yield from _pieces(file)
        return
    if sys.platform == "win32" or stat.S_ISREG(os.fstat(descriptor).st_mode):
        yield from iter(lambda: os.read(descriptor, CHUNK_BYTES), b"")
        return
    while True:
        chunk = bytearray()
        while len(chunk) < CHUNK_BYTES and select.select([descriptor], [], [], 0 if chunk else _IDLE_SECONDS)[0]:
            if not (piece := os.read(descriptor, CHUNK_BYTES)):
                yield bytes(chunk)
                return
            chunk += piece
        yield bytes(chunk)


def _unpacked(chunks: Iterator[bytes], file: IO[bytes] | None, reading: Reading, layers: int) -> Iterator[bytes]:
    """``file`` is where the chunks come from, if it can seek."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 4:
            break
    chunks = chain([head], chunks)
    for mark, advice in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise reading.error(f"this is {advice}")
    if head.startswith(b"\x1f\x8b"):
        content = _pieces(gzip.GzipFile(fileobj=_as_file(chunks)))
    elif head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        content = _pieces(bz2.BZ2File(_as_file(chunks)))
    elif head.startswith(b"\xfd7zXZ"):
        content = _pieces(lzma.LZMAFile(_as_file(chunks)))  # noqa: SIM115  it holds no file of its own
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _from_zip(chunks, file, reading, layers)
        return
    elif head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        content = _from_tar(chunks, reading)
    else:
        yield from chunks
        return
    yield from _inner(content, reading, layers)


def _inner(content: Iterator[bytes], reading: Reading, layers: int) -> Iterator[bytes]:
    if not layers:
        raise reading.error(f"it is packed more than {_MAX_LAYERS} times over: unpack it first")
    return _unpacked(content, None, reading, layers - 1)


def _from_zip(chunks: Iterator[bytes], file: IO[bytes] | None, reading: Reading, layers: int) -> Iterator[bytes]:
    """A workbook is a zip archive too, and is passed on as it is."""
    import tempfile

    with ExitStack() as stack:
        if file is None:  # a zip's index is at its end
            file = stack.enter_context(tempfile.TemporaryFile())
            file.writelines(chunks)
        try:
            archive = zipfile.ZipFile(file)
            names = [name for name in archive.namelist() if not name.endswith("/")]
            if _WORKBOOK_PARTS.intersection(names):
                file.seek(0)
                yield from _pieces(file)
                return
            if "[Content_Types].xml" in names:
                raise reading.error("this is a document, and no spreadsheet: save its edges as CSV")
            member = archive.open(_only_candidate(names, reading))
        except (RuntimeError, UnicodeError) as error:  # a password, or an unknown method
            raise reading.error(f"the archive cannot be opened ({error}): unpack it first") from None
        yield from _inner(_pieces(member), reading, layers)


def _from_tar(chunks: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """One pass, as going back would mean unpacking twice. KONECT's ``out.*`` needs no second look."""
    import tempfile

    names: list[str] = []
    with tarfile.open(fileobj=_as_file(chunks), mode="r|") as archive, tempfile.TemporaryFile() as best:
        for member in archive:
            if not member.isfile() or (content := archive.extractfile(member)) is None:
                continue
            if PurePosixPath(member.name).name.startswith("out."):
                yield from _pieces(content)
                for _ in chunks:  # the checksum of a compressed archive is at its end
                    pass
                return
            names.append(member.name)
            if _candidates(names) == [member.name]:
                best.seek(0)
                best.truncate()
                best.writelines(_pieces(content))
        _only_candidate(names, reading)
        best.seek(0)
        yield from _pieces(best)


def _candidates(names: list[str]) -> list[str]:
    base = {name: PurePosixPath(name).name.lower() for name in names}
    data = [name for name in names if not base[name].startswith(_SIDE_FILES)]
    return [n for n in data if base[n].startswith("out.") or base[n].endswith(_EDGE_ENDINGS)] or data


def _only_candidate(names: list[str], reading: Reading) -> str:
    candidates = _candidates(names)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise reading.error("the archive holds no file of edges")
    listed = ", ".join(map(repr, candidates[:5]))
    raise reading.error(f"the archive holds several files ({listed}): unpack it and name the one with the edges")


class _ChunkFile(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def _as_file(chunks: Iterator[bytes]) -> IO[bytes]:
    return io.BufferedReader(_ChunkFile(chunks), 1 << 16)
