"""LiFOCD: every node's neighbourhood is a community, which shrinks and grows by local scores.

Li, Ji, Huang and Lan, Acta Electronica Sinica, 2019. The method is in essence FOCS: Bandyopadhyay, Chowdhary
and Sengupta, IEEE TKDE 27(11), 2015.
"""

from dataclasses import dataclass

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.lifocd_core import Neighbourhoods
from tracker.static.parameters import number, parameter, whole


@dataclass(frozen=True)
class Parameters:
    """A member needs more than ``k`` neighbours inside. Communities that share more than ``dup`` are duplicates."""

    k: int = parameter(2, whole(1))
    dup: float = parameter(0.6, number(0.5, 1))


def lifocd(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """Small dense groups. It ignores weights and the seed, and leaves the sparse parts in no community."""
    communities = Neighbourhoods(graph, parameters.k)
    communities.seed()
    while True:
        communities.drop_duplicates(parameters.dup)
        if not communities.shed_weak_fringe() and not communities.admit_strong_neighbours():
            return Cover.of_pairs(graph.node_count, *communities.memberships())
