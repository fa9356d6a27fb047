"""What readers get: immutable pictures of a tracker, safe to use on any thread."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tracker.amsc.overlap import count_stable_links, extra_memberships
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.measures.quality import Quality, quality
from tracker.settings import Settings


@dataclass(frozen=True)
class Stats:
    """A tracker's running counts, which cost nothing to read. All survive a save and restore."""

    events: int  # every event given, the ignored ones too
    events_by_op: dict[str, int]  # adds up to ``events``
    ignored: dict[str, int]  # self_loop, absent, late
    calibrations: dict[str, int]  # neighbourhood, event, basic_community, release, merge, split
    changes: dict[str, int]  # by type; they add up to the last ``seq``
    revision: int  # rises whenever the graph changes
    nodes: int
    edges: int
    events_in_window: int
    total_weight: float  # before the weight scale
    communities: int
    node_moves: int
    expired: int  # contributions that left the window
    clock: float | None  # the highest event time seen
    last_move: int = 0

    @property
    def last_seq(self) -> int:
        return sum(self.changes.values())


@dataclass(frozen=True, eq=False)
class View:
    """The graph and every node's home after one and the same event. The rest is worked out on first use."""

    settings: Settings
    stats: Stats
    snapshot: Snapshot
    home_ids: NDArray[np.int64]
    versions: NDArray[np.int64]  # of the communities, by ascending id

    @cached_property
    def homes(self) -> Cover:
        """The partition into home communities."""
        return Cover.of_homes(self.home_ids, np.zeros(0, np.int32), np.zeros(0, np.int64))

    @cached_property
    def cover(self) -> Cover:
        """The communities with their overlap, in the same rows as ``homes``."""
        ids, home = self.homes.ids, self.homes.home
        assert home is not None
        strengths = self.snapshot.strengths
        volumes = np.bincount(home, strengths, len(ids)).astype(np.float64, copy=False)
        overlap = self.settings.overlap
        graph = self.snapshot
        guests, hosts = extra_memberships(graph, graph.degrees, strengths, home, volumes, volumes.sum(), overlap)
        return Cover.of_homes(self.home_ids, guests, ids[hosts])

    @cached_property
    def quality(self) -> Quality:
        return quality(self.snapshot, self.cover)

    @cached_property
    def stable_link_counts(self) -> dict[str, int]:
        """Core links, and quasi-stable links: one for each node that has no core link."""
        core, quasi = count_stable_links(self.snapshot)
        return {"core": core, "quasi": quasi}
