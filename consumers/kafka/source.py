"""Every partition of one topic or several, as the stream of one graph.

A position has the first topic's part at its top, and the others' under ``more_topics``.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from consumers.kafka.merging import Backlog, Cut, Lane, safe_cuts, take_merged
from consumers.kafka.reader import Subscription
from consumers.kafka.topic_backlogs import TopicBacklogs, cuts_in
from consumers.sources import ONLY_SHARD, Delivery, Message, Partition, Position, Source
from tracker.lifecycle.changes import DEFAULT_GRAPH

log = logging.getLogger(__name__)

# Each topic has a consumer, and a quiet one must not keep the others waiting.
_TURN_SECONDS = 0.005
_OF_A_TOPIC = ("topic", "topic_id", "cluster_id", "epochs", "offsets")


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
    ) -> None:
        self._position = position or {}
        self._earlier = deque(earlier_cuts)
        self._step = self._position.get("step", 0)
        self._stop_at_end = stop_at_end
        saved, self._resting = _matched([each.topic for each in subscriptions], self._position)
        self._topics = {
            each.topic: TopicBacklogs(each, saved.get(each.topic), state_dir, lag_group) for each in subscriptions
        }

    def poll(self, timeout: float) -> list[Message] | None:
        cuts = self._next_cuts() if self._earlier and self._is_sound() else None
        if cuts is None:
            needed = _by_topic(self._earlier[0]) if self._earlier else {}
            for name, topic in self._topics.items():
                topic.needed = cuts_in(needed.get(name))
                topic.poll(timeout if len(self._topics) == 1 else _TURN_SECONDS)
            if not self._is_sound():
                return []
            cuts = self._next_cuts()
        if cuts is not None:
            return [self._deliver(cuts)]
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
        return {(name, n): backlog for name, topic in self._topics.items() for n, backlog in topic.backlogs.items()}

    def _behind(self) -> list[Lane]:
        return [(name, number) for name, topic in self._topics.items() for number in topic.behind()]

    def _next_cuts(self) -> dict[Lane, Cut] | None:
        backlogs = self._backlogs()
        while self._earlier and not self._can_come_again(self._earlier[0]):
            self._step = self._earlier.popleft()["step"]  # its step stays taken, as the journal has it
        if self._earlier:
            parts = _by_topic(self._earlier[0])
            cuts = {(name, n): cut for name in self._topics for n, cut in cuts_in(parts.get(name)).items()}
            if not all(backlogs[lane].reaches(cut) for lane, cut in cuts.items()):
                return None
            self._earlier.popleft()
            return cuts
        cuts = safe_cuts(backlogs, self._behind())
        is_news = any(
            topic.has_news({number: cuts[name, number] for number in topic.backlogs})
            for name, topic in self._topics.items()
        )
        return cuts if is_news else None

    def _can_come_again(self, position: Position) -> bool:
        for name, part in _by_topic(position).items():
            if part.get("is_resting"):
                continue
            topic = self._topics.get(name)
            if not topic or not topic.state or topic.was_rewritten or not topic.is_in_topic(part, topic.state):
                return False
            if any(cut.offset > topic.state.ends.get(number, -1) for number, cut in cuts_in(part).items()):
                return False
        return True

    def _deliver(self, cuts: dict[Lane, Cut]) -> Delivery:
        batch, rejected, tombstones = take_merged(self._backlogs(), cuts)
        if len(self._topics) > 1:
            rejected = [replace(each, origin=f"{each.topic}, {each.origin}") for each in rejected]
        self._step += 1
        first, *more = [topic.advance_position() for topic in self._topics.values()] + self._resting
        # Such as the files that a state has been seeded from.
        kept = {key: value for key, value in self._position.items() if key != "more_topics"}
        self._position = kept | first | {"step": self._step} | ({"more_topics": more} if more else {})
        return Delivery(
            {DEFAULT_GRAPH: batch}, rejected, {DEFAULT_GRAPH: tombstones}, self._position, interleaved=len(cuts) > 1
        )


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
