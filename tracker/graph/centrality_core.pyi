import numpy as np
from numpy.typing import NDArray

from tracker.graph.snapshot import Snapshot

def triangles(graph: Snapshot) -> NDArray[np.int64]: ...
def shortest_paths(graph: Snapshot, sources: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
