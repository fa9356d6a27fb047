import numpy as np
from numpy.typing import NDArray

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot

def inner_weights(
    graph: Snapshot, cover: Cover, share: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
def evidences(graph: Snapshot, cover: Cover) -> NDArray[np.float64]: ...
