"""What readers get: immutable pictures of a tracker, safe to use on any thread."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.amsc.overlap import count_stable_links, extra_memberships
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.measures.quality import Quality, quality
from tracker.settings import Level, Settings

NO_LEVELS = "this tracker keeps no circles or regions: make it with levels=True"


@dataclass(frozen=True)
class Stats:
    """A tracker's running counts, which cost nothing to read. All survive a save and restore."""

    events: int  # every event given, the ignored ones too
    events_by_op: dict[str, int]  # adds up to ``events``
    ignored: dict[str, int]  # self_loop, absent, late, repeated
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
    clock: float | None  # the highest event time that counts
    last_move: int = 0
    version: int = 0  # rises whenever a group of any level has other members
    last_alert: int = 0
    alerts: dict[str, int] = field(default_factory=dict)  # by rule
    ahead: int = 0  # events dated later than the clock
    endings: int = 0  # adds whose end is still to come
    strays_dropped: int = 0  # those that there was no room to set aside
    circles: int | None = None  # None without levels
    regions: int | None = None

    @property
    def last_seq(self) -> int:
        return sum(self.changes.values())


class LevelIds(NamedTuple):
    """For each node."""

    circles: NDArray[np.int64]
    regions: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class View:
    """The graph and every node's home after one and the same event. The rest is worked out on first use."""

    settings: Settings
    stats: Stats
    snapshot: Snapshot
    home_ids: NDArray[np.int64]
    versions: NDArray[np.int64]  # of the communities, by ascending id
    levels: LevelIds | None = None

    @cached_property
    def homes(self) -> Cover:
        """The partition into home communities."""
        return Cover.of_partition(self.home_ids)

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
        cover = Cover.of_homes(self.home_ids, guests, ids[hosts])
        return cover.within(self.levels.regions) if self.levels else cover

    def ids_at(self, level: Level) -> NDArray[np.int64]:
        """Of each node's home."""
        homes = self.homes_at(level)
        return homes.ids[homes.home]

    def homes_at(self, level: Level) -> Cover:
        """Only communities have shared members to leave out."""
        return self.homes if level == "community" else self.cover_at(level)

    def cover_at(self, level: Level) -> Cover:
        """Raises ValueError for a level that is not kept."""
        return self.cover if level == "community" else self._level_covers[level]

    @cached_property
    def _level_covers(self) -> dict[Level, Cover]:
        if self.levels is None:
            raise ValueError(NO_LEVELS)
        circles, regions = map(Cover.of_partition, self.levels)
        return {"circle": circles.within(self.home_ids), "region": regions.within(np.zeros_like(self.home_ids))}

    @cached_property
    def quality(self) -> Quality:
        return quality(self.snapshot, self.cover)

    @cached_property
    def stable_link_counts(self) -> dict[str, int]:
        """Core links, and quasi-stable links: one for each node that has no core link."""
        core, quasi = count_stable_links(self.snapshot)
        return {"core": core, "quasi": quasi}
