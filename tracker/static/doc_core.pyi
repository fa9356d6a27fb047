import numpy as np
from numpy.typing import NDArray

from tracker.graph.snapshot import Snapshot

def merge_greedily(graph: Snapshot, resolution: float) -> NDArray[np.int32]: ...
def move_and_overlap(
    graph: Snapshot, home: NDArray[np.int32], low: float, high: float
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
