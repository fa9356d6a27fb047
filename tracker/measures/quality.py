"""Measures of one cover on its graph."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.measures.quality_core import evidences, inner_weights

# Each bucket's smallest size, and its name.
SIZE_BUCKETS = {1: "1-2", 3: "3-4", 5: "5-9", 10: "10-49", 50: "50-99", 100: "100-999", 1000: "1000+"}
FLOODED_SHARE = 0.5
_QOV_STEEPNESS = 30


@dataclass(frozen=True)
class Quality:
    """``modularity`` is EQ, ``conductance`` the mean over communities, ``coverage`` the share of nodes in one."""

    communities: int
    overlapping_nodes: int
    largest_community_ratio: float
    communities_by_size: dict[str, int]
    modularity: float
    conductance: float
    coverage: float
    evident_share: float

    @property
    def flooded(self) -> bool:
        """One community holds most of the graph, which tells a user nothing."""
        return self.largest_community_ratio > FLOODED_SHARE


def quality(graph: Snapshot, cover: Cover) -> Quality:
    share = 1 / np.maximum(cover.membership_counts, 1)
    inside, shared_inside, _ = inner_weights(graph, cover, share)
    total = float(graph.strengths.sum()) or np.inf
    volumes = cover.summed(graph.strengths)
    buckets = np.searchsorted(list(SIZE_BUCKETS), cover.sizes, "right") - 1
    nodes = max(graph.node_count, 1)
    return Quality(
        communities=len(cover),
        overlapping_nodes=int(np.count_nonzero(cover.membership_counts > 1)),
        largest_community_ratio=int(cover.sizes.max(initial=0)) / nodes,
        communities_by_size=dict(
            zip(SIZE_BUCKETS.values(), np.bincount(buckets, minlength=len(SIZE_BUCKETS)).tolist(), strict=True)
        ),
        modularity=float(np.sum(shared_inside / total - (cover.summed(share * graph.strengths) / total) ** 2)),
        conductance=float(conductances(inside, volumes, total).mean()) if len(cover) else 0.0,
        coverage=int(np.count_nonzero(cover.membership_counts)) / nodes,
        evident_share=evident_share(graph, cover),
    )


def evident_share(graph: Snapshot, cover: Cover) -> float:
    """Of the nodes, those in a community that is beyond chance. Where there are homes, only they count."""
    sets = cover if cover.home is None else Cover.of_partition(cover.home)
    evident = sets.members[(evidences(graph, sets) > 1)[sets.rows]]
    return int(np.count_nonzero(np.bincount(evident))) / max(graph.node_count, 1)


def conductances(inside: NDArray[np.float64], volumes: NDArray[np.float64], total: float) -> NDArray[np.float64]:
    """The weight that leaves each set, over the volume of the smaller side. ``inside`` counts each edge twice."""
    smaller = np.minimum(volumes, total - volumes)
    leaving = volumes - inside
    has_cut = (leaving > 1e-12 * volumes) & (smaller > 0)
    return np.minimum(np.divide(leaving, smaller, out=np.zeros(len(volumes)), where=has_cut), 1)


def qov(graph: Snapshot, cover: Cover) -> float:
    """Nicosia's overlapping modularity. It favours a few large communities, so never rank by it alone."""
    total = float(graph.strengths.sum())
    if not total:
        return 0.0
    belonging = 1 / (1 + np.exp(_QOV_STEEPNESS * (1 - 2 / np.maximum(cover.membership_counts, 1))))
    _, inside, _ = inner_weights(graph, cover, belonging)
    expected = cover.summed(belonging) / graph.node_count * cover.summed(belonging * graph.strengths) / total
    return float(np.sum(inside / total - expected**2))
