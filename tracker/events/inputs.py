"""An input is one way to make an edge of a record. Several may fit one record, and each may give its nodes kinds."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any

from tracker.quoting import quoted

MAX_INPUTS = 32
MAX_KINDS = 8
ONE_KIND_OF_MEMBERS = "members are of one kind"
_FACTORS = 1e-12, 1e12
_KIND = re.compile(r"[a-z][a-z0-9_]{0,31}")


class InputError(ValueError):
    """``number`` counts the inputs from 1, and ``key`` is the one at fault, if any is."""

    def __init__(self, number: int, key: str | None, cause: object) -> None:
        super().__init__(f"input {number}{f', {key}' if key else ''}: {cause}")
        self.number, self.key = number, key


@dataclass(frozen=True)
class Input:
    """``fields`` is as for --fields. ``kinds`` has that of src and that of dst, or none."""

    fields: str = ""
    kinds: tuple[str, ...] = ()
    factor: float = 1.0
    where: str | None = None
    topic: str | None = None

    def as_json(self) -> dict[str, Any]:
        """With the keys that are set."""
        return {key: value for key, value in asdict(self).items() if value != getattr(Input, key)}

    def __str__(self) -> str:
        shown = self.as_json() | ({"kinds": " and ".join(dict.fromkeys(self.kinds))} if self.kinds else {})
        return "; ".join(f"{key} {value}" for key, value in shown.items())


def prefix_of(kind: str) -> str:
    return f"{kind}:"


def checked_kinds(kinds: Iterable[object]) -> tuple[str, ...]:
    """Each once, in their order."""
    distinct: dict[str, None] = {}
    for kind in kinds:
        if not (isinstance(kind, str) and _KIND.fullmatch(kind)):
            raise ValueError(f"a kind is a word of up to 32 small letters, digits and _, unlike {quoted(kind)}")
        distinct[kind] = None
    if len(distinct) > MAX_KINDS:
        raise ValueError(f"there are {len(distinct)} kinds of node, over the limit of {MAX_KINDS}")
    return tuple(distinct)


def kinds_of_ends(kinds: object) -> tuple[str, ...]:
    """One kind is that of both."""
    listed = [kinds] if isinstance(kinds, str) else kinds
    if not isinstance(listed, list | tuple) or len(listed) > 2:
        raise ValueError(f'give the kind of src and that of dst, as in ["account", "device"], not {quoted(kinds)}')
    checked_kinds(listed)
    return (listed[0], listed[-1]) if listed else ()


def checked_value(key: str, value: object) -> Any:
    """Of one key of an input. Raises ValueError."""
    if key not in (keys := [each.name for each in fields(Input)]):
        nearest = "".join(f"Did you mean {each}? " for each in difflib.get_close_matches(str(key).lower(), keys, 1))
        raise ValueError(f"there is no such key. {nearest}An input has {', '.join(keys)}")
    if key == "kinds":
        return kinds_of_ends(value)
    if key == "factor":
        if isinstance(value, bool) or not isinstance(value, Real) or not _FACTORS[0] <= float(value) <= _FACTORS[1]:
            raise ValueError(f"it is a number from {_FACTORS[0]:g} to {_FACTORS[1]:g}, not {quoted(value)}")
        return float(value)
    if not isinstance(value, (str, Mapping) if key == "fields" else str) or not value:
        raise ValueError(f"it is a text in quotes, not {quoted(value)}")
    return value
