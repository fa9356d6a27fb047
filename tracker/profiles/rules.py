"""The rules of alerts, and the records of those that fired."""

import hashlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.filters import COMPARISONS, Comparison, Filter, Jump
from tracker.lifecycle.moves import shown_time
from tracker.names import Names, natural_key
from tracker.profiles.columns import Profile, columns_with
from tracker.quoting import quoted
from tracker.settings import LEVELS, checked_level

MAX_RULES = 30
_LEVEL_COLUMN = -1

Alert = dict[str, Any]
# A column, a comparison, a value, and the tests to go on with if it is true and if it is false.
Test = tuple[int, int, float, int, int]


@dataclass(frozen=True)
class Rule:
    name: str
    text: str
    jumps: Sequence[Jump] = field(compare=False, repr=False)

    @classmethod
    def parse(cls, text: str, kinds: Sequence[str] = ()) -> "Rule":
        """From ``NAME: FILTER``. Raises ValueError with a message for the user."""
        found = re.fullmatch(r"\s*(\w[\w .-]{0,63}?)\s*:(.*)", text, re.DOTALL)
        if not found:
            raise ValueError(f"{quoted(text)} is no rule: write a name and a filter, as in 'ring: tightness >= 2'")
        try:
            jumps = Filter.parse(found[2].strip(), columns_with(kinds) | {"level": "text"}).program()
            rule = cls(found[1], f"{found[1]}: {found[2].strip()}", jumps)
            rule.program(kinds)  # which checks the levels
        except ValueError as error:
            raise ValueError(f"in the filter of {quoted(found[1])}, {error}") from None
        return rule

    def program(self, kinds: Sequence[str]) -> list[Test]:
        return [_test(list(columns_with(kinds)), *jump) for jump in self.jumps]

    @property
    def needs_weights(self) -> bool:
        return any(test.name in ("weight", "conductance", "evidence") for test, *_ in self.jumps)

    @property
    def needs_watch_list(self) -> bool:
        return any(test.name == "watched" for test, *_ in self.jumps)

    def alert(self, graph: str, seq: int, clock: float, level: int, profile: Profile, members_hash: int) -> Alert:
        heading = {"seq": seq, "ts": shown_time(clock), "graph": graph, "alert": self.name, "level": LEVELS[level]}
        key = hashlib.blake2b(f"{self.name}:{members_hash}".encode(), digest_size=8).hexdigest()
        return heading | {"key": key} | profile


def drawing(names: Names, ends: NDArray[np.int32], weights: list[float]) -> Alert:
    """The members in order, each link as the places of its ends among them, and the links' weights."""
    members = sorted(names, key=natural_key)
    place_of = {name: place for place, name in enumerate(members)}
    pairs = np.sort(np.array([place_of[name] for name in names])[ends].reshape(-1, 2))
    links = sorted(zip(pairs.tolist(), weights, strict=True))
    return {"links": [pair for pair, _ in links], "weights": [weight for _, weight in links], "members": members}


def parse_rules(texts: Iterable[str], kinds: Sequence[str] = ()) -> tuple[Rule, ...]:
    rules = tuple(Rule.parse(text, kinds) for text in texts)
    names = [rule.name for rule in rules]
    if len(rules) > MAX_RULES:
        raise ValueError(f"there are {len(rules)} rules, over the limit of {MAX_RULES}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two rules are named {quoted(twice[0])}")
    return rules


def _test(columns: list[str], comparison: Comparison, if_true: int, if_false: int) -> Test:
    name, operator, value = comparison
    if name == "level":
        value = LEVELS.index(checked_level(value))
    number = math.nan if value is None else float(value)
    column = _LEVEL_COLUMN if name == "level" else columns.index(name)
    return column, COMPARISONS.index(operator), number, if_true, if_false
