import numpy as np
from numpy.typing import NDArray

from tracker.graph.snapshot import Snapshot

class Labels:
    def __init__(
        self,
        graph: Snapshot,
        votes: NDArray[np.float64],
        own_votes: NDArray[np.float64],
        thresholds: NDArray[np.float64],
        seed: int,
    ) -> None: ...
    def update(self, order: NDArray[np.int32], in_place: bool, draw_among_all: bool = False) -> None: ...
    def holder_counts(self) -> NDArray[np.int32]: ...
    def of(self, node: int) -> dict[int, float]: ...
    def connected_groups(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
