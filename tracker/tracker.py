"""The library's front door."""

import os
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any

import msgspec

from tracker.events.checks import checked_event, checked_id, event_from_mapping
from tracker.events.model import Event, EventError, Op
from tracker.events.times import parse_duration
from tracker.fork_safe_lock import ForkSafeLock
from tracker.graph.cover import Community
from tracker.graph.snapshot import Snapshot
from tracker.graph.view import View
from tracker.lifecycle.changes import Change
from tracker.live import LiveGraph
from tracker.quoting import quoted
from tracker.settings import Settings
from tracker.storage.state_file import State, StateError, read_state, write_state

NodeId = str | int
Time = float | str | datetime | date
Duration = str | float | timedelta

KEPT_CHANGES = 100_000


class Tracker:
    """Keeps the overlapping communities of a changing, weighted, undirected graph current.

    >>> tracker = Tracker()
    >>> tracker.apply([("a", "b"), ("b", "c"), ("a", "c"), ("x", "y")])
    >>> [community.members for community in tracker.communities()]
    [('a', 'b', 'c'), ('x', 'y')]

    ``window`` is how long an event's weight stays, and ``half_life`` the time in which it fades to half. Both are
    event time: seconds, a timedelta or text such as "90d". More ``cohesion`` gives more and tighter communities;
    more ``overlap`` lets fewer nodes into several. ``weights`` ("auto", "linear", "sqrt", "log" or "none") says how
    heavy edges are damped. A community is reported as born once it has ``min_size`` members.

    The result depends on the events and their order alone. Threads may share a tracker, and a copy or a
    pickle of one goes on by itself.
    """

    def __init__(
        self,
        *,
        window: Duration | None = None,
        half_life: Duration | None = None,
        cohesion: float = Settings.cohesion,
        overlap: float = Settings.overlap,
        weights: str = Settings.weights,
        min_size: int = Settings.min_size,
    ) -> None:
        window, half_life = (None if span is None else parse_duration(span) for span in (window, half_life))
        self._begin(LiveGraph(Settings(window, cohesion, overlap, weights, min_size, half_life)), [])

    def _begin(self, graph: LiveGraph, changes: list[Change]) -> None:
        self._graph = graph
        self._changes = deque(changes, KEPT_CHANGES)
        self._lock = ForkSafeLock()
        self._last_view: View | None = None

    def add(self, src: NodeId, dst: NodeId, weight: float = 1, ts: Time | None = None) -> None:
        """Create the edge, or add to its weight. Without ``ts``, an event has the latest time seen."""
        self._apply_one(checked_event(Op.ADD, src, dst, weight, ts))

    def reweight(self, src: NodeId, dst: NodeId, weight: float, ts: Time | None = None) -> None:
        """Set the edge's weight, creating the edge if need be. A weight of 0 deletes it."""
        self._apply_one(checked_event(Op.REWEIGHT, src, dst, weight, ts))

    def delete(self, src: NodeId, dst: NodeId, ts: Time | None = None) -> None:
        """Remove the edge, if it is there."""
        self._apply_one(checked_event(Op.DELETE, src, dst, ts=ts))

    def delete_node(self, node: NodeId, ts: Time | None = None) -> None:
        """Remove the node and its edges, if it is there."""
        self._apply_one(checked_event(Op.DELETE_NODE, node, ts=ts))

    def apply(self, events: Iterable[Mapping[str, Any] | Sequence[Any]]) -> None:
        """Apply mappings with the keys of the JSON format, or tuples ``(src, dst[, weight[, ts]])`` to add.

        At a bad event this raises an ``EventError`` with its index; the events before it stay applied.
        """
        if isinstance(events, Mapping | str | bytes):
            raise TypeError(f"apply takes a list or other iterable of events, not {quoted(events)}")
        for index, fields in enumerate(events):
            try:
                event = _event(fields)
            except EventError as error:
                raise EventError(error.reason, f"event {index}: {error}") from None
            self._apply_one(event)

    def communities(self) -> list[Community[str]]:
        """Every community, by ascending id."""
        view = self._view()
        return list(view.cover.named(view.snapshot.names))

    def communities_of(self, node: NodeId) -> list[int]:
        """The id of the node's home, then those of its other communities. Empty for an unknown node."""
        name = checked_id(node, "node")
        with self._lock:
            return self._graph.communities_of(name)

    def changes(self, after: int = 0) -> list[Change]:
        """The changes whose ``seq`` is above ``after``, oldest first. The last 100,000 are kept."""
        with self._lock:
            newer = list(takewhile(lambda change: change["seq"] > after, reversed(self._changes)))
        return [{**change, "others": list(change["others"])} for change in reversed(newer)]

    def edges(self) -> list[tuple[str, str, float]]:
        """Each edge once, with its total weight, in no particular order."""
        with self._lock:
            return self._graph.edges()

    def snapshot(self) -> Snapshot:
        """An immutable copy of the graph, for ``detect``."""
        return self._view().snapshot

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state. The file is replaced all at once or not at all."""
        write_state(Path(path), self.__getstate__())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Tracker":
        """Open a saved tracker, or a checkpoint of the service. Raises ``StateError`` if it is not sound."""
        tracker = cls()
        state = read_state(Path(path))
        try:
            tracker.__setstate__(state)
        except (StateError, msgspec.ValidationError) as error:
            raise StateError(f"{path}: {error}") from None
        return tracker

    def __getstate__(self) -> State:
        with self._lock:
            state, changes = self._graph.state(), list(self._changes)
        return State({**state.sections, "changes": changes}, state.arrays)

    def __setstate__(self, state: State) -> None:
        self._begin(LiveGraph.from_state(state), msgspec.convert(state.sections.get("changes", []), list[Change]))

    def __repr__(self) -> str:
        with self._lock:
            stats = self._graph.stats()
        return f"<Tracker: {stats.nodes} nodes, {stats.edges} edges, {stats.communities} communities>"

    def _apply_one(self, event: Event) -> None:
        with self._lock:
            self._last_view = None
            for listed in self._graph.apply_one(event):
                self._changes.append(listed.change)

    def _view(self) -> View:
        with self._lock:
            if self._last_view is None:
                self._last_view = self._graph.view()
            return self._last_view


def _event(fields: Mapping[str, Any] | Sequence[Any]) -> Event:
    if isinstance(fields, Event):
        return checked_event(*fields)
    if isinstance(fields, tuple | list):
        if not 2 <= len(fields) <= 4:
            raise EventError("malformed", f"a tuple is (src, dst[, weight[, ts]]), not {quoted(fields)}")
        return checked_event(Op.ADD, *fields)
    return event_from_mapping(fields)  # type: ignore[arg-type]
