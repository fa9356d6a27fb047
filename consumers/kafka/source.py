"""Every partition of one topic or several, as the stream of one graph.

A position has the first topic's part at its top, and the others' under ``more_topics``.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from consumers.kafka.backlog import Backlog, Cut
from consumers.kafka.reader import Subscription
from consumers.kafka.topic_backlogs import TopicBacklogs, cuts_in
from consumers.sources import ONLY_SHARD, Delivery, Message, Origins, Partition, Position, Source
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.timing import merging

log = logging.getLogger(__name__)

# Each topic has a consumer, and a quiet one must not keep the others waiting.
_TURN_SECONDS = 0.005
_OF_A_TOPIC = ("topic", "topic_id", "cluster_id", "epochs", "offsets", "seen", "behind", "clocks", "is_new")

# A topic and one of its partitions.
Lane = tuple[str, int]


class _Step(NamedTuple):
    """Where a delivery ends. Its order follows from how far each partition was ``seen``, and which had more."""

    cuts: dict[Lane, Cut]
    seen: dict[Lane, Cut]
    behind: list[Lane]
    merge: merging.Merge | None  # one partition needs none


class KafkaSource(Source):
    """``earlier_cuts`` are the positions of deliveries made before a crash, which are made again."""

    def __init__(
        self,
        subscriptions: Sequence[Subscription],
        position: Position | None = None,
        earlier_cuts: Iterable[Position] = (),
        *,
        state_dir: Path | None = None,
        lag_group: str | None = None,
        stop_at_end: bool = False,
        window: float | None = None,
    ) -> None:
        self._position = position or {}
        self._earlier = deque(earlier_cuts)
        self._step = self._position.get("step", 0)
        self._stop_at_end, self._window = stop_at_end, window
        saved, self._resting = _matched([each.topic for each in subscriptions], self._position)
        self._topics = {
            each.topic: TopicBacklogs(each, saved.get(each.topic), state_dir, lag_group, window)
            for each in subscriptions
        }
        self._set_loading(subscriptions[0].is_at_once and "topic" not in self._position)

    def poll(self, timeout: float) -> list[Message] | None:
        step = self._next_step() if self._earlier and self._is_sound() else None
        if step is None:
            needed = _by_topic(self._earlier[0]) if self._earlier else {}
            for name, topic in self._topics.items():
                topic.needed = _seen_in(needed.get(name))
                topic.poll(timeout if len(self._topics) == 1 else _TURN_SECONDS)
            if not self._is_sound():
                return []
            step = self._next_step()
        if step is not None:
            return [self._deliver(step)]
        if not self._stop_at_end or self._behind():
            return []
        for name in self._topics:
            if held := sum(self._topics[name].held_back(ONLY_SHARD).values()):
                log.warning("An open transaction holds back %d record(s) of %s, which are not read.", held, name)
        return None

    def problem(self) -> str | None:
        return next(filter(None, (topic.problem() for topic in self._topics.values())), None)

    def lag(self, shard: int, position: Position | None) -> Mapping[Partition, int] | None:
        parts = _by_topic(position)
        return self._of_all(lambda topic: topic.lag(shard, parts.get(topic.topic)))

    def held_back(self, shard: int) -> Mapping[Partition, int]:
        return self._of_all(lambda topic: topic.held_back(shard)) or {}

    def commit(self, position: Position) -> None:
        for name, part in _by_topic(position).items():
            if name in self._topics:
                self._topics[name].commit(part)

    def close(self) -> None:
        for topic in self._topics.values():
            topic.close()

    def _of_all(
        self, counts_of: Callable[[TopicBacklogs], Mapping[Partition, int] | None]
    ) -> dict[Partition, int] | None:
        found: dict[Partition, int] = {}
        for name, topic in self._topics.items():
            if (counts := counts_of(topic)) is None:
                return None
            found |= {f"{name}-{each}" if len(self._topics) > 1 else each: count for each, count in counts.items()}
        return found

    def _is_sound(self) -> bool:
        """While one topic cannot be read all wait, or its events would be late."""
        return all(topic.state for topic in self._topics.values())

    def _backlogs(self) -> dict[Lane, Backlog]:
        found = {(name, n): each for name, topic in self._topics.items() for n, each in topic.backlogs.items()}
        return dict(sorted(found.items()))

    def _behind(self) -> list[Lane]:
        return [(name, number) for name, topic in self._topics.items() for number in topic.behind()]

    def _next_step(self) -> _Step | None:
        backlogs = self._backlogs()
        while self._earlier and not self._can_come_again(self._earlier[0]):
            self._step = self._earlier.popleft()["step"]  # its step stays taken, as the journal has it
        if self._earlier:
            return self._step_again()
        seen = {(name, number): self._topics[name].seen(number) for name, number in backlogs}
        behind = self._behind()
        merge = self._merge(seen, behind)
        counts = dict(zip(seen, merge.safe_counts(), strict=True)) if merge else {}
        cuts = seen | {lane: min(backlogs[lane].cut_after(count), seen[lane]) for lane, count in counts.items()}
        is_news = any(
            topic.has_news({number: cuts[name, number] for number in topic.backlogs})
            for name, topic in self._topics.items()
        )
        return _Step(cuts, seen, behind, merge) if is_news else None

    def _step_again(self) -> _Step | None:
        backlogs, parts = self._backlogs(), _by_topic(self._earlier[0])
        parts = {name: part for name, part in parts.items() if not part.get("is_resting")}
        cuts = {(name, n): cut for name, part in parts.items() for n, cut in cuts_in(part).items()}
        seen = {(name, n): cut for name, part in parts.items() for n, cut in _seen_in(part).items()}
        if not all(backlogs[lane].reaches(cut) for lane, cut in seen.items()):
            return None
        self._earlier.popleft()
        behind = [(name, number) for name, part in parts.items() for number in part.get("behind", ())]
        seen = dict(sorted(seen.items()))
        return _Step(cuts, seen, behind, self._merge(seen, behind))

    def _merge(self, seen: Mapping[Lane, Cut], behind: Sequence[Lane]) -> merging.Merge | None:
        if len(seen) < 2:
            return None
        backlogs, partitions = self._backlogs(), []
        for lane, cut in seen.items():
            backlog = backlogs[lane]
            batch = backlog.batch[: backlog.count_before(cut)]
            partitions.append(merging.Partition(batch, backlog.clock, lane in behind, backlog.is_full()))
        return merging.Merge(partitions, self._window)

    def _can_come_again(self, position: Position) -> bool:
        for name, part in _by_topic(position).items():
            if part.get("is_resting"):
                continue
            topic = self._topics.get(name)
            if not topic or not topic.state or topic.was_rewritten or not topic.is_in_topic(part, topic.state):
                return False
            if any(cut.offset > topic.state.ends.get(number, -1) for number, cut in _seen_in(part).items()):
                return False
        return True

    def _deliver(self, step: _Step) -> Delivery:
        backlogs, lanes = self._backlogs(), list(step.seen)
        taken = [backlogs[lane].take(step.cuts[lane]) for lane in lanes]
        counts = [len(each.batch) for each in taken]
        places, offsets = np.repeat(np.arange(len(lanes)), counts), np.concatenate([each.offsets for each in taken])
        if step.merge:
            batch, order, clocks = step.merge.take(counts)
            places, offsets = places[order], offsets[order]
            for lane, clock in zip(lanes, clocks, strict=True):
                backlogs[lane].clock = clock
        else:
            batch = taken[0].batch
        rejected = [event for each in taken for event in each.rejected]
        if len(self._topics) > 1:
            rejected = [replace(each, origin=f"{each.topic}, {each.origin}") for each in rejected]
        was_loading = self._is_loading
        self._set_loading(was_loading and not all(topic.is_loaded() for topic in self._topics.values()))
        return Delivery(
            {DEFAULT_GRAPH: batch},
            rejected,
            {DEFAULT_GRAPH: sum(each.tombstones for each in taken)},
            self._advance_position(step),
            interleaved=step.merge is not None,
            origins={DEFAULT_GRAPH: Origins(lanes, places, offsets)},
            is_at_once=was_loading,
            ends_batch=was_loading and not self._is_loading,
        )

    def _set_loading(self, is_loading: bool) -> None:
        self._is_loading = is_loading
        for topic in self._topics.values():
            topic.is_loading = is_loading

    def _advance_position(self, step: _Step) -> Position:
        self._step += 1
        first, *more = [
            topic.advance_position()
            | {"seen": {str(number): list(cut) for (own, number), cut in step.seen.items() if own == name}}
            | {"behind": [number for own, number in step.behind if own == name]}
            for name, topic in self._topics.items()
        ] + self._resting
        # Such as the files that a state has been seeded from.
        kept = {key: value for key, value in self._position.items() if key != "more_topics"}
        self._position = kept | first | {"step": self._step} | ({"more_topics": more} if more else {})
        return self._position


def _seen_in(part: Position | None) -> dict[int, Cut]:
    return cuts_in(part, "seen") or cuts_in(part)


def _by_topic(position: Position | None) -> dict[str, Position]:
    if not position or "topic" not in position:
        return {}
    first = {key: position[key] for key in _OF_A_TOPIC if key in position}
    return {part["topic"]: part for part in (first, *position.get("more_topics", ()))}


def _matched(names: Sequence[str], position: Position) -> tuple[dict[str, Position], list[Position]]:
    """Where each topic goes on, and the saved ones that are not read. A new one in place of another is a move."""
    saved = _by_topic(position)
    found = {name: saved.pop(name) for name in names if name in saved}
    left_out = [name for name, part in saved.items() if not part.get("is_resting")]
    for name in [name for name in names if name not in found]:
        if left_out:
            found[name] = saved.pop(left_out.pop(0))
        elif "topic" in position:
            log.warning("%s is new to this state. Its events from before the window count as late.", name)
    for name in left_out:
        log.warning("%s is no longer read. Its edges stay, and so does its place, should it come back.", name)
    return found, [part | {"is_resting": True} for part in saved.values()]
