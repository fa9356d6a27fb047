"""Every snapshot algorithm, under the name that users know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.quoting import quoted
from tracker.settings import Settings
from tracker.static import afresh, amsc_paper, copra_pc, doc, leiden, lifocd, msc, ocra_cf
from tracker.static.parameters import checked


@dataclass(frozen=True)
class Algorithm:
    """``find`` takes a graph with sorted rows, an instance of ``parameters``, and a seed.

    One that has ``go_on`` is rerun by that, from what it remembers of its last round.
    """

    name: str
    find: Callable[[Snapshot, Any, int], Cover]
    parameters: type
    go_on: Callable[[Snapshot, Any], tuple[Cover, Any]] | None = None
    import_library: Callable[[], object] | None = None

    def checked(self, given: Mapping[str, object]) -> Any:
        return checked(self.name, self.parameters, given)

    def beside(self, settings: Settings) -> dict[str, object]:
        """The parameters to start from, on the snapshot of a tracker with these settings. Raises MissingExtra."""
        if self.import_library:
            self.import_library()
        if self.name != "amsc":
            return {}
        # The snapshot has been through the weight scale.
        return {"cohesion": min(settings.cohesion, 1e9), "overlap": min(settings.overlap, 1e9), "weights": "linear"}

    def run(self, graph: Snapshot, given: Mapping[str, object], seed: int) -> Cover:
        """The communities, largest first, with ids from 1."""
        parameters = self.checked(given)
        return self.find(graph, parameters, seed).ranked() if graph.node_count else Cover.of(0, [])

    def rerun(self, graph: Snapshot, given: Mapping[str, object], seed: int, memory: Any) -> tuple[Cover, Any]:
        """``memory`` is None, or what the last round returned."""
        if self.go_on is None:
            return self.run(graph, given, seed), None
        cover, memory = self.go_on(graph, memory)
        return cover.ranked(), memory


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("lifocd", lifocd.lifocd, lifocd.Parameters),
        Algorithm("doc", doc.doc, doc.Parameters),
        Algorithm("ocra-cf", ocra_cf.ocra_cf, ocra_cf.Parameters),
        Algorithm("copra-pc", copra_pc.copra_pc, copra_pc.Parameters),
        Algorithm("msc", msc.msc, msc.Parameters),
        Algorithm("amsc", afresh.amsc, afresh.Parameters),
        Algorithm("amsc-paper", amsc_paper.amsc_paper, amsc_paper.Parameters, go_on=amsc_paper.go_on),
        Algorithm("leiden", leiden.leiden, leiden.Parameters, import_library=leiden.library),
    )
}


def algorithm_named(name: str) -> Algorithm:
    key = str(name).lower().replace("_", "-")
    if key not in ALGORITHMS:
        raise ValueError(f"no algorithm is named {quoted(name)}: the names are {', '.join(ALGORITHMS)}")
    return ALGORITHMS[key]
