"""The rules of alerts, and the records of those that fired."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.filters import COMPARISONS, Comparison, Filter, Kind
from tracker.lifecycle.moves import shown_time
from tracker.names import Names, natural_key
from tracker.profiles.columns import COLUMNS, as_profile
from tracker.quoting import quoted
from tracker.settings import LEVELS, checked_level

MAX_RULES = 30
_NAMES: dict[str, Kind] = COLUMNS | {"level": "text"}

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
        try:
            program = [_test(*jump) for jump in Filter.parse(found[2].strip(), _NAMES).program()]
        except ValueError as error:
            raise ValueError(f"in the filter of {quoted(found[1])}, {error}") from None
        return cls(found[1], f"{found[1]}: {found[2].strip()}", program)

    @property
    def needs_weights(self) -> bool:
        return any(list(_NAMES)[column] in ("weight", "conductance", "evidence") for column, *_ in self.program)

    @property
    def needs_watch_list(self) -> bool:
        return any(list(_NAMES)[column] == "watched" for column, *_ in self.program)

    def alert(self, graph: str, seq: int, clock: float, level: int, profile: list[float]) -> Alert:
        heading = {"seq": seq, "ts": shown_time(clock), "graph": graph, "alert": self.name, "level": LEVELS[level]}
        return heading | as_profile(profile)


def drawing(names: Names, ends: NDArray[np.int32]) -> Alert:
    """The members in order, and each link as the places of its ends among them."""
    members = sorted(names, key=natural_key)
    place_of = {name: place for place, name in enumerate(members)}
    links = np.sort(np.array([place_of[name] for name in names])[ends].reshape(-1, 2))
    return {"links": sorted(links.tolist()), "members": members}


def parse_rules(texts: Iterable[str]) -> tuple[Rule, ...]:
    rules = tuple(map(Rule.parse, texts))
    names = [rule.name for rule in rules]
    if len(rules) > MAX_RULES:
        raise ValueError(f"there are {len(rules)} rules, over the limit of {MAX_RULES}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two rules are named {quoted(twice[0])}")
    return rules


def _test(comparison: Comparison, if_true: int, if_false: int) -> Test:
    name, operator, value = comparison
    if name == "level":
        value = LEVELS.index(checked_level(value))
    number = math.nan if value is None else float(value)
    return list(_NAMES).index(name), COMPARISONS.index(operator), number, if_true, if_false
