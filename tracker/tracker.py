"""The library's front door."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from datetime import date, datetime, timedelta
from itertools import islice, takewhile
from numbers import Integral
from pathlib import Path
from typing import Any, cast

import msgspec
import numpy as np

from tracker.comparison.confidence import MOST_RUNS, RUNS, confidence_by_name
from tracker.events.checks import checked_event, checked_id
from tracker.events.fields import FieldMapping
from tracker.events.inputs import checked_kinds
from tracker.events.model import Event, EventBatch, Op
from tracker.events.record_parts import Parts
from tracker.events.snapshots import NO_FORGETTING, by_time, differences
from tracker.fork_safe_lock import ForkSafeLock
from tracker.frames.columns import columns_of
from tracker.frames.display import MOST_ROWS, Communities, ShownChange, html_table
from tracker.frames.events import FrameEvents
from tracker.frames.graphs import edges_of
from tracker.frames.groups import group_rows
from tracker.frames.inputs import frame_events, of_kinds, with_kinds
from tracker.frames.results import are_integers, as_networkx, membership_columns, with_sides
from tracker.frames.rows import all_events, each_event, group_events
from tracker.graph.cover import Community
from tracker.graph.snapshot import Snapshot
from tracker.lifecycle.annotations import checked_name, checked_tags
from tracker.lifecycle.changes import Change
from tracker.lifecycle.given_groups import Groups
from tracker.lifecycle.moves import Move
from tracker.lifecycle.recent_moves import KEPT_MOVES, RecentMoves
from tracker.live import CursorError, LiveGraph
from tracker.profiles.columns import ANNOTATED, Question, annotated_profiles, as_profile
from tracker.profiles.profiler import FIRST_VERSION_WITH_LEVELS, WatchList
from tracker.quoting import quoted
from tracker.settings import Level, Settings, checked_level
from tracker.storage.state_file import State, StateError, read_state, write_state
from tracker.times import format_time, parse_duration
from tracker.views.view import NO_LEVELS, View

NodeId = str | int
Time = float | str | datetime | date
Duration = str | float | timedelta

KEPT_CHANGES = 100_000
# Between two such slices of a frame, other threads get their turn and Ctrl-C is heard.
_EVENTS_AT_ONCE = 16_384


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

    With ``levels`` it also keeps circles inside each community, and regions of communities. ``max_size`` limits a
    circle's members, and turns the levels on.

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
        levels: bool = False,
        max_size: int | None = None,
    ) -> None:
        window, half_life = (None if span is None else parse_duration(span) for span in (window, half_life))
        self._begin(LiveGraph(Settings(window, cohesion, overlap, weights, min_size, half_life, levels, max_size)), [])

    def _begin(self, graph: LiveGraph, changes: list[Change], id_traits: Iterable[str] = ()) -> None:
        self._graph = graph
        # "integer" and "two_sided", once ids have been given so. The graph itself knows only names.
        self._id_traits = set(id_traits)
        self._changes = deque(changes, KEPT_CHANGES)
        graph.set_rules(())  # those of a service's checkpoint
        graph.keep_moves(KEPT_MOVES + 1)  # one more tells up to where they are gone
        self._moves = RecentMoves((0, 0))
        self._events_since_moves = 0
        self._lock = ForkSafeLock()
        self._last_view: View | None = None

    def add(self, src: NodeId, dst: NodeId, weight: float = 1, ts: Time | None = None) -> None:
        """Create the edge, or add to its weight. Without ``ts``, an event has the latest time seen."""
        self._apply_one(checked_event(Op.ADD, src, dst, weight, ts), not isinstance(src, str))

    def subtract(self, src: NodeId, dst: NodeId, weight: float = 1, ts: Time | None = None) -> None:
        """Take weight back, and delete the edge at 0. Where edges are forgotten, give the ``ts`` of the add."""
        self._apply_one(checked_event(Op.SUBTRACT, src, dst, weight, ts))

    def reweight(self, src: NodeId, dst: NodeId, weight: float, ts: Time | None = None) -> None:
        """Set the edge's weight, creating the edge if need be. A weight of 0 deletes it."""
        self._apply_one(checked_event(Op.REWEIGHT, src, dst, weight, ts), not isinstance(src, str))

    def delete(self, src: NodeId, dst: NodeId, ts: Time | None = None) -> None:
        """Remove the edge, if it is there."""
        self._apply_one(checked_event(Op.DELETE, src, dst, ts=ts))

    def delete_node(self, node: NodeId, ts: Time | None = None) -> None:
        """Remove the node and its edges, if it is there."""
        self._apply_one(checked_event(Op.DELETE_NODE, node, ts=ts))

    def merge_node(self, src: NodeId, dst: NodeId, ts: Time | None = None) -> None:
        """Make ``src`` part of ``dst``: their weights add up, and the edge between them goes."""
        self._apply_one(checked_event(Op.MERGE_NODE, src, dst, ts=ts))

    def add_group(self, members: Iterable[NodeId], weight: float = 1, ts: Time | None = None) -> None:
        """Link those who took part in one thing. Each of n members gives ``weight`` ÷ (n - 1) to each other one."""
        if isinstance(members, str):
            raise TypeError(f"add_group takes a list of nodes, not {quoted(members)}")
        self._apply_group(*group_events(Parts(Op.ADD, weight=weight, ts=ts, members=list(members))))

    def apply(
        self,
        events: Any,
        *,
        fields: str | Mapping[str, str | None] | None = None,
        two_sided: bool | None = None,
        where: str | None = None,
        snapshots: bool = False,
        at_once: bool = False,
        groups: Any = None,
        level: Level = "community",
        kinds: Sequence[str] | None = None,
        inputs: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """Apply the rows of a frame; or mappings with the keys of the JSON format; or tuples
        ``(src, dst[, weight[, ts]])`` to add; or the edges of a networkx or igraph graph, with their weights and times.
        All are applied in the order given.

        A frame is one of pandas or polars, an Arrow table, or a dict or tuple of arrays. Its columns go by their usual
        names, or by ``fields``, as in ``{"src": "payer", "dst": "payee"}``. ``two_sided`` keeps src 1 apart from dst 1.
        ``where`` is a filter on the rows. With ``snapshots``, each distinct time is the whole graph.

        ``kinds`` has the kind of src and that of dst: the node 17 of the kind "device" is "device:17". Each of several
        ``inputs`` is a mapping with ``fields``, and if wished ``kinds``, ``where`` and a ``factor`` for the weight. A
        row then gives an edge for each that fits it.

        With ``at_once`` the graph changes first, and the communities are then found or repaired once. ``groups`` maps
        nodes to the groups that an empty graph starts with, or is a frame of both. It implies ``at_once``. They are
        communities, or circles if that is the ``level``. A warning tells of what could not be kept.

        At a bad event this raises an ``EventError`` with its index; the events before it stay applied. With ``groups``
        none does.
        """
        mapping = with_kinds(FieldMapping.of(fields, inputs=inputs, two_sided=bool(two_sided), where=where), kinds)
        events = edges_of(events)
        if (columns := columns_of(events)) is not None:
            found = frame_events(columns, mapping, two_sided is False)
            found = self._as_differences(found) if snapshots else found
        elif fields is not None or two_sided or where or snapshots or inputs:
            raise TypeError(
                "fields, inputs, two_sided, where and snapshots are for frames and arrays, not for other events"
            )
        elif isinstance(events, Mapping | str | bytes) and not isinstance(events, Set):  # networkx's edges are both
            raise TypeError(f"apply takes a list or other iterable of events, not {quoted(events)}")
        elif mapping.kinds:
            found = of_kinds(all_events(events, mapping.kinds), mapping)
        elif at_once or groups is not None:
            found = all_events(events)
        else:
            for event, is_integer in each_event(events):
                self._apply_one(event, is_integer) if isinstance(event, Event) else self._apply_group(event, is_integer)
            return
        with self._lock:
            self._graph.set_rules((), checked_kinds(self._graph.kinds + mapping.kinds))
        traits = [trait for trait, holds in (("integer", found.has_integer_ids), ("two_sided", two_sided)) if holds]
        if groups is not None:
            if found.error:
                raise found.error
            late = self._apply_at_once(found.batch, traits, Groups.of(group_rows(groups), checked_level(level)))
        else:
            late = self._apply_at_once(found.batch, traits) if at_once else self._apply_in_turn(found.batch, traits)
        if found.error:
            raise found.error
        if found.missing_weights:
            warnings.warn(f"rows without a weight count 1 each: {found.missing_weights:,} of them", stacklevel=2)
        if late:
            warnings.warn(f"rows too old for the window are ignored: {late:,} of them. Sort by time", stacklevel=2)
        if groups is not None and self._graph.adoption and (sentences := self._graph.adoption.sentences()):
            warnings.warn(". ".join(sentences), stacklevel=2)

    def communities(self, *, level: Level = "community") -> list[Community[str]]:
        """Every community by ascending id; or with levels, every "circle" or "region"."""
        view = self._view()
        return Communities(view.cover_at(checked_level(level)).named(view.snapshot.names))

    def memberships(self, *, level: Level = "community", profiles: bool = False) -> dict[str, list[Any]]:
        """The columns ``node``, ``community`` and ``home``, for ``pandas.DataFrame`` or polars to take.

        A node has a row for each of its communities, and ``home`` is true in one. Ids that were given as integers are
        integers here, so that they join. A two-sided graph also has the column ``side``: "src" or "dst".
        With levels there is the column ``parent``. With ``profiles``, a row has the whole profile of its group.
        """
        with self._lock:
            view, level = self._view_now(), checked_level(level)
            measured = self._profiles(level, Question(column="community", is_ascending=True)) if profiles else {}
        columns = membership_columns(view.cover_at(level).named(view.snapshot.names), view.settings.levels)
        if profiles:
            places = np.searchsorted(measured.pop("community"), columns["community"]).tolist()
            columns |= {name: [values[place] for place in places] for name, values in measured.items()}
        return self._with_ids_as_given(columns)

    def confidence(self, runs: int = RUNS, *, level: Level = "community") -> dict[str, list[Any]]:
        """How surely each node belongs with its home, from 0 to 1: the columns ``node``, ``community``, ``confidence``.

        The groups are found afresh in so many ``runs``, on several cores. A node's confidence is the share of its
        fellow members that it is with in such a run, as a mean. It changes no home. Ids are as in ``memberships``.

        >>> tracker = Tracker()
        >>> tracker.apply([("a", "b"), ("b", "c"), ("a", "c"), ("x", "y")])
        >>> tracker.confidence()["confidence"]
        [1.0, 1.0, 1.0, 1.0, 1.0]
        """
        if isinstance(runs, bool) or not isinstance(runs, Integral) or not 1 <= runs <= MOST_RUNS:
            raise ValueError(f"runs must be a whole number from 1 to {MOST_RUNS:,}, not {quoted(runs)}")
        view, level = self._view(), checked_level(level)
        by_name = confidence_by_name(view, level, int(runs))
        columns = membership_columns(view.homes_at(level).named(view.snapshot.names), False)
        del columns["home"]
        return self._with_ids_as_given(columns | {"confidence": list(map(by_name.__getitem__, columns["node"]))})

    def to_networkx(self) -> Any:
        """A ``networkx.Graph`` with each edge's ``weight``, and each node's home ``community`` and all its
        ``communities``; with levels, also its ``circle`` and ``region``. Ids given as integers are integers."""
        with self._lock:
            view, edges = self._graph.view(), self._graph.edges()
        communities = list(view.cover.named(view.snapshot.names))
        has_integers = "integer" in self._id_traits and all(map(are_integers, communities))
        node_of: Callable[[Any], NodeId] = int if has_integers else str
        graph = as_networkx(edges, communities, node_of)
        for name, circle, region in zip(view.snapshot.names, *view.levels, strict=True) if view.levels else ():
            graph.nodes[node_of(name)].update(circle=int(circle), region=int(region))
        return graph

    def communities_of(self, node: NodeId, *, level: Level = "community") -> list[int]:
        """The id of the node's home, then those of its other communities. Empty for an unknown node.

        A node has just one circle, and one region.
        """
        name, level = checked_id(node, "node"), checked_level(level)
        with self._lock:
            if level == "community":
                return self._graph.communities_of(name)
            if not self._graph.settings.levels:
                raise ValueError(NO_LEVELS)
            ids = self._graph.circle_and_region(name)
        return [ids[level == "region"]] if ids else []

    def changes(self, after: int = 0) -> list[Change]:
        """The changes whose ``seq`` is above ``after``, oldest first. The last 100,000 are kept."""
        with self._lock:
            newer = list(takewhile(lambda change: change["seq"] > after, reversed(self._changes)))
        return [cast(Change, ShownChange(change, others=list(change["others"]))) for change in reversed(newer)]

    def moves(self, after: int = 0) -> list[Move]:
        """Each change of a node's home since ``after``, which is a move's ``seq`` or a ``version``. Oldest first.

        The last 100,000 are kept. Raises ValueError if that is not all of them.
        """
        with self._lock:
            self._keep_moves()
            stats, is_version = self._graph.stats(), after >= FIRST_VERSION_WITH_LEVELS
            latest = stats.version if is_version else stats.last_move
            found = self._moves.after(after, is_version=is_version) if after <= latest else None
        if found is None:
            raise CursorError(after, latest)
        return found

    @property
    def version(self) -> int:
        """A cursor for ``updated`` and ``moves``. It rises whenever any group has other members, and is saved."""
        with self._lock:
            return self._graph.stats().version

    def updated(self, after: int = 0, *, level: Level = "community") -> list[int]:
        """The ids whose home members differ from those at the ``version`` ``after``, the dead ones too.

        >>> tracker = Tracker()
        >>> tracker.apply([("a", "b"), ("x", "y")])
        >>> cursor = tracker.version
        >>> tracker.add("y", "z")
        >>> tracker.updated(after=cursor) == tracker.communities_of("z")
        True

        0 gives every group. Raises ValueError for a cursor that is too old to be answered in full.
        """
        with self._lock:
            living, dead = self._graph.updated(checked_level(level), after)
        return sorted(living + dead)

    def profiles(
        self, *, level: Level = "community", where: str | None = None, sort: str | None = None, top: int | None = None
    ) -> dict[str, list[Any]]:
        """The columns ``community``, ``parent``, ``size``, ``tightness``, ``density``, ``conductance``, ``weight``,
        ``age``, ``growth``, ``watched``, ``evidence``, ``moved``, ``name`` and ``tags``, with a row for each group.
        They count those at home. An ``evidence`` over 1 says that the group is more than chance would give. Each kind
        of node adds ``size.KIND`` and ``busiest.KIND``.

        ``where`` is a filter such as "size >= 5 and age < 7d". ``sort`` names a column, whose largest values come
        first, or with ":asc" its smallest; without it the rows go by id. ``top`` keeps the first so many.

        >>> tracker = Tracker()
        >>> tracker.apply([("a", "b"), ("b", "c"), ("a", "c"), ("x", "y")])
        >>> tracker.profiles(sort="tightness")["tightness"]
        [1.0, 0.5]
        """
        question = Question.parse(where, sort or "community:asc", self._graph.kinds)
        if top is not None and not (isinstance(top, int) and top >= 0):
            raise ValueError(f"top must be a whole number from 0 up, not {quoted(top)}")
        with self._lock:
            return self._profiles(checked_level(level), question, top)

    def rename(self, id: int, name: str | None, *, level: Level = "community") -> None:
        """Give the group a name, or with None take it away. Raises ValueError if there is no such group now."""
        self._annotate(id, level, name=checked_name(name))

    def tag(self, id: int, tags: Iterable[str], *, level: Level = "community") -> None:
        """Make these the group's tags."""
        self._annotate(id, level, tags=checked_tags(tags))

    def watch(self, nodes: Iterable[NodeId]) -> None:
        """Make these the watch list, whose members a profile counts as ``watched``. They need not be there yet."""
        if isinstance(nodes, str):
            raise TypeError(f"watch takes a list of nodes, not {quoted(nodes)}")
        names = WatchList(checked_id(node, "node") for node in nodes)
        with self._lock:
            self._graph.watch(names)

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
            state, changes, traits = self._graph.state(), list(self._changes), sorted(self._id_traits)
            self._keep_moves()
            arrays, watched = state.arrays | self._moves.state(), sorted(self._graph.watched.names)
        return State({**state.sections, "changes": changes, "id_traits": traits, "watched": watched}, arrays)

    def __setstate__(self, state: State) -> None:
        graph, changes = LiveGraph.from_state(state), msgspec.convert(state.sections.get("changes", []), list[Change])
        self._begin(graph, changes, msgspec.convert(state.sections.get("id_traits", []), list[str]))
        stats = graph.stats()
        try:
            self._moves = RecentMoves.restored(state.arrays, graph.name, (stats.last_move, stats.version))
        except (ValueError, LookupError) as error:
            raise StateError(f"the saved tracker is not consistent: {error}") from None

    def __repr__(self) -> str:
        with self._lock:
            stats = self._graph.stats()
        clock = "" if stats.clock is None else f", at {format_time(stats.clock)}"
        return f"<Tracker: {stats.nodes} nodes, {stats.edges} edges, {stats.communities} communities{clock}>"

    def _repr_html_(self) -> str:
        with self._lock:
            table, slots = self._graph.profiles("community")
            places = Question().answer(table, MOST_ROWS)[1].tolist()
            members = [list(islice(self._graph.members("community", slots[place]), 3)) for place in places]
        columns = ("community", "size", "tightness", "conductance")
        profiles = (as_profile(table[:, place].tolist(), self._graph.columns) for place in places)
        rows = [[*map(each.get, columns), ", ".join(names)] for each, names in zip(profiles, members, strict=True)]
        return html_table(repr(self)[1:-1], (*columns, "most central"), rows)

    def _profiles(self, level: Level, question: Question, top: int | None = None) -> dict[str, list[Any]]:
        (table, _), annotations = self._graph.profiles(level), self._graph.annotations.at[level]
        places = question.answer(table, top, None, annotations)[1]
        rows = annotated_profiles(table[:, places], self._graph.columns, annotations)
        return {name: [row[name] for row in rows] for name in (*self._graph.columns, *ANNOTATED)}

    def _with_ids_as_given(self, columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
        if "two_sided" in self._id_traits:
            columns = with_sides(columns)
        if "integer" in self._id_traits and are_integers(columns["node"]):
            columns["node"] = list(map(int, columns["node"]))
        return columns

    def _as_differences(self, found: FrameEvents) -> FrameEvents:
        if found.error or self._graph.settings.retention:
            raise found.error or ValueError(NO_FORGETTING)
        batch = found.batch
        graphs = by_time([batch[batch.ts.argsort(kind="stable")]]) if len(batch) else [[batch]]
        return found._replace(batch=EventBatch.concatenate(list(differences(graphs, self.edges()))))

    def _apply_in_turn(self, batch: EventBatch, traits: list[str]) -> int:
        """Returns how many events were late."""
        late = 0
        for start in range(0, len(batch), _EVENTS_AT_ONCE):
            with self._lock:
                late += self._apply_slice(batch[start : start + _EVENTS_AT_ONCE], traits)
        return late

    def _apply_at_once(self, batch: EventBatch, traits: list[str], groups: Groups | None = None) -> int:
        with self._lock:
            if groups and groups.level == "circle" and not self._graph.settings.levels:
                raise ValueError(NO_LEVELS)
            if groups and self._graph.stats().edges:
                raise ValueError("groups need an empty graph, and this tracker has edges: make a new one")
            self._last_view = None
            self._graph.begin_batch()
            try:
                starts = range(0, len(batch), _EVENTS_AT_ONCE)
                return sum(self._apply_slice(batch[start : start + _EVENTS_AT_ONCE], traits) for start in starts)
            finally:
                self._changes.extend(each.change for each in self._graph.end_batch(groups, wanted=KEPT_CHANGES))
                self._keep_moves()

    def _apply_slice(self, batch: EventBatch, traits: list[str]) -> int:
        self._last_view, late_before = None, self._graph.stats().ignored["late"]
        self._id_traits.update(traits)
        self._changes.extend(each.change for each in self._graph.apply(batch))
        self._keep_moves()
        return self._graph.stats().ignored["late"] - late_before

    def _apply_group(self, batch: EventBatch, is_integer: bool) -> None:
        with self._lock:
            self._apply_slice(batch, ["integer"] * is_integer)

    def _apply_one(self, event: Event, is_integer: bool = False) -> None:
        with self._lock:
            self._last_view = None
            if is_integer:
                self._id_traits.add("integer")
            for listed in self._graph.apply_one(event):
                self._changes.append(listed.change)
            self._events_since_moves += 1
            if self._events_since_moves % _EVENTS_AT_ONCE == 0:
                self._keep_moves()

    def _annotate(self, id: int, level: Level, **fields: Any) -> None:
        level = checked_level(level)
        with self._lock:
            if isinstance(id, bool) or not isinstance(id, Integral) or not self._graph.is_living(level, int(id)):
                raise ValueError(f"there is no {level} {quoted(id)} now")
            self._graph.annotate(level, int(id), self._graph.annotations.get(level, int(id))._replace(**fields))

    def _keep_moves(self) -> None:
        try:
            self._moves.add(self._graph.take_moves())
        except MemoryError:  # some are lost
            self._graph.give_up()
            raise

    def _view(self) -> View:
        with self._lock:
            return self._view_now()

    def _view_now(self) -> View:
        if self._last_view is None:
            self._last_view = self._graph.view()
        return self._last_view
