"""A stream of contacts within groups that change as a script says, with a record of what was planted."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, MutableSequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tracker.events.model import EventBatch, Op
from tracker.names import Names

ChangeType = Literal["birth", "merge", "split", "death"]
# Fine enough that a gradual change has many steps.
_TICKS_PER_WINDOW = 50
_SMALLEST_GROUP = 5

Groups = dict[int, tuple[int, ...]]


@dataclass(frozen=True)
class Step:
    """A change to plant, ``at`` seconds into the stream. It is sudden unless it has a ``duration``.

    In a gradual change all members shift their contacts together, or, with ``by_member``, one after another.
    """

    type: ChangeType
    at: float
    duration: float = 0.0
    by_member: bool = False


@dataclass(frozen=True)
class PlantedChange:
    """Contacts shift from ``start`` to ``end``; the last old one leaves the window at ``settled``.

    ``before`` and ``after`` give the members of the groups concerned, by group number.
    """

    type: ChangeType
    start: float
    end: float
    settled: float
    before: dict[int, frozenset[str]]
    after: dict[int, frozenset[str]]


@dataclass(frozen=True)
class Society:
    """The groups at the start, and how their members behave.

    ``contacts`` is the number of events that a member starts in each of its groups during one ``window``.
    ``overlap`` is the share of a new group that is drawn from other groups. ``noise`` is the share of
    events that go to anyone at all, and ``corrections`` the share that are deletes and reweights.
    ``head_start`` windows' worth of extra contacts come at the very beginning.
    """

    groups: int = 12
    sizes: tuple[int, int] = (16, 28)
    window: float = 600.0
    contacts: float = 12.0
    overlap: float = 0.05
    noise: float = 0.05
    corrections: float = 0.0
    head_start: float = 0.0
    start: float = 1577836800.0  # 2020-01-01


@dataclass(frozen=True)
class _Transition:
    step: Step
    before: Groups
    after: Groups

    def circles(self, now: float) -> list[tuple[tuple[int, ...], float]]:
        """Who meets whom just now, and how actively."""
        done = (now - self.step.at) / self.step.duration
        old, new = list(self.before.values()), list(self.after.values())
        if not self.step.by_member:
            return [(group, 1 - done) for group in old] + [(group, done) for group in new]
        # A merge is a split backwards, and a birth a death backwards.
        whole, parts, gone = (old, new, done) if self.step.type in ("split", "death") else (new, old, 1 - done)
        leaving = parts[1] if parts else whole[0]
        left = leaving[: round(gone * len(leaving))]
        lost = set(left).difference(parts[0] if parts else ())
        rest = tuple(member for member in whole[0] if member not in lost)
        return [(rest, 1.0), (left, 1.0)] if parts else [(rest, 1.0)]


class PlantedStream:
    """``script`` is in order of time, and may be endless or empty. A group takes part in one change at a time.

    ``truth`` gains each change as it begins, and ``groups()`` gives the groups once those have ended.
    """

    def __init__(
        self,
        script: Iterable[Step] = (),
        society: Society | None = None,
        *,
        seed: int = 0,
        name_of: Callable[[int], str] = str,
        truth: MutableSequence[PlantedChange] | None = None,
    ) -> None:
        self.society = society or Society()
        self.truth = [] if truth is None else truth
        self._script = iter(script)
        self._next_step = next(self._script, None)
        self._name_of = name_of
        self._random = np.random.default_rng(seed)
        self._groups: Groups = {}
        self._busy_until: dict[int, float] = {}
        self._transitions: list[_Transition] = []
        self._nodes_made = self._groups_made = self._ticks = 0
        for _ in range(self.society.groups):
            self._groups[self._group_number()] = self._new_members(list(self._groups))

    def groups(self) -> dict[int, frozenset[str]]:
        return self._named(self._groups)

    def batches(self, seconds: float = math.inf) -> Iterator[EventBatch]:
        """Goes on until the stream is ``seconds`` old. A later call continues from there."""
        tick = self.society.window / _TICKS_PER_WINDOW
        while (now := self._ticks * tick) < seconds:
            while self._next_step is not None and self._next_step.at <= now:
                self._begin(self._next_step, now)
                self._next_step = next(self._script, None)
            windows = 1 / _TICKS_PER_WINDOW + (0 if self._ticks else self.society.head_start)
            self._ticks += 1
            yield self._contacts(self._circles(now), now, tick, windows)

    def _begin(self, step: Step, now: float) -> None:
        self._busy_until = {number: end for number, end in self._busy_until.items() if end > now}
        free = sorted(self._groups.keys() - self._busy_until.keys(), key=lambda n: (len(self._groups[n]), n))
        before, after = self._plan(step, free)
        for number in before:
            del self._groups[number]
        self._groups |= after
        end = step.at + step.duration
        settled = max(end, now) + self.society.window
        self._busy_until |= dict.fromkeys(after, settled)
        self._transitions.append(_Transition(step, before, after))
        origin = self.society.start
        times = origin + step.at, origin + end, origin + settled
        self.truth.append(PlantedChange(step.type, *times, self._named(before), self._named(after)))

    def _plan(self, step: Step, free: list[int]) -> tuple[Groups, Groups]:
        """The smallest groups merge and the largest splits, which keeps the sizes steady for ever."""
        groups = self._groups
        if step.type == "birth":
            return {}, {self._group_number(): self._new_members(free)}
        if step.type == "death" and free:
            number = free[self._random.integers(len(free))]
            return {number: groups[number]}, {}
        if step.type == "merge" and len(free) >= 2:
            small, large = free[:2]
            united = tuple(dict.fromkeys(groups[large] + groups[small]))
            return {large: groups[large], small: groups[small]}, {large: united}
        if step.type == "split" and free and len(groups[free[-1]]) >= 2 * _SMALLEST_GROUP:
            number = free[-1]
            members = tuple(self._random.permutation(groups[number]).tolist())
            half = len(members) // 2
            return {number: groups[number]}, {number: members[half:], self._group_number(): members[:half]}
        raise ValueError(f"no group is free for the {step.type} at {step.at:g} s: start with more or larger ones")

    def _group_number(self) -> int:
        self._groups_made += 1
        return self._groups_made - 1

    def _new_members(self, lenders: list[int]) -> tuple[int, ...]:
        size = int(self._random.integers(*self.society.sizes, endpoint=True))
        memberships = Counter(member for group in self._groups.values() for member in group)
        single = [member for number in lenders for member in self._groups[number] if memberships[member] == 1]
        shared = self._random.permutation(single)[: self._random.binomial(size, self.society.overlap)].tolist()
        fresh = range(self._nodes_made, self._nodes_made + size - len(shared))
        self._nodes_made = fresh.stop
        return (*fresh, *shared)

    def _circles(self, now: float) -> list[tuple[tuple[int, ...], float]]:
        self._transitions = [t for t in self._transitions if now < t.step.at + t.step.duration]
        changing = {number for transition in self._transitions for number in transition.after}
        circles = [(group, 1.0) for number, group in self._groups.items() if number not in changing]
        circles += [circle for transition in self._transitions for circle in transition.circles(now)]
        return [(members, activity) for members, activity in circles if len(members) > 1]

    def _contacts(
        self, circles: list[tuple[tuple[int, ...], float]], now: float, tick: float, windows: float
    ) -> EventBatch:
        if not circles:
            return EventBatch.of([])
        random, society = self._random, self.society
        members = np.concatenate([members for members, _ in circles])
        sizes = np.array([len(members) for members, _ in circles])
        expected = sizes * np.array([activity for _, activity in circles]) * society.contacts * windows
        circle = random.permutation(np.repeat(np.arange(len(circles)), random.poisson(expected)))
        count = len(circle)
        first, size = (np.cumsum(sizes) - sizes)[circle], sizes[circle]
        seat = random.integers(size)
        src = members[first + seat]
        dst = members[first + (seat + random.integers(1, size)) % size]
        stranger = members[random.integers(len(members), size=count)]
        dst = np.where((random.random(count) < society.noise) & (stranger != src), stranger, dst)
        corrected = random.random(count) < society.corrections
        op = np.where(corrected, random.choice([Op.REWEIGHT, Op.DELETE], count), Op.ADD).astype(np.uint8)
        weight = np.where(op == Op.REWEIGHT, random.integers(1, 4, count), 1.0)
        ts = np.round(society.start + now + tick * np.sort(random.random(count)), 3)
        used, ends = np.unique(np.concatenate([src, dst]), return_inverse=True)
        src, dst = np.split(ends.astype(np.int32), 2)
        return EventBatch(op, src, dst, weight, ts, Names.of(map(self._name_of, used.tolist())))

    def _named(self, groups: Groups) -> dict[int, frozenset[str]]:
        return {number: frozenset(map(self._name_of, members)) for number, members in groups.items()}
