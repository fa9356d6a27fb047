"""An immutable graph: what measures, overlap and the snapshot algorithms read."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tracker.names import Names

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Snapshot:
    """An undirected graph in compressed rows: each edge stands in the rows of both its ends.

    Rows are in no particular order inside. Weights are those that the tracker sees, after its weight scale.
    """

    names: Names | Sequence[Hashable]
    indptr: NDArray[np.int64]
    neighbours: NDArray[np.int32]
    weights: NDArray[np.float64]

    @property
    def node_count(self) -> int:
        return len(self.indptr) - 1

    @property
    def edge_count(self) -> int:
        return len(self.neighbours) // 2

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.indptr)

    @cached_property
    def strengths(self) -> NDArray[np.float64]:
        strengths = np.zeros(self.node_count)
        linked = self.degrees > 0
        strengths[linked] = np.add.reduceat(self.weights, self.indptr[:-1][linked])
        return strengths

    @cached_property
    def adjacency(self) -> "csr_array":
        """A copy as a scipy matrix, with sorted rows."""
        from scipy.sparse import csr_array  # slow to import, and a plain replay never needs it

        shape = (self.node_count, self.node_count)
        matrix = csr_array((self.weights, self.neighbours, self.indptr), shape=shape, copy=True)
        matrix.sort_indices()
        return matrix
