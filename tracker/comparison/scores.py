"""One algorithm on a tracker's snapshot, measured against the tracker's own communities."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.measures.quality import Quality, quality

if TYPE_CHECKING:
    from tracker.measures.agreement import Agreement


@dataclass(frozen=True)
class Scores:
    quality: Quality
    agreement: "Agreement"
    seconds: float
    is_guarded: bool = False
    cover: Cover | None = field(default=None, compare=False)  # on the nodes in their natural order


def rerun(
    algorithm: str, parameters: Mapping[str, object], seed: int, snapshot: Snapshot, live: Cover, memory: Any
) -> tuple[Scores, Any]:
    """Also returns the ``memory`` for its next round."""
    from tracker.measures.agreement import agreement  # these bring scipy, which a tracker alone does not need
    from tracker.static.registry import ALGORITHMS

    order = snapshot.natural_order()
    graph = snapshot.reordered(order)
    if import_library := ALGORITHMS[algorithm].import_library:  # which is no part of its time
        import_library()
    began = time.process_time()
    cover, memory = ALGORITHMS[algorithm].rerun(graph, parameters, seed, memory)
    seconds, kept = time.process_time() - began, replace(cover)  # without what it will cache
    return Scores(
        quality(graph, cover), agreement(cover, live.reordered(order)), seconds, cover.is_guarded, kept
    ), memory
