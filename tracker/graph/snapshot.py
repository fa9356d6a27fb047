"""An immutable graph: what measures, overlap and the snapshot algorithms read."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tracker.names import Names, natural_key


@dataclass(frozen=True, eq=False)
class Snapshot:
    """An undirected graph in compressed rows: each edge stands in the rows of both its ends.

    Rows are in no particular order inside. Weights are those that the tracker sees, after its weight scale.
    """

    names: Names | Sequence[Hashable]
    indptr: NDArray[np.int64]
    neighbours: NDArray[np.int32]
    weights: NDArray[np.float64]

    @classmethod
    def of_edges(
        cls,
        names: Sequence[Hashable],
        src: NDArray[np.int32],
        dst: NDArray[np.int32],
        weights: NDArray[np.float64],
    ) -> "Snapshot":
        """With sorted rows. Repeated edges add up, and there must be no self-loop."""
        low, high = np.minimum(src, dst), np.maximum(src, dst)
        return cls._of_arcs(names, np.append(low, high), np.append(high, low), np.append(weights, weights))

    @classmethod
    def _of_arcs(
        cls,
        names: Names | Sequence[Hashable],
        src: NDArray[np.int32],
        dst: NDArray[np.int32],
        weights: NDArray[np.float64],
    ) -> "Snapshot":
        from scipy.sparse import csr_array  # slow to import, and a plain replay never needs it

        if not len(src):
            return cls(names, np.zeros(len(names) + 1, np.int64), np.zeros(0, np.int32), np.zeros(0))
        matrix = csr_array((weights, (src, dst)), shape=(len(names), len(names)))
        matrix.sort_indices()
        return cls(names, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)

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
    def sources(self) -> NDArray[np.int32]:
        """For each entry of ``neighbours``, the node whose row it is in."""
        return np.repeat(np.arange(self.node_count, dtype=np.int32), self.degrees)

    def natural_order(self) -> NDArray[np.int64]:
        """The nodes by name, so that a result does not depend on the order in which they came."""
        if not isinstance(self.names, Names):
            return np.arange(self.node_count)
        keys = list(map(natural_key, self.names))
        return np.array(sorted(range(self.node_count), key=keys.__getitem__), np.int64)

    def reordered(self, order: NDArray[np.integer]) -> "Snapshot":
        """The same graph with sorted rows, in which node ``i`` is this one's ``order[i]``."""
        place = np.empty(self.node_count, np.int32)
        place[order] = np.arange(self.node_count)
        names = self.names.take(order) if isinstance(self.names, Names) else [self.names[i] for i in order.tolist()]
        return self._of_arcs(names, place[self.sources], place[self.neighbours], self.weights)
