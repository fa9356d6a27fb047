"""The names and tags that users give to groups. Nothing in the tracker reads them."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import msgspec

from tracker.lifecycle.changes import Change
from tracker.quoting import quoted
from tracker.settings import LEVELS, Level

MAX_NAME_LENGTH = 200
MAX_TAG_LENGTH = 64
MAX_TAGS = 32
# Parts the tags in one cell of a table.
TAG_SEPARATOR = ","
# So many ended ids of a level keep theirs, for a group that returns.
_ENDED_KEPT = 10_000
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Annotation(NamedTuple):
    name: str | None = None
    tags: tuple[str, ...] = ()

    def fields(self) -> dict[str, Any]:
        return {"name": self.name, "tags": list(self.tags)}


NO_ANNOTATION = Annotation()
# Those of one level.
ById = Mapping[int, Annotation]


def checked_name(name: object) -> str | None:
    """Without blanks around it. None for an empty one."""
    return None if name is None else _checked_text(name, "name", MAX_NAME_LENGTH) or None


def checked_tags(tags: object) -> tuple[str, ...]:
    """Each once, in the order given."""
    if isinstance(tags, str | bytes | Mapping) or not isinstance(tags, Iterable):
        raise ValueError(f"tags are a list of texts, not {quoted(tags)}")
    checked = [_checked_text(tag, "tag", MAX_TAG_LENGTH) for tag in tags]
    if bad := [tag for tag in checked if not tag or TAG_SEPARATOR in tag]:
        raise ValueError(f"a tag may not be empty or hold a comma, as {quoted(bad[0])} does")
    distinct = tuple(sorted(set(checked)) if isinstance(tags, set | frozenset) else dict.fromkeys(checked))
    if len(distinct) > MAX_TAGS:
        raise ValueError(f"a group may have {MAX_TAGS} tags, not {len(distinct):,}")
    return distinct


def _checked_text(text: object, kind: str, longest: int) -> str:
    if not isinstance(text, str):
        raise ValueError(f"a {kind} is a text, not {quoted(text)}")
    if len(text := text.strip()) > longest:
        raise ValueError(f"a {kind} may have {longest} characters, and {quoted(text)} has {len(text):,}")
    if _NOT_TEXT.search(text):
        raise ValueError(f"a {kind} is one line without control characters, unlike {quoted(text)}")
    return text


class Annotations:
    """By level and id, the least recently given first."""

    def __init__(self) -> None:
        self.at: dict[Level, dict[int, Annotation]] = {level: {} for level in LEVELS}
        self._sweep_at = dict.fromkeys(LEVELS, 2 * _ENDED_KEPT)

    def get(self, level: Level, id: int) -> Annotation:
        return self.at[level].get(id, NO_ANNOTATION)

    def set(self, level: Level, id: int, annotation: Annotation) -> None:
        self.at[level].pop(id, None)
        if annotation != NO_ANNOTATION:
            self.at[level][id] = annotation

    def pass_on(self, level: Level, ended: int, heir: int) -> None:
        if left := self.at[level].get(ended):
            own = self.get(level, heir)
            self.set(level, heir, Annotation(own.name or left.name, own.tags or left.tags))

    def follow(self, change: Change) -> None:
        for ended in change["others"] if change["type"] == "merge" else filter(None, [change.get("returns")]):
            self.pass_on("community", ended, change["community"])

    def sweep(self, living_at: Callable[[Level], Collection[int]]) -> None:
        for level, by_id in self.at.items():
            if len(by_id) >= self._sweep_at[level]:
                living = living_at(level)
                for id in [id for id in by_id if id not in living][:-_ENDED_KEPT]:
                    del by_id[id]
                self._sweep_at[level] = len(by_id) + max(len(by_id) // 2, _ENDED_KEPT)

    def as_json(self) -> dict[str, list[list[Any]]]:
        copies = {level: by_id.copy() for level, by_id in self.at.items() if by_id}  # another thread may be writing
        return {level: [[id, *each] for id, each in by_id.items()] for level, by_id in copies.items()}

    @classmethod
    def from_json(cls, saved: object) -> "Annotations":
        annotations = cls()
        for level, rows in msgspec.convert(saved, dict[Level, list[tuple[int, str | None, list[str]]]]).items():
            annotations.at[level] = {id: Annotation(checked_name(name), checked_tags(tags)) for id, name, tags in rows}
        return annotations
