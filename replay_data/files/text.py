"""Text however it was saved, as UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from replay_data.errors import SourceError
from replay_data.options import Reading
from tracker.quoting import quoted

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# What other code pages look like when read as cp1252: runs of accents, odd signs, a capital within a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœ€£°§«»¿¡ºª®©™‘’“”„–—…\xa0]|[a-z][À-ÞŠŽŒ]")
_JSON_START = re.compile(rb"\s*+(?:(?:#|//).*+\s*+)*+(?:\{\s*(?:[\"}]|\Z)|\[\s*(?:[{\]]|\Z))")


def looks_like_json(head: bytes) -> bool:
    return _JSON_START.match(head) is not None


def as_utf8(chunks: Iterator[bytes], reading: Reading, may_be_json: bool = False) -> Iterator[bytes]:
    """Chunks that end between characters. With ``may_be_json``, JSON is left for its decoder to judge by line."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 4:
            break
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    head = head.removeprefix(mark)
    encoding = _MARKS.get(mark) or reading.options.encoding or _unmarked_utf16(head)
    chunks = chain([head], chunks)
    if may_be_json and encoding in (None, "utf-8") and head.strip() and looks_like_json(head):
        return _plain_line_ends(chunks)
    return _plain_line_ends(_decoded(chunks, encoding, reading))


def without_encoding_flag(error: SourceError) -> str:
    """For a file other than the events', which that flag is for."""
    return re.sub(r"(name the file.s encoding with|it needs) --encoding", "save it as UTF-8", str(error))


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4 and others.count(0) <= len(others) / 20:
            return encoding
    return None


def _decoded(chunks: Iterator[bytes], encoding: str | None, reading: Reading) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    line = 1
    only_ascii = True
    for chunk in chain(chunks, [None]):
        raw = chunk or b""
        if encoding is None and only_ascii and raw.isascii() and not decoder.getstate()[0]:
            text = raw
        else:
            try:
                text = decoder.decode(raw, chunk is None).encode()
            except UnicodeDecodeError as error:
                before = error.object[: error.start]
                at = line + before.decode(error.encoding, "replace").count("\n")
                undecided = encoding is None and only_ascii and before.isascii()
                if not (undecided and (western := _as_western(error.object))):
                    raise _undecodable(error, encoding, at, reading) from None
                encoding, text = "cp1252", western.encode()
                decoder = codecs.getincrementaldecoder(encoding)()
                example = quoted(western[western.rfind("\n", 0, error.start) + 1 :].partition("\n")[0].strip())
                reading.note(f"not UTF-8, so read as cp1252 (line {at}: {example}); --encoding overrides this")
            except UnicodeError as error:
                raise reading.error(f"the text is not {encoding} ({error}): check --encoding", line) from None
            only_ascii = only_ascii and text.isascii()
        if (zero := text.find(0)) >= 0:
            message = "a zero byte: this is not text, or it needs --encoding"
            raise reading.error(message, line + text.count(b"\n", 0, zero))
        line += text.count(b"\n")
        if text or chunk == b"":
            yield text


def _as_western(raw: bytes) -> str | None:
    try:
        text = raw.decode("cp1252")
    except UnicodeDecodeError:
        return None
    mixed_with_utf8 = re.search(rb"[\xc2-\xc5][\x80-\xbf]", raw)
    return None if mixed_with_utf8 or _NOT_WESTERN.search(text) else text


def _undecodable(error: UnicodeDecodeError, encoding: str | None, line: int, reading: Reading) -> SourceError:
    from charset_normalizer import from_bytes

    likely = from_bytes(error.object[max(0, error.start - 10_000) : error.start + 10_000]).best()
    hint = f" (it may be {likely.encoding})" if likely else ""
    return reading.error(
        f"the byte 0x{error.object[error.start]:02X} is not {encoding or 'UTF-8'} text: "
        f"name the file's encoding with --encoding{hint}",
        line,
    )


def _plain_line_ends(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        text = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r") if chunk else after_return
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
