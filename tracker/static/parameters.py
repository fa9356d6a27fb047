"""The parameters of an algorithm: a frozen dataclass whose fields say which values they take."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

from tracker.quoting import quoted

Value = TypeVar("Value")
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Rule:
    """``allowed`` describes the valid values. ``read`` takes a value or its text, and gives None if it is invalid."""

    allowed: str
    read: Callable[[object], object]


def parameter(default: Value, rule: Rule) -> Value:
    return field(default=default, metadata={"rule": rule})


def whole(low: int, high: int = 1_000_000_000) -> Rule:
    def read(value: object) -> int | None:
        if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 20:
            value = int(value)
        fits = isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high
        return int(value) if fits else None  # type: ignore[call-overload]

    return Rule(f"a whole number from {low} to {high:,}", read)


def number(low: float, high: float = 1e9, *, word: str | None = None) -> Rule:
    def read(value: object) -> object:
        if isinstance(value, str) and value == word:
            return word
        try:
            amount = float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else math.nan
        except (ValueError, OverflowError):
            return None
        return amount if low <= amount <= high else None

    return Rule(f"a number from {low:g} to {high:g}" + (f", or {word}" if word else ""), read)


def one_of(words: tuple[str, ...]) -> Rule:
    return Rule(f"one of {', '.join(words)}", lambda value: value if value in words else None)


FLAG = Rule("true or false", lambda value: _BOOLEANS.get(str(value).lower()))


def describe(kind: type) -> str:
    return "; ".join(f"{each.name} ({each.metadata['rule'].allowed}; default {each.default})" for each in fields(kind))


def checked(algorithm: str, kind: type, given: Mapping[str, object]) -> Any:
    """An instance of ``kind``, or a ValueError that lists what is valid."""
    rules: dict[str, Rule] = {each.name: each.metadata["rule"] for each in fields(kind)}
    values = {}
    for name, value in given.items():
        if name not in rules:
            raise ValueError(f"{algorithm} has no parameter {quoted(name)}. It has: {describe(kind) or 'none'}")
        values[name] = rules[name].read(value)
        if values[name] is None:
            raise ValueError(f"{algorithm}.{name} must be {rules[name].allowed}, not {quoted(value)}")
    return kind(**values)
