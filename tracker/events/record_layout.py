"""Where in a record of JSON each part of an event stands."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import islice
from typing import Any, NamedTuple

from tracker.events.fields import USUAL_ROLES, FieldMapping, described
from tracker.events.usual_names import usual_role, usual_roles
from tracker.quoting import quoted

Record = dict[str, Any]
Path = tuple[str, ...]

_WRAPPERS = ("payload", "after")
_MAX_NAMES_SHOWN = 20
MAX_KEYS = 500


class Step(IntEnum):
    """What the compiled scanner does at a key of a shape."""

    SKIP = 0
    SRC = 1
    DST = 2
    WEIGHT = 3
    TS = 4
    OP = 5
    ID = 6
    ENTER = 7
    LEAVE = 8


# A record's keys in their order, down to the fields that are used.
Shape = tuple[tuple[bytes, Step], ...]


class Layout(NamedTuple):
    """It depends on a record's top keys alone. One that ``is_own`` has src and dst, and gets no usual names."""

    paths: dict[str, Path]
    is_own: bool

    @classmethod
    def of(cls, keys: Sequence[str], mapping: FieldMapping) -> "Layout":
        named = {role: _path(mapping, role, keys) for role in mapping.named}
        if "src" in keys and "dst" in keys and any(named[end][0] not in keys for end in named.keys() & {"src", "dst"}):
            named = {}  # a state that was seeded from a user's file may go on with events in our own format
        taken = {path[0] for path in named.values() if path}
        free = [key for key in keys[:MAX_KEYS] if key not in taken and not key.startswith("__")]
        usual = {} if "src" in keys and "dst" in keys and not named else usual_roles(free, without=named)
        # A record that deletes a node has no dst.
        has_own_ends = "src" in keys and ("dst" in keys or "op" in keys or "dst" not in usual)
        is_own = has_own_ends and all(named.get(end, (end,)) == (end,) for end in ("src", "dst"))
        found = {role: (role,) for role in USUAL_ROLES if role in keys and role not in taken}
        if not is_own:
            found |= {role: (name,) for role, name in usual.items()}
        return cls({role: path for role, path in (found | named).items() if path}, is_own)

    @property
    def text(self) -> str:
        return described({role: ".".join(path) for role, path in self.paths.items()})

    def doubts(self, keys: Sequence[str], mapping: FieldMapping) -> Iterator[str]:
        for role, path in self.paths.items():
            if path[0] not in keys:
                yield f"a record has no field {quoted(path[0])}, which --fields names as its {role}"
        used = {path[0] for path in self.paths.values()}
        free = [key for key in keys[:MAX_KEYS] if key not in used]
        unused: dict[str, Any] = {
            role: name
            for role, name in usual_roles(free, without=[*self.paths, *mapping.named]).items()
            if role in ("weight", "ts")
        }
        if unused:
            names = " and ".join(map(quoted, unused.values()))
            yield f"no use is made of {names}. To change that, give {_flag(mapping, unused)}"

    def shape(self, record: Record) -> Shape | None:
        """None if the record is laid out in a way that the scanner does not follow."""
        steps = {path: Step[role.upper()] for role, path in self.paths.items()}
        parents = {path[:depth] for path in steps for depth in range(1, len(path))}
        shape: list[tuple[bytes, Step]] = []

        def follow(value: Any, above: Path) -> bool:
            if not isinstance(value, dict) or not value:
                return False
            for key, inner in value.items():
                path = (*above, key)
                shape.append((key.encode(), Step.ENTER if path in parents else steps.get(path, Step.SKIP)))
                if path in parents and not follow(inner, path):
                    return False
            shape.append((b"", Step.LEAVE))
            return True

        is_plain = len(steps) == len(self.paths) and not parents & steps.keys()
        return tuple(shape) if is_plain and follow(record, ()) and len(shape) <= MAX_KEYS else None


def value_at(value: Any, path: Path) -> Any:
    """A path through a list gives a list."""
    for depth, key in enumerate(path):
        if isinstance(value, list):
            return [value_at(item, path[depth:]) for item in value]
        value = value.get(key) if isinstance(value, dict) else None
    return value


def advice(record: Record, mapping: FieldMapping) -> str:
    """The record's fields, and a --fields to try."""
    leaves = dict(islice(_leaves(record, ""), _MAX_NAMES_SHOWN))
    if not leaves:
        return "The record has no fields"
    ids = [name for name, value in leaves.items() if isinstance(value, str | int | list) and len(name) <= 100]
    ids = [name for name in ids if name and usual_role(name)[0] not in ("weight", "ts", "op")]
    usual = usual_roles(ids)
    ends = [usual["src"], usual["dst"]] if {"src", "dst"} <= usual.keys() else [n for n in ids if n != "id"][:2]
    shown = f"The record has {', '.join(map(quoted, leaves))}"
    if len(ends) < 2 or not "".join(ends).isprintable():
        return shown
    return f"{shown}: try {_flag(mapping, {'src': ends[0], 'dst': ends[1]})}"


def _flag(mapping: FieldMapping, changes: dict[str, Any]) -> str:
    return f"--fields {shlex.quote(replace(mapping, **changes).text)}"


def _leaves(record: Record, above: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        name = above + key.replace(".", "\\.")
        inner = value[0] if isinstance(value, list) and value else value
        if isinstance(inner, dict):
            yield from _leaves(inner, name + ".")
        else:
            yield name, value


def _path(mapping: FieldMapping, role: str, keys: Sequence[str]) -> Path:
    if (name := getattr(mapping, role)) and name in keys:
        return (name,)
    path = mapping.path(role)
    while len(path) > 1 and path[0] in _WRAPPERS and path[0] not in keys:
        path = path[1:]
    return path
