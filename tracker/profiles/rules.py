"""The rules of alerts, and the records of those that fired."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tracker.filters import COMPARISONS, Comparison, Condition, Filter, Kind, Not
from tracker.lifecycle.moves import shown_time
from tracker.names import Names, natural_key
from tracker.profiles.columns import COLUMNS, as_profile
from tracker.quoting import quoted
from tracker.settings import LEVELS, checked_level

MAX_RULES = 30
_NAMES: dict[str, Kind] = COLUMNS | {"level": "text"}
_HOLDS, _FAILS = -1, -2

Alert = dict[str, Any]
# A column, a comparison, a value, and the tests to go on with if it is true and if it is false.
Test = tuple[int, int, float, int, int]


@dataclass(frozen=True)
class Rule:
    name: str
    text: str
    program: Sequence[Test] = field(compare=False, repr=False)

    @classmethod
    def parse(cls, text: str) -> "Rule":
        """From ``NAME: FILTER``. Raises ValueError with a message for the user."""
        found = re.fullmatch(r"\s*(\w[\w .-]{0,63}?)\s*:(.*)", text, re.DOTALL)
        if not found:
            raise ValueError(f"{quoted(text)} is no rule: write a name and a filter, as in 'ring: tightness >= 2'")
        program: list[Test] = []
        try:
            _compile(Filter.parse(found[2].strip(), _NAMES).condition, _HOLDS, _FAILS, program)
        except ValueError as error:
            raise ValueError(f"in the filter of {quoted(found[1])}, {error}") from None
        return cls(found[1], f"{found[1]}: {found[2].strip()}", program)

    @property
    def needs_weights(self) -> bool:
        return any(list(_NAMES)[column] in ("weight", "conductance") for column, *_ in self.program)

    @property
    def needs_watch_list(self) -> bool:
        return any(list(_NAMES)[column] == "watched" for column, *_ in self.program)

    def alert(self, graph: str, seq: int, clock: float, level: int, profile: list[float], members: Names) -> Alert:
        heading = {"seq": seq, "ts": shown_time(clock), "graph": graph, "alert": self.name, "level": LEVELS[level]}
        return heading | as_profile(profile) | {"members": sorted(members, key=natural_key)}


def parse_rules(texts: Iterable[str]) -> tuple[Rule, ...]:
    rules = tuple(map(Rule.parse, texts))
    names = [rule.name for rule in rules]
    if len(rules) > MAX_RULES:
        raise ValueError(f"there are {len(rules)} rules, over the limit of {MAX_RULES}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two rules are named {quoted(twice[0])}")
    return rules


def _compile(condition: Condition, if_true: int, if_false: int, program: list[Test]) -> int:
    """From the end backwards, so that each test knows where to go on. Returns the number of the first."""
    if isinstance(condition, Not):
        return _compile(condition.part, if_false, if_true, program)
    if isinstance(condition, Comparison):
        name, operator, value = condition
        if name == "level":
            value = LEVELS.index(checked_level(value))
        number = math.nan if value is None else float(value)
        program.append((list(_NAMES).index(name), COMPARISONS.index(operator), number, if_true, if_false))
        return len(program) - 1
    for part in reversed(condition.parts):
        first = _compile(part, if_true, if_false, program)
        if_true, if_false = (first, if_false) if condition.needs_all else (if_true, first)
    return first
