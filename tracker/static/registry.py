"""Every snapshot algorithm, under the name that users know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.quoting import quoted
from tracker.static import afresh, copra_pc, doc, lifocd, msc, ocra_cf
from tracker.static.parameters import checked


@dataclass(frozen=True)
class Algorithm:
    """``find`` takes a graph with sorted rows, an instance of ``parameters``, and a seed."""

    name: str
    find: Callable[[Snapshot, Any, int], Cover]
    parameters: type

    def checked(self, given: Mapping[str, object]) -> Any:
        return checked(self.name, self.parameters, given)

    def run(self, graph: Snapshot, given: Mapping[str, object], seed: int) -> Cover:
        """The communities, largest first, with ids from 1."""
        parameters = self.checked(given)
        return self.find(graph, parameters, seed).ranked() if graph.node_count else Cover.of(0, [])


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("lifocd", lifocd.lifocd, lifocd.Parameters),
        Algorithm("doc", doc.doc, doc.Parameters),
        Algorithm("ocra-cf", ocra_cf.ocra_cf, ocra_cf.Parameters),
        Algorithm("copra-pc", copra_pc.copra_pc, copra_pc.Parameters),
        Algorithm("msc", msc.msc, msc.Parameters),
        Algorithm("amsc", afresh.amsc, afresh.Parameters),
    )
}


def algorithm_named(name: str) -> Algorithm:
    key = str(name).lower().replace("_", "-")
    if key not in ALGORITHMS:
        raise ValueError(f"no algorithm is named {quoted(name)}: the names are {', '.join(ALGORITHMS)}")
    return ALGORITHMS[key]
