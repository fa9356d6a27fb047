"""MSC: the basic communities of the stable links, merged while they are homologous.

Yang, Zhang and Yang, Acta Automatica Sinica 40(10), 2014. The paper merges all that is homologous, which chains
into one community on most graphs. Here each set, smallest first, joins only the one that it overlaps most.
"""

from dataclasses import dataclass

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.msc_core import BasicCommunities


@dataclass(frozen=True)
class Parameters:
    pass


def msc(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    """The paper's baseline, without the tracker's test against chance. The seed plays no part."""
    sets = BasicCommunities(graph)
    sets.merge_homologous()
    return Cover.of_pairs(graph.node_count, *sets.memberships())
