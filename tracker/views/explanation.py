"""Why one node belongs where it does, worked out from its surroundings alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.amsc.overlap import extra_memberships
from tracker.graph.snapshot import Snapshot

_TENDENCY_MARGIN = 1 + 1e-12


class Surroundings(NamedTuple):
    """A copy of the rows near a node, which is node 0. Each node comes with its home's id and volume.

    The rows of hubs and of far nodes are cut short, so ``degrees`` has the true ones.
    """

    rows: Snapshot
    degrees: NDArray[np.int64]
    strengths: NDArray[np.float64]
    serials: NDArray[np.int64]
    home_ids: NDArray[np.int64]
    home_volumes: NDArray[np.float64]
    total_volume: float


@dataclass(frozen=True)
class Tie:
    """The node's edges to those at home in one community. ``pull`` is by how much ``share`` beats chance."""

    community: int
    links: int
    share: float
    pull: float


@dataclass(frozen=True)
class StableLink:
    neighbour: str
    is_core: bool
    weight: float
    common_neighbours: int


@dataclass(frozen=True)
class Explanation:
    """``communities`` starts with the home. Ties and stable links come heaviest first."""

    degree: int
    strength: float
    communities: list[int]
    ties: list[Tie]
    stable_links: list[StableLink]
    circle_and_region: tuple[int, int] | None = None


def communities_of(near: Surroundings, overlap: float) -> list[int]:
    ids, firsts, home = np.unique(near.home_ids, return_index=True, return_inverse=True)
    guests, hosts = extra_memberships(
        near.rows,
        near.degrees,
        near.strengths,
        home.astype(np.int32),
        near.home_volumes[firsts],
        near.total_volume,
        overlap,
    )
    return [int(near.home_ids[0]), *sorted(ids[hosts[guests == 0]].tolist())]


def explain(near: Surroundings, overlap: float) -> Explanation:
    degree, strength = int(near.rows.degrees[0]), float(near.strengths[0])
    ids, firsts, community = np.unique(near.home_ids[1 : degree + 1], return_index=True, return_inverse=True)
    shares = np.bincount(community, near.rows.weights[:degree]) / strength
    others_volumes = near.home_volumes[1 + firsts] - strength * (ids == near.home_ids[0])
    columns = ids, np.bincount(community), shares, shares - others_volumes / near.total_volume
    order = np.argsort(-shares, kind="stable")
    ties = [Tie(*tie) for tie in zip(*(column[order].tolist() for column in columns), strict=True)]
    return Explanation(degree, strength, communities_of(near, overlap), ties, _stable_links(near, degree))


def _stable_links(near: Surroundings, degree: int) -> list[StableLink]:
    from tracker.graph.centrality_core import triangles

    rows, weights = near.rows, near.rows.weights[:degree]
    # The neighbours are nodes 1 to degree. Among them, a degree counts common neighbours with the node.
    among = (rows.sources >= 1) & (rows.sources <= degree) & (rows.neighbours >= 1) & (rows.neighbours <= degree)
    common = np.bincount(rows.sources[among] - 1, minlength=degree)
    ego = Snapshot(range(degree), np.append(0, np.cumsum(common)), rows.neighbours[among] - 1, rows.weights[among])
    thresholds = near.strengths[: degree + 1] / near.degrees[: degree + 1] * _TENDENCY_MARGIN
    tends = weights > thresholds[0]
    chosen = np.flatnonzero(tends & (weights > thresholds[1:]) & (common > 0))
    is_core = len(chosen) > 0
    if not is_core:
        scores = np.bincount(ego.sources, tends[ego.neighbours], degree) + 2 * triangles(ego)
        chosen = np.lexsort((-near.serials[1 : degree + 1], weights, common, scores))[-1:]
    return [
        StableLink(str(rows.names[1 + place]), is_core, float(weights[place]), int(common[place]))
        for place in chosen[np.argsort(-weights[chosen], kind="stable")].tolist()
    ]
