"""A JSON document of any size, cut along the path of --records into small ones of the same shape."""

import pickle
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, islice
from typing import Any

import msgspec

from replay_data.options import Reading
from tracker.events.decoding import MAX_LINE_BYTES
from tracker.events.fields import path_of
from tracker.events.record_layout import Path, Record

Piece = tuple[int, bytes]  # with its first line

_STRING = rb'"(?:[^"\\]++|\\.)*+"'
_FLAT = rb'(?:[^\[\]{}"]++|' + _STRING
_NESTED = rb"[\[{]" + (_FLAT + rb"|[\[{]") * 31 + _FLAT + rb")*+[\]}]" * 32
# These two are slow to compile, so that is left to their first use.
_VALUE = _NESTED + b"|" + _STRING + rb'|[^\s,\[\]{}"]++'
_ITEMS = rb"(?:\s*+(?:" + _VALUE + rb")\s*+,)++"
_KEY = re.compile(b"(" + _STRING + rb")\s*+:", re.DOTALL)
_TOKEN = re.compile(_STRING + rb'|[\[\]{}"]', re.DOTALL)
_BLANKS = re.compile(rb"\s*+")
_PIECE_BYTES = 1 << 18
_SAMPLE_BYTES = 1 << 16
_SAMPLE_RECORDS = 200
_DEEPEST = 64


@cache
def _compiled(pattern: bytes) -> re.Pattern[bytes]:
    return re.compile(pattern, re.DOTALL)


def is_whole(text: bytes) -> bool:
    return _compiled(_VALUE).fullmatch(text) is not None


def first_records(head: bytes) -> list[Record]:
    """The objects at the start of a text. The last one is closed, if the text ends within it."""
    texts, opened, start, cut = [], bytearray(), 0, None
    for token in _TOKEN.finditer(head, 0, _SAMPLE_BYTES):
        mark = token[0]
        if mark == b"{" or (mark == b"[" and opened):
            start = start if opened else token.start()
            opened += b"}" if mark == b"{" else b"]"
        elif mark in (b"}", b"]") and opened:
            opened.pop()
            cut = (token.end(), opened[::-1]) if 0 < len(opened) < _DEEPEST else None
            texts += [] if opened else [head[start : token.end()]]
    records: list[Record] = []
    for text in islice(chain(texts, [head[start : cut[0]] + cut[1]] if cut and not texts else []), _SAMPLE_RECORDS):
        with suppress(ValueError, msgspec.DecodeError, RecursionError):
            records += (
                [msgspec.json.decode(text, type=dict[str, Any])]
                if text.count(b"{") + text.count(b"[") < _DEEPEST or is_whole(text)
                else []
            )
    return records


def small_documents(
    chunks: Iterator[bytes], path: Path, wanted: Sequence[str], reading: Reading
) -> Iterator[tuple[int, list[bytes]]]:
    """``wanted`` are the names that may be those of enclosing fields, which each small document then has."""
    cutter = _Cutter(
        chunks, {each for name in wanted for each in _first_keys(name.replace("../", ""))}, wanted, reading
    )
    while cutter.next_byte():
        for line, piece in cutter.pieces(path, 0):
            yield line, [piece]


def _first_keys(name: str) -> tuple[str, ...]:
    return name, *path_of(name)[:1]


class _Cutter:
    def __init__(self, chunks: Iterator[bytes], keys: set[str], wanted: Sequence[str], reading: Reading) -> None:
        self._chunks, self._keys, self._wanted, self._reading = chunks, keys, wanted, reading
        self._text, self._at, self._line = b"", 0, 1

    def next_byte(self) -> bytes:
        """After any blanks. From there on the text holds a whole record, if one follows."""
        while True:
            if len(self._text) - self._at <= MAX_LINE_BYTES:
                parts, self._at = [self._text[self._at :]], 0
                while sum(map(len, parts)) <= 2 * MAX_LINE_BYTES and (chunk := next(self._chunks, None)) is not None:
                    parts.append(chunk)
                self._text = b"".join(parts)
            if not self._take(_BLANKS):
                return self._text[self._at : self._at + 1]

    def pieces(self, path: Path | None, depth: int) -> Iterator[Piece]:
        """Of the next value. Off the path, which None stands for, there are none."""
        first, line = self.next_byte(), self._line
        is_record = path == () and first != b"["
        if value := self._take(_compiled(_VALUE), MAX_LINE_BYTES if is_record or first == b'"' else _PIECE_BYTES):
            yield from [] if path is None else [(line, value)]
        elif first not in (b"[", b"{") or is_record or depth > _DEEPEST:
            raise self._error("a record" if is_record else "a value")
        else:
            self._at += 1
            yield from self._of_list(path, depth + 1) if first == b"[" else self._of_object(path, depth + 1)

    def _of_list(self, path: Path | None, depth: int) -> Iterator[Piece]:
        while self.next_byte() != b"]":
            line = self._line
            if items := self._take(_compiled(_ITEMS), _PIECE_BYTES):
                yield from [] if path is None else [(line, b"[" + items[:-1] + b"]")]
            else:
                yield from self.pieces(path, depth)
                self._pass_comma(b"]")
        self._at += 1

    def _of_object(self, path: Path | None, depth: int) -> Iterator[Piece]:
        """While a wanted field may still follow its records, they wait in a temporary file."""
        fields: dict[str, bytes] = {}
        waiting = 0
        with tempfile.SpooledTemporaryFile(MAX_LINE_BYTES) as spool:
            while self.next_byte() != b"}":
                if not (label := self._take(_KEY)):
                    raise self._error("a key")
                try:
                    key = msgspec.json.decode(label[:-1], type=str)
                except (ValueError, msgspec.DecodeError):
                    raise self._error("a key") from None
                if path and path[0] in (key, "*"):
                    for line, piece in self.pieces(path[1:], depth):
                        if waiting or self._lacks_a_field(piece, fields):
                            pickle.dump((line, label + piece), spool)  # a private, nameless file
                            waiting += 1
                        else:
                            yield line, b"{" + b"".join(fields.values()) + label + piece + b"}"
                elif key in self._keys and self.next_byte() and (value := self._take(_compiled(_VALUE))):
                    fields[key] = label + value.replace(b"\n", b" ") + b","
                else:
                    list(self.pieces(None, depth))
                self._pass_comma(b"}")
            self._at += 1
            spool.seek(0)
            for line, piece in (pickle.load(spool) for _ in range(waiting)):
                yield line, b"{" + b"".join(fields.values()) + piece + b"}"

    def _lacks_a_field(self, piece: bytes, fields: dict[str, bytes]) -> bool:
        return any(
            fields.keys().isdisjoint(keys := _first_keys(name.replace("../", "")))
            and (name.startswith("../") or not any(msgspec.json.encode(key) in piece for key in keys))
            for name in self._wanted
        )

    def _pass_comma(self, closing: bytes) -> None:
        if (mark := self.next_byte()) not in (b",", closing):
            raise self._error(f"a comma or {closing.decode()}")
        self._at += mark == b","

    def _take(self, pattern: re.Pattern[bytes], most: int = MAX_LINE_BYTES) -> bytes:
        found = pattern.match(self._text, self._at, self._at + most)
        text = found[0] if found else b""
        self._at, self._line = self._at + len(text), self._line + text.count(b"\n")
        return text

    def _error(self, wanted: str) -> Exception:
        cause = f"it needs {wanted} here, of up to {MAX_LINE_BYTES} bytes" if self.next_byte() else "it is cut short"
        return self._reading.error(f"the JSON document cannot be read: {cause}", self._line)
