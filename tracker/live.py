"""One graph with its communities kept current: what `Tracker` and the service both stand on."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from tracker.amsc import overlap, reading
from tracker.amsc.engine import Engine
from tracker.amsc.state_check import check_state
from tracker.events import Event, EventBatch, Op
from tracker.settings import Settings
from tracker.state import State, StateError
from tracker.view import Stats, View

IGNORED_REASONS = ("self_loop", "absent", "late")
CALIBRATION_KINDS = ("neighbourhood", "event", "basic_community", "release", "merge", "split")


class StableLink(NamedTuple):
    node: str
    neighbour: str
    is_core: bool
    common_neighbours: list[str]


class LiveGraph:
    """Only one thread may use it at a time; other threads get `stats`, views and states, which are copies."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._engine = Engine(settings)

    def apply(self, batch: EventBatch) -> None:
        self._engine.apply(batch)

    def apply_one(self, event: Event) -> None:
        self._engine.apply_one(event.op, event.src.encode(), event.dst.encode(), event.weight, event.ts)

    def stats(self) -> Stats:
        tallies = self._engine.tallies()
        events_by_op = {op.label: tallies[op.label] for op in Op}
        return Stats(
            events=sum(events_by_op.values()),
            events_by_op=events_by_op,
            ignored={reason: tallies[reason] for reason in IGNORED_REASONS},
            calibrations={kind: tallies[kind] for kind in CALIBRATION_KINDS},
            revision=tallies["revision"],
            nodes=tallies["nodes"],
            edges=tallies["edges"],
            total_weight=tallies["total_weight"],
            communities=tallies["communities"],
            node_moves=tallies["node_moves"],
            expired=tallies["expired"],
            clock=tallies["clock"],
        )

    def view(self) -> View:
        return View(self.settings, self.stats(), *reading.snapshot(self._engine))

    def communities_of(self, node: str) -> list[int]:
        """The node's home, then its other communities by id, from its surroundings alone."""
        found = reading.surroundings(self._engine, node.encode(), overlap.REACH)
        if found is None:
            return []
        rows, strengths, home_ids, home_volumes, total = found
        ids, firsts, home = np.unique(home_ids, return_index=True, return_inverse=True)
        guests, hosts = overlap.extra_memberships(
            rows, strengths, home.astype(np.int32), home_volumes[firsts], total, self.settings.overlap
        )
        return [int(home_ids[0]), *sorted(ids[hosts[guests == 0]].tolist())]

    def edges(self) -> list[tuple[str, str, float]]:
        return reading.edges(self._engine)

    def stable_links(self) -> list[StableLink]:
        """Every node's exact stable links. It costs a copy of the whole state."""
        copy = Engine(self.settings)
        copy.restore(self._engine.state())
        return [StableLink(*link) for link in reading.stable_links_of_copy(copy)]

    def state(self) -> State:
        return State({"settings": asdict(self.settings)}, self._engine.state())

    @classmethod
    def from_state(cls, state: State) -> "LiveGraph":
        """Sections and arrays that others added to the state are passed over."""
        try:
            graph = cls(Settings(**state.sections["settings"]))
            arrays = {name: state.arrays[name] for name in graph._engine.state()}
            check_state(arrays, windowed=graph.settings.window is not None)
            graph._engine.restore(arrays)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise StateError(f"the saved tracker is not consistent: {error}") from error
        return graph
