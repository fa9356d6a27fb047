"""The one language in which groups, changes, moves and records are picked.

>>> ring = Filter.parse("size >= 5 and not (age > 7d or level in ('region', 'circle'))")
>>> ring.holds({"size": 8, "age": 3600, "level": "community"}.get)
True

It is read by the small parser below, and never run as Python or SQL. Python's own parser would not do: `from` is a
name here, and `7d` a value.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from numbers import Integral
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from tracker.quoting import quoted
from tracker.times import as_number, parse_duration, parse_time

MAX_LENGTH = 2000
MAX_DEPTH = 20
# From here on, several integers round to one float.
_ROUNDED_FROM = 2**53
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

Kind = Literal["number", "duration", "time", "text", "flag"]
Column = NDArray[np.float64] | list[Any]
Value = float | Decimal | str | bool | None

_FUNCTIONS = dict(
    zip(COMPARISONS, (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge), strict=True)
)
_SPELLINGS = {"=": "==", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_CONSTANTS: dict[str, Value] = {"true": True, "false": False, "null": None}
_KEYWORDS = ("and", "or", "not", "in", *_CONSTANTS)
_TOKEN = re.compile(
    r"""\s*+(?:(?P<text>'(?:[^']|'')*+'|"(?:[^"]|"")*+")
    |(?P<number>[+-]?\.?\d(?:[eE][+-]\d|[\w.])*+)
    |(?P<name>`[^`]++`|[^\W\d][\w.]*+)
    |(?P<comparison>[=!<>]=|<>|[=<>≠≤≥])
    |(?P<mark>[(),])
    |(?P<end>\Z)
    |(?P<stranger>.))""",
    re.VERBOSE | re.DOTALL,
)
_WANTED = {
    "number": "a number",
    "duration": "a duration, such as 7d",
    "time": "a time, such as '2001-05-14'",
    "text": "a text in quotes",
    "flag": "true or false",
}


class Comparison(NamedTuple):
    name: str
    operator: str
    value: Value


class Not(NamedTuple):
    part: "Condition"


class Junction(NamedTuple):
    needs_all: bool
    parts: tuple["Condition", ...]


Condition = Comparison | Not | Junction
# A comparison, and the items to go on with if it is true and if it is false.
Jump = tuple[Comparison, int, int]
HOLDS, FAILS = -1, -2


@dataclass(frozen=True)
class Filter:
    """A missing value equals only ``null``, and is neither more nor less than anything."""

    condition: Condition

    @classmethod
    def parse(cls, text: str, names: Mapping[str, Kind] | None = None) -> "Filter":
        """Without ``names`` any name will do. Raises ValueError with a message that points at the mistake."""
        if len(text) > MAX_LENGTH:
            raise ValueError(f"the filter has {len(text):,} characters, over the limit of {MAX_LENGTH:,}")
        return cls(_Parser(text, names).whole())

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(each.name for each in _comparisons(self.condition)))

    def holds(self, value_of: Callable[[str], Any]) -> bool:
        return _holds(self.condition, value_of)

    def select(self, columns: Mapping[str, Column]) -> NDArray[np.bool_]:
        """For columns of numbers, in which NaN is missing, and lists of other values."""
        return _selected(self.condition, columns)

    def program(self) -> list[Jump]:
        """For compiled code, which begins with the last item."""
        program: list[Jump] = []
        _compile(self.condition, HOLDS, FAILS, program)
        return program


def _compile(condition: Condition, if_true: int, if_false: int, program: list[Jump]) -> int:
    """From the end backwards, so that each test knows where to go on. Returns the number of the first."""
    if isinstance(condition, Not):
        return _compile(condition.part, if_false, if_true, program)
    if isinstance(condition, Comparison):
        program.append((condition, if_true, if_false))
        return len(program) - 1
    for part in reversed(condition.parts):
        first = _compile(part, if_true, if_false, program)
        if_true, if_false = (first, if_false) if condition.needs_all else (if_true, first)
    return first


def _comparisons(condition: Condition) -> Iterator[Comparison]:
    if isinstance(condition, Comparison):
        yield condition
    else:
        for part in (condition.part,) if isinstance(condition, Not) else condition.parts:
            yield from _comparisons(part)


def _holds(condition: Condition, value_of: Callable[[str], Any]) -> bool:
    if isinstance(condition, Not):
        return not _holds(condition.part, value_of)
    if isinstance(condition, Junction):
        return (all if condition.needs_all else any)(_holds(part, value_of) for part in condition.parts)
    name, sign, wanted = condition
    found = value_of(name)
    if sign == "!=":
        return not _holds(Comparison(name, "==", wanted), value_of)
    if isinstance(found, list):
        return any(_holds(condition, {name: item}.get) for item in found)
    if wanted is None or found is None:
        return wanted is found
    if isinstance(wanted, bool):
        found = {"true": True, "false": False, "1": True, "0": False}.get(str(found).lower())
    elif isinstance(wanted, str):
        found = str(found) if type(found) in (str, int) else None
    else:
        found = _exact_number(found)
        if isinstance(found, float):  # it has no further digits to compare
            wanted = float(wanted)
    return found is not None and bool(_FUNCTIONS[sign](found, wanted))


def _exact_number(value: object) -> float | Decimal | None:
    """A float, unless that would round an integer."""
    value = str(value) if isinstance(value, Decimal) else value
    number = as_number(value)
    if number is None or not _ROUNDED_FROM <= abs(number) < math.inf:
        return number
    if isinstance(value, Integral):
        return Decimal(int(value))
    return Decimal(value) if isinstance(value, str) else number


def _selected(condition: Condition, columns: Mapping[str, Column]) -> NDArray[np.bool_]:
    if isinstance(condition, Not):
        return ~_selected(condition.part, columns)
    if isinstance(condition, Junction):
        join = np.logical_and if condition.needs_all else np.logical_or
        return reduce(join, (_selected(part, columns) for part in condition.parts))
    name, sign, value = condition
    if isinstance(column := columns[name], list):
        if_missing = _holds(condition, {name: None}.get)
        return np.array([_holds(condition, {name: each}.get) if each else if_missing for each in column], bool)
    value = float(value) if isinstance(value, Decimal) else value
    passes: NDArray[np.bool_] = np.isnan(column) == (sign == "==") if value is None else _FUNCTIONS[sign](column, value)
    return passes


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Kind] | None) -> None:
        self._text, self._names = text, names
        self._tokens = [
            _Token(
                found[kind].lower() if _is_mark_or_keyword(kind, found[kind]) else kind, found[kind], found.start(kind)
            )
            for found in _TOKEN.finditer(text)
            if (kind := found.lastgroup)
        ][::-1]

    def whole(self) -> Condition:
        condition = self._junction(False, 0)
        self._expect("end", "and, or, or the end")
        return condition

    def _junction(self, needs_all: bool, depth: int) -> Condition:
        parts: list[Condition] = []
        while not parts or self._takes("and" if needs_all else "or"):
            parts.append(self._term(depth) if needs_all else self._junction(True, depth))
        return parts[0] if len(parts) == 1 else Junction(needs_all, tuple(parts))

    def _term(self, depth: int) -> Condition:
        if depth > MAX_DEPTH:
            self._fail(self._tokens[-1], f"it nests deeper than {MAX_DEPTH} levels")
        if self._takes("not"):
            return Not(self._term(depth + 1))
        if self._takes("("):
            inner = self._junction(False, depth + 1)
            self._expect(")", "and, or, or a closing bracket")
            return inner
        token = self._expect("name", "a name")
        name = token.text.strip("`")
        if self._names is not None and (name := name.lower()) not in self._names:
            self._fail(token, f"{quoted(token.text)} is unknown. The names are {', '.join(self._names)}")
        return self._comparison(name, None if self._names is None else self._names[name])

    def _comparison(self, name: str, kind: Kind | None) -> Condition:
        if self._tokens[-1].kind in ("in", "not"):
            is_negated = self._takes("not")
            self._expect("in", "in")
            self._expect("(", "a list in brackets")
            parts = [Comparison(name, "==", self._value(name, kind))]
            while self._takes(","):
                parts.append(Comparison(name, "==", self._value(name, kind)))
            self._expect(")", "a comma or a closing bracket")
            return Not(Junction(False, tuple(parts))) if is_negated else Junction(False, tuple(parts))
        if kind in ("flag", None) and self._tokens[-1].kind in ("and", "or", ")", "end"):
            return Comparison(name, "==", True)
        token = self._expect("comparison", "a comparison, such as >= or ==")
        sign, value = _SPELLINGS.get(token.text, token.text), self._value(name, kind)
        if sign not in ("==", "!=") and (value is None or isinstance(value, bool)):
            self._fail(token, "true, false and null go only with == and !=")
        return Comparison(name, sign, value)

    def _value(self, name: str, kind: Kind | None) -> Value:
        token = self._tokens[-1]
        text = token.text[1:-1].replace(token.text[:1] * 2, token.text[:1])
        try:
            if self._takes("null"):
                return None
            if kind in ("flag", None) and (self._takes("true") or self._takes("false")):
                return _CONSTANTS[token.kind]
            if kind in ("text", "time", None) and self._takes("text"):
                return parse_time(text) if kind == "time" else text
            if kind == "text" and token.text.isdecimal() and self._takes("number"):  # 7 and "7" are one node
                return token.text
            if kind not in ("text", "flag") and token.kind == "number":
                number = _exact_number(token.text)
                if number is None and kind in ("duration", None):
                    number = parse_duration(token.text)
                if number is not None and math.isfinite(number) and self._takes("number"):
                    return parse_time(float(number)) if kind == "time" else number
        except ValueError as error:
            self._fail(token, str(error))
        self._expect("value", f"{_WANTED[kind] if kind else 'a number, or a text in quotes'} for {name[:60]}")
        raise AssertionError("no token is of that kind")

    def _takes(self, kind: str) -> bool:
        return self._tokens[-1].kind == kind and bool(self._tokens.pop())

    def _expect(self, kind: str, wanted: str) -> _Token:
        token = self._tokens[-1]
        if not self._takes(kind):
            if token.kind == "stranger" and token.text in "'\"`":
                self._fail(token, "this quote is never closed")
            self._fail(token, f"it needs {wanted}, not {quoted(token.text) if token.text else 'the end'}")
        return token

    def _fail(self, token: _Token, cause: str) -> NoReturn:
        before = self._text[max(token.place - 30, 0) : token.place].strip()
        place = f"character {token.place + 1}" + (f", after {quoted(before)}" if before else "")
        raise ValueError(f"at {place}: {cause}") from None


def _is_mark_or_keyword(kind: str, text: str) -> bool:
    return kind == "mark" or (kind == "name" and text.lower() in _KEYWORDS)
