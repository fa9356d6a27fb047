"""A digest of each change, move and alert that has been published since the older checkpoint, noted before it goes."""

import base64
import json
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from consumers.storage.appended_lines import AppendedLines
from tracker.lifecycle.changes import Change
from tracker.lifecycle.moves import Moves
from tracker.profiles.rules import Alert
from tracker.views.view import Stats

FILE_NAME = "published.jsonl"
_DIGEST = struct.Struct("<I")

# A graph, and "changes", "moves" or "alerts".
Feed = tuple[str, str]


def reached(graphs: Mapping[str, Stats]) -> dict[Feed, int]:
    changes = {(graph, "changes"): stats.last_seq for graph, stats in graphs.items()}
    alerts = {(graph, "alerts"): stats.last_alert for graph, stats in graphs.items()}
    return changes | alerts | {(graph, "moves"): stats.last_move for graph, stats in graphs.items()}


class Stretch(NamedTuple):
    """Consecutive records of a feed, up to the ``seq`` ``last``. Releases up to 0.3.0 noted no ``digests``."""

    feed: Feed
    last: int
    digests: bytes = b""

    @classmethod
    def of_records(cls, kind: str, records: Sequence[Change] | Sequence[Alert]) -> "Stretch":
        digests = b"".join(_DIGEST.pack(zlib.crc32(msgspec.json.encode(record))) for record in records)
        return cls((records[-1]["graph"], kind), records[-1]["seq"], digests)

    @classmethod
    def of_moves(cls, moves: Moves) -> "Stretch":
        return cls((moves.graph, "moves"), moves.last, moves.digests().astype("<u4").tobytes())

    @property
    def first(self) -> int:
        return self.last - len(self.digests) // _DIGEST.size + 1

    def between(self, first: int, last: int) -> "Stretch":
        """The part with these ``seq``, which may be empty."""
        first, last = max(first, self.first), min(last, self.last)
        start, count = first - self.first, max(last - first + 1, 0)
        return Stretch(self.feed, last, self.digests[start * _DIGEST.size : (start + count) * _DIGEST.size])

    def agrees_with(self, other: "Stretch") -> bool:
        return self.between(other.first, other.last).digests == other.between(self.first, self.last).digests


class Published:
    """Any thread may use it."""

    def __init__(self, folder: Path) -> None:
        self._lines = AppendedLines(folder / FILE_NAME)

    def read(self) -> list[Stretch]:
        return list(_stretches(self._lines.read()))

    def note(self, stretches: Iterable[Stretch]) -> None:
        """In memory, until ``flush``."""
        self._lines.add(map(_line, stretches))

    def flush(self, *, is_durable: bool) -> None:
        self._lines.flush(is_durable=is_durable)

    def forget_up_to(self, last_seqs: Mapping[Feed, int]) -> None:
        self._rewrite(lambda each: each.between(last_seqs.get(each.feed, 0) + 1, each.last))

    def forget_beyond(self, last_seqs: Mapping[Feed, int]) -> None:
        """For a new id. What has come up to here is served under that too."""
        self._rewrite(lambda each: each.between(1, last_seqs.get(each.feed, 0)))

    def _rewrite(self, kept_part: Callable[[Stretch], Stretch]) -> None:
        self._lines.rewrite(lambda lines: (_line(kept) for kept in map(kept_part, _stretches(lines)) if kept.digests))


def _line(stretch: Stretch) -> str:
    return json.dumps([*stretch.feed, stretch.last, base64.b64encode(stretch.digests).decode()])


def _stretches(lines: Iterable[bytes]) -> Iterator[Stretch]:
    for line in lines:
        with suppress(ValueError, TypeError):  # torn by a crash, so it has not gone out
            graph, kind, last, *digests = json.loads(line)
            yield Stretch((str(graph), str(kind)), int(last), base64.b64decode("".join(digests)))
