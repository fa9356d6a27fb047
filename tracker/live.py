"""One graph with its communities kept current: what `Tracker` and the service both stand on."""

import math
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.amsc import overlap
from tracker.engine import reading
from tracker.engine.engine import Engine
from tracker.events.checks import checked_id
from tracker.events.inputs import checked_kinds, prefix_of
from tracker.events.model import Event, EventBatch, Op
from tracker.lifecycle.annotations import Annotation, Annotations
from tracker.lifecycle.changes import CHANGE_TYPES, DEFAULT_GRAPH, ListedChange, numbered
from tracker.lifecycle.given_groups import Adoption, Groups
from tracker.lifecycle.moves import NO_CLOCK, HomeTable, Moves
from tracker.names import Names
from tracker.profiles.columns import Profile, annotated_profiles, as_profile, columns_with
from tracker.profiles.profiler import WatchList
from tracker.profiles.rules import Alert, Rule, drawing, parse_rules
from tracker.settings import LEVELS, Level, Settings
from tracker.storage.migration import migrated
from tracker.storage.rewriting import Arrays, drop_fingerprint, drop_scaled_weights
from tracker.storage.state_check import check_state
from tracker.storage.state_file import State, StateError
from tracker.views.explanation import Surroundings, communities_of
from tracker.views.view import NO_LEVELS, LevelIds, Stats, View

IGNORED_REASONS = ("self_loop", "absent", "late", "repeated")
CALIBRATION_KINDS = ("neighbourhood", "event", "basic_community", "release", "merge", "split")
_LEVELS_WITHOUT_CHANGES: tuple[Level, ...] = ("circle", "region")


class CursorError(ValueError):
    """What has happened since a cursor cannot be told in full."""

    def __init__(self, after: int, latest: int) -> None:
        cause = "is too old" if 0 <= after <= latest else "is none of this tracker's"
        super().__init__(f"the cursor {after} {cause}: read all groups afresh, and go on from {latest}")


def watch_list_in(state: State) -> WatchList:
    return WatchList(map(checked_id, state.sections.get("watched", ())))


class Leap(NamedTuple):
    start: float
    stop: float
    edges: int


class StableLink(NamedTuple):
    node: str
    neighbour: str
    is_core: bool
    common_neighbours: list[str]


class Neighbour(NamedTuple):
    id: str
    weight: float
    home: int


class LiveGraph:
    """Only one thread may use it at a time; other threads get `stats`, views and states, which are copies."""

    def __init__(self, settings: Settings, name: str = DEFAULT_GRAPH) -> None:
        self.settings = settings
        self.name = name
        self._sound_engine: Engine | None = Engine(settings)
        self._change_counts: dict[str, int] = dict.fromkeys(CHANGE_TYPES, 0)
        self._moves: list[Moves] = []
        self.rules: tuple[Rule, ...] = ()
        self.kinds: tuple[str, ...] = ()
        self.watched = WatchList()
        self._alerts: list[Alert] = []
        self._alert_counts: Counter[str] = Counter()
        self.adoption: Adoption | None = None  # if groups have been given since it was opened
        self.annotations = Annotations()  # changed through ``annotate``
        self._is_loading = self._awaits_merges = False

    def list_members_in_changes(self) -> None:
        self._engine.reporter.lists_members = True

    def guard_clock(self) -> None:
        self._engine.clock.guard()

    def final_time(self) -> float:
        """For ``catch_up``, if the input ends here."""
        return self._engine.clock.final_time()

    def take_leap(self) -> Leap | None:
        """Of the clock's leaps by over a window since the last call, the one that most edges left with."""
        leap = self._engine.take_leap()
        return leap and Leap(*leap)

    def keep_late(self) -> None:
        self._engine.late_events = []

    def take_late(self) -> list[tuple[int, Event]]:
        """If they are kept: those since the last call, each with its place in its batch."""
        if not (found := self._engine.late_events):
            return []
        self._engine.late_events = []
        return [
            (place, Event(Op(op), src, dst, weight, ts, until=None if math.isnan(until) else until))
            for place, op, src, dst, weight, ts, until in found
        ]

    def catch_up(self, ts: float) -> list[ListedChange]:
        self._engine.catch_up(ts)
        return self._take_changes()

    def keep_moves(self, wanted: int = 0) -> None:
        """All of them, or between two takes at least the latest ``wanted``."""
        self._engine.move_log.keeps_moves, self._engine.move_log.wanted = True, wanted

    def take_moves(self) -> Moves | None:
        """Those since the last call, if they are kept and there are any."""
        self._collect_moves()
        parts, self._moves = self._moves, []
        return Moves.concatenate(parts) if parts else None

    def set_rules(self, rules: tuple[Rule, ...], kinds: tuple[str, ...] | None = None) -> None:
        """One that stays as it was remembers its alerts. A new one judges each group when that next changes.

        The ``kinds`` of node, if given, are those that profiles count from now on.
        """
        self._collect_alerts()
        if kinds is not None and kinds != self.kinds:
            self.kinds = kinds
            self._engine.profiler.set_kinds(list(map(prefix_of, kinds)))
        self._give_rules(self._engine, rules)

    def watch(self, nodes: WatchList) -> None:
        self.watched = nodes
        self._engine.profiler.watch(nodes)
        self._engine.judge()

    def take_alerts(self) -> list[Alert]:
        self._collect_alerts()
        alerts, self._alerts = self._alerts, []
        return alerts

    @property
    def columns(self) -> list[str]:
        return list(columns_with(self.kinds))

    def profiles(self, level: Level) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """A row for each of the ``columns``, and the groups' slots, which hold until the next event."""
        return self._engine.profiler.profiles(self._number_of(level))

    def profile_of(self, level: Level, node: str) -> Profile | None:
        """That of the node's home."""
        if (slot := self.slot_of(level, node)) < 0:
            return None
        table, _ = self._engine.profiler.profiles(self._number_of(level), [slot])
        return annotated_profiles(table, self.columns, self.annotations.at[level])[0]

    def add_up_afresh(self) -> None:
        """So that profiles have the same last digits, whoever has asked before."""
        self._engine.profiler.add_up_afresh()

    def evident_share(self) -> float:
        return self._engine.profiler.evident_nodes() / max(self._engine.tallies()["nodes"], 1)

    def members(self, level: Level, slot: int) -> Names:
        """At home there, the most central first."""
        return self._engine.profiler.members(self._number_of(level), slot)

    def slot_of(self, level: Level, node: str) -> int:
        return self._engine.profiler.slot_of(self._number_of(level), node.encode())

    def updated(self, level: Level, after: int) -> tuple[list[int], list[int]]:
        """The living ids and the dead ones whose home members differ since that version."""
        version, number = self._engine.tallies()["version"], self._number_of(level)
        found = self._engine.profiler.updated(number, after) if 0 <= after <= version else None
        if found is None:
            raise CursorError(after, version)
        return found

    def is_living(self, level: Level, id: int) -> bool:
        return 0 < id < 2**63 and self._engine.profiler.is_living(self._number_of(level), id)

    def annotate(self, level: Level, id: int, annotation: Annotation) -> None:
        self.annotations.set(level, id, annotation)
        self._ask_for_merges(self._engine)

    def _ask_for_merges(self, engine: Engine) -> None:
        for level in _LEVELS_WITHOUT_CHANGES:
            if self.annotations.at[level]:
                engine.profiler.tell_of_merges(LEVELS.index(level))
                self._awaits_merges = True

    def living_ids(self, level: Level) -> set[int]:
        is_kept = self.settings.levels or level == "community"
        return set(self.updated(level, 0)[0]) if is_kept else set()

    def _number_of(self, level: Level) -> int:
        if level != "community" and not self.settings.levels:
            raise ValueError(NO_LEVELS)
        return LEVELS.index(level)

    def _give_rules(self, engine: Engine, rules: tuple[Rule, ...], saved: Arrays | None = None) -> None:
        numbers = {old: rules.index(rule) for old, rule in enumerate(self.rules) if rule in rules}
        needs_weights = any(rule.needs_weights for rule in rules)
        engine.profiler.set_rules([rule.program(self.kinds) for rule in rules], numbers, needs_weights, saved)
        self.rules = rules

    def _restore(self, engine: Engine, arrays: Arrays) -> None:
        engine.restore(arrays)
        engine.profiler.set_kinds(list(map(prefix_of, self.kinds)))
        if self.watched.names:
            engine.profiler.watch(self.watched)
        self._give_rules(engine, self.rules, arrays)
        self._ask_for_merges(engine)

    def _collect_alerts(self) -> None:
        for seq, clock, number, level, values, members_hash, members, ends, weights in (
            self._engine.profiler.alarm.take() if self.rules else ()
        ):
            rule, profile = self.rules[number], as_profile(values, self.columns)
            self._alerts.append(
                rule.alert(self.name, seq, clock, level, profile, members_hash) | drawing(members, ends, weights)
            )
            self._alert_counts[rule.name] += 1

    def home_table(self) -> HomeTable:
        tallies = self._engine.tallies()
        clock = NO_CLOCK if tallies["clock"] is None else tallies["clock"]
        homes = (Names.of([]), np.zeros(0, np.int64)) if self._is_loading else self._engine.move_log.table()
        return HomeTable(self.name, tallies["last_move"], clock, *homes)

    def apply(self, batch: EventBatch) -> list[ListedChange]:
        try:
            self._engine.apply(batch)
            return self._take_changes()
        except MemoryError:
            self.give_up()
            raise

    @property
    def is_in_batch(self) -> bool:
        return self._engine.is_in_batch

    def begin_batch(self) -> None:
        """Until ``end_batch``, events change only the graph, and nothing but ``stats`` may be read."""
        self._is_loading = not self._engine.tallies()["edges"]
        self._engine.begin_batch()

    def end_batch(self, groups: Groups | None = None, seed: int = 0, wanted: int | None = None) -> list[ListedChange]:
        """Finds the communities of a graph that was empty, around any ``groups``; or else repairs them.

        Returns the changes, or the latest ``wanted`` of them.
        """
        assert self._is_loading or groups is None
        self._is_loading, given = False, groups.for_engine(self.settings.max_size) if groups else None
        try:
            self._engine.end_batch(seed, given)
            if groups and given:
                self.adoption = groups.note_adoption(given, self._engine.ids_of(given), self.annotations)
                self._ask_for_merges(self._engine)
            return self._take_changes(wanted)
        except MemoryError:
            self.give_up()
            raise

    def apply_one(self, event: Event) -> list[ListedChange]:
        try:
            changed = self._engine.apply_one(event.op, event.src.encode(), event.dst.encode(), event.weight, event.ts)
            return self._take_changes() if changed or self._awaits_merges else []
        except MemoryError:
            self.give_up()
            raise

    def reconfigure(self, settings: Settings) -> list[ListedChange]:
        """Go on under other settings, with the ids that still fit. Raises ValueError if the state cannot do that."""
        former, arrays = self.settings, self._engine.state()
        former.check_change_to(settings)
        if settings.weights != former.weights:
            drop_scaled_weights(arrays)
        for level in () if settings.levels else _LEVELS_WITHOUT_CHANGES:  # their ids would begin anew
            self.annotations.at[level].clear()
        self._restart(settings, arrays)
        self.regroup_levels()  # before the graph changes under them
        if settings.without_levels() != former.without_levels():
            self._engine.adapt((settings.weights, settings.cohesion) != (former.weights, former.cohesion))
        return self._take_changes()

    def forget(self, *nodes: str) -> list[ListedChange]:
        """Delete the nodes, and every trace of their names from the state."""
        for node in nodes:
            self._engine.forget(node.encode())
        self.watched = WatchList(self.watched.names.difference(nodes))
        changes, arrays = self._take_changes(), self._engine.state()
        for node in nodes:
            drop_fingerprint(arrays, node)
        self._restart(self.settings, arrays)
        return changes

    def _collect_moves(self) -> None:
        records, names = self._engine.move_log.take()
        if len(records):
            if self._moves and self._moves[-1].last + 1 != records["seq"][0]:  # the log has dropped some in between
                self._moves.clear()
            self._moves.append(Moves.taken(self.name, records, names))

    def _restart(self, settings: Settings, arrays: Arrays) -> None:
        self._collect_moves()
        self._collect_alerts()
        engine = Engine(settings)
        self._restore(engine, arrays)
        engine.reporter.lists_members = self._engine.reporter.lists_members
        engine.move_log.keeps_moves = self._engine.move_log.keeps_moves
        engine.move_log.wanted = self._engine.move_log.wanted
        engine.late_events = self._engine.late_events
        if self._engine.clock.is_guarded:
            engine.clock.guard()
        self.settings, self._sound_engine = settings, engine

    def give_up(self) -> None:
        """An event was left half applied, so nothing may be read or saved any more. This also frees the memory."""
        self._sound_engine = None

    @property
    def _engine(self) -> Engine:
        if self._sound_engine is None:
            raise MemoryError("this tracker ran out of memory in the middle of an event: load its last saved state")
        return self._sound_engine

    def _take_changes(self, wanted: int | None = None) -> list[ListedChange]:
        reports = self._engine.reporter.take_reports()
        changes: deque[ListedChange] = deque(maxlen=wanted)
        for listed in numbered(reports, sum(self._change_counts.values()), self.name):
            changes.append(listed)
            self._change_counts[listed.change["type"]] += 1
            self.annotations.follow(listed.change)
        if (self._awaits_merges or self.annotations.at["community"]) and not self.is_in_batch:
            for level in _LEVELS_WITHOUT_CHANGES:
                for ended, heir in self._engine.profiler.take_merges(LEVELS.index(level)):
                    self.annotations.pass_on(level, ended, heir)
            self.annotations.sweep(self.living_ids)
        return list(changes)

    def stats(self) -> Stats:
        self._collect_alerts()
        tallies = self._engine.tallies()
        events_by_op = {op.label: tallies[op.label] for op in Op}
        return Stats(
            events=sum(events_by_op.values()),
            events_by_op=events_by_op,
            ignored={reason: tallies[reason] for reason in IGNORED_REASONS},
            calibrations={kind: tallies[kind] for kind in CALIBRATION_KINDS},
            changes=dict(self._change_counts),
            revision=tallies["revision"],
            nodes=tallies["nodes"],
            edges=tallies["edges"],
            events_in_window=tallies["events_in_window"],
            total_weight=tallies["total_weight"],
            communities=tallies["communities"],
            node_moves=tallies["node_moves"],
            expired=tallies["expired"],
            clock=tallies["clock"],
            last_move=tallies["last_move"],
            version=tallies["version"],
            last_alert=self._alert_counts.total(),
            alerts={rule.name: self._alert_counts[rule.name] for rule in self.rules},
            ahead=tallies["ahead"],
            endings=tallies["endings"],
            strays_dropped=tallies["strays_dropped"],
            circles=tallies.get("circles"),
            regions=tallies.get("regions"),
        )

    def view(self) -> View:
        ids, versions = self._engine.move_log.versions()
        by_id = versions[ids > 0][ids[ids > 0].argsort()]
        hierarchy = self._engine.hierarchy
        levels = LevelIds(*hierarchy.ids()) if hierarchy else None
        return View(self.settings, self.stats(), *reading.snapshot(self._engine), by_id, levels)

    def circle_and_region(self, node: str) -> tuple[int, int] | None:
        """None if the node is absent, or there are no levels."""
        hierarchy = self._engine.hierarchy
        return hierarchy.ids_of(node.encode()) if hierarchy else None

    def regroup_levels(self) -> None:
        """All at once: under new settings, or where no later event will pay for the regrouping that is owed."""
        self._engine.regroup_levels()

    def surroundings(self, node: str) -> Surroundings | None:
        found = reading.surroundings(self._engine, node.encode(), overlap.REACH, overlap.HUB_DEGREE)
        return None if found is None else Surroundings(*found)

    def communities_of(self, node: str) -> list[int]:
        """The node's home, then its other communities by id."""
        near = self.surroundings(node)
        return [] if near is None else communities_of(near, self.settings.overlap)

    def neighbours(self, node: str, level: Level, offset: int, limit: int) -> tuple[int, list[Neighbour]] | None:
        """How many the node has, and one page of them, heaviest first. None if it is absent."""
        if (found := reading.neighbours(self._engine, node.encode(), offset, limit)) is None:
            return None
        total, names, weights, homes = found
        if level != "community":
            homes = [(self.circle_and_region(name) or (0, 0))[level == "region"] for name in names]
        return total, list(map(Neighbour, names, weights, homes))

    def weights(self, pairs: Iterable[tuple[str, str]]) -> list[float | None]:
        return reading.weights(self._engine, [(src.encode(), dst.encode()) for src, dst in pairs])

    def edges(self) -> list[tuple[str, str, float]]:
        return reading.edges(self._engine)

    def stable_links(self) -> list[StableLink]:
        """Every node's exact stable links. It costs a copy of the whole state."""
        copy = Engine(self.settings)
        copy.restore(self._engine.state())
        return [StableLink(*link) for link in reading.stable_links_of_copy(copy)]

    def state(self) -> State:
        """Without the watch list, which may be that of many graphs."""
        self._collect_alerts()
        sections = {
            "settings": asdict(self.settings),
            "change_counts": dict(self._change_counts),
            "rules": [rule.text for rule in self.rules],
            "kinds": list(self.kinds),
            "alert_counts": dict(self._alert_counts),
            "annotations": self.annotations.as_json(),
        }
        return State(sections, self._engine.state())

    @classmethod
    def from_state(cls, state: State, name: str = DEFAULT_GRAPH, watched: WatchList | None = None) -> "LiveGraph":
        """Sections and arrays that others added to the state are passed over."""
        try:
            graph = cls(Settings(**state.sections["settings"]), name)
            graph._change_counts = {kind: int(state.sections["change_counts"][kind]) for kind in CHANGE_TYPES}
            arrays = migrated(state, graph._engine.state())
            check_state(arrays, forgets=graph.settings.retention is not None)
            graph.kinds = checked_kinds(state.sections.get("kinds", ()))
            graph.rules = parse_rules(state.sections.get("rules", ()), graph.kinds)
            graph.watched = watched or watch_list_in(state)
            graph._alert_counts.update(
                {name: int(n) for name, n in dict(state.sections.get("alert_counts", {})).items()}
            )
            graph.annotations = Annotations.from_json(state.sections.get("annotations", {}))
            graph._restore(graph._engine, arrays)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise StateError(f"the saved tracker is not consistent: {error}") from error
        return graph
