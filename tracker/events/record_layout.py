"""Where in a record of JSON each part of an event stands."""

import shlex
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

import msgspec

from tracker.events.fields import USUAL_ROLES, FieldMapping, described, path_of
from tracker.events.usual_names import usual_roles
from tracker.quoting import quoted

Record = dict[str, Any]
Path = tuple[str, ...]

_WRAPPERS = ("payload", "after")
# What `produce` adds to our own format.
_RESERVED = {"id": "__id", "until": "__until"}
FOLLOWS_KEY = "__follows"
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
    UNTIL = 7
    ENTER = 8
    LEAVE = 9
    FOLLOWS = 10


# A record's keys in their order, down to the fields that are used; and each one's place among the tested, or -1.
Shape = tuple[tuple[bytes, Step, int], ...]


class Layout(NamedTuple):
    """It depends on a record's top keys alone. One that ``is_own`` has src and dst, and gets no usual names."""

    paths: dict[str, Path]
    is_own: bool
    tested: dict[str, Path]  # by --where

    @classmethod
    def of(cls, keys: Sequence[str], mapping: FieldMapping) -> "Layout":
        named = {role: _path(name, keys) for role, name in mapping.named.items()}
        tested = {name: _path(name, keys) for name in mapping.filter.names} if mapping.filter else {}
        ends = named.keys() & {"src", "dst", "members"}
        if not mapping.input and "src" in keys and "dst" in keys and any(named[end][0] not in keys for end in ends):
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
        found |= {role: (key,) for role, key in _RESERVED.items() if key in keys}
        paths = {role: path for role, path in (found | named).items() if path}
        if "members" in free and not ends and not {"src", "dst"} & paths.keys():
            paths["members"] = ("members",)
        if "members" in paths:
            paths = {role: path for role, path in paths.items() if role not in ("src", "dst")}
        return cls(paths, is_own, tested)

    @property
    def ends(self) -> tuple[str, ...]:
        return ("members",) if "members" in self.paths else ("src", "dst")

    @property
    def text(self) -> str:
        return described({role: ".".join(path) for role, path in self.paths.items()})

    def lacks(self, keys: Collection[str]) -> list[str]:
        """What an input needs, and a record with these keys has not. One that has an op may be about one node."""
        needed = self.ends[:1] if "op" in self.paths else (*self.ends, "weight")
        return [path[0] for role, path in self.paths.items() if role in needed and path[0] not in keys]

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
        if unused and not mapping.input:  # another input may use them
            names = " and ".join(map(quoted, unused.values()))
            yield f"no use is made of {names}. To change that, give {fields_flag(mapping, **unused)}"

    def shape(self, record: Record) -> Shape | None:
        """None if the record is laid out in a way that the scanner does not follow."""
        steps = {path: Step[role.upper()] for role, path in self.paths.items()}
        own = {(FOLLOWS_KEY,): Step.FOLLOWS} | steps
        tested = {path: place for place, path in enumerate(self.tested.values())}
        parents = {path[:depth] for path in (*steps, *tested) for depth in range(1, len(path))}
        shape: list[tuple[bytes, Step, int]] = []

        def follow(value: Any, above: Path) -> bool:
            if not isinstance(value, dict) or not value:
                return False
            for key, inner in value.items():
                path = (*above, key)
                step = Step.ENTER if path in parents else own.get(path, Step.SKIP)
                shape.append((key.encode(), step, tested.get(path, -1)))
                if path in parents and not follow(inner, path):
                    return False
            shape.append((b"", Step.LEAVE, -1))
            return True

        is_plain = len(steps) + len(tested) == len(self.paths) + len(self.tested) and not parents & {*steps, *tested}
        return tuple(shape) if is_plain and follow(record, ()) and len(shape) <= MAX_KEYS else None


def value_at(value: Any, path: Path) -> Any:
    """A path through a list gives a list."""
    for depth, key in enumerate(path):
        if isinstance(value, list):
            return [value_at(item, path[depth:]) for item in value]
        value = value.get(key) if isinstance(value, dict) else None
    return value


def paired(record: Record, paths: Sequence[Path]) -> Iterator[Record]:
    """Where several paths lead into one list, the record once for each item, which stands in the list's place."""
    for key, value in record.items():
        inner = [path[1:] for path in paths if len(path) > 1 and path[0] == key]
        if len(inner) > 1 and isinstance(value, list | dict):
            others = [path for path in paths if path[0] != key]
            for item in records_at(value, ()):
                for version in paired(item, inner):
                    yield from paired(record | {key: version}, others)
            return
    yield record


def records_at(value: Any, path: Path, wanted: Sequence[str] = ()) -> Iterator[Record]:
    """Lists are passed through, and ``*`` is any key. Each record gains those ``wanted`` fields of the records around
    it that it lacks, from the nearest that has them. ``../`` before a name begins one record further out."""

    def search(value: Any, path: Path, around: tuple[Record, ...]) -> Iterator[Record]:
        if isinstance(value, list):
            for item in value:
                yield from search(item, path, around)
        elif isinstance(value, dict) and path:
            for inner in value.values() if path[0] == "*" else [value.get(path[0])]:
                yield from search(inner, path[1:], (value, *around))
        elif isinstance(value, dict):
            yield value | dict(_inherited(wanted, (value, *around))) if wanted else value

    return search(value, path, ())


def _inherited(names: Sequence[str], records: tuple[Record, ...]) -> Iterator[tuple[str, Any]]:
    for name in names:
        plain = name.replace("../", "")
        for record in records[name.count("../") :]:
            if (path := _path(plain, tuple(record))) and path[0] in record:
                if record is not records[0]:
                    yield name, value_at(record, path)
                break


def fields_flag(mapping: FieldMapping, **changes: Any) -> str:
    """The user's --fields with these changes, ready to paste."""
    text = replace(mapping, **changes).text
    if mapping.input and mapping.input.fields:
        return f"fields = {msgspec.json.encode(text).decode()} in its input"
    return f"--fields {shlex.quote(text)}"


def _path(name: str, keys: Sequence[str]) -> Path:
    if name and name in keys:
        return (name,)
    path = path_of(name)
    while len(path) > 1 and path[0] in _WRAPPERS and path[0] not in keys:
        path = path[1:]
    return path
