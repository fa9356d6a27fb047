import numpy as np
from numpy.typing import NDArray

from tracker.graph.snapshot import Snapshot

REACH: int
HUB_DEGREE: int

def extra_memberships(
    graph: Snapshot,
    degrees: NDArray[np.int64],
    strengths: NDArray[np.float64],
    home: NDArray[np.int32],
    volumes: NDArray[np.float64],
    total: float,
    overlap: float,
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
def count_stable_links(graph: Snapshot) -> tuple[int, int]: ...
