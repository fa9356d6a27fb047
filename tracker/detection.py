"""One algorithm on one graph, from Python."""

from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.events.model import MAX_WEIGHT, MIN_WEIGHT
from tracker.frames.display import Communities
from tracker.graph.cover import Community
from tracker.graph.snapshot import Snapshot
from tracker.names import natural_key
from tracker.quoting import quoted


def detect(
    graph: Any, algorithm: str = "amsc", *, seed: int = 0, weight: str | None = "weight", **parameters: object
) -> list[Community[Any]]:
    """The communities of a graph, largest first, by the graph's own node names.

    >>> import networkx
    >>> [sorted(community) for community in detect(networkx.barbell_graph(4, 0), "doc")]
    [[0, 1, 2, 3], [4, 5, 6, 7]]

    ``graph`` is a tracker's snapshot, a networkx graph, or a square scipy.sparse matrix, whose nodes are its
    row numbers. ``algorithm`` is amsc, lifocd, doc, ocra-cf, copra-pc, leiden, msc or amsc-paper, and takes its
    ``parameters`` by name. ``weight`` names a networkx graph's edge attribute; None ignores the weights of any graph.
    amsc also takes ``level`` and ``max_size``, for circles and regions.

    Directed and parallel edges add up, a symmetric matrix holds each edge once, and self-loops are left out.
    The same graph and seed give the same result.
    """
    from tracker.static.registry import algorithm_named  # brings scipy, which a tracker alone does not need

    chosen = algorithm_named(algorithm)
    if chosen.name == "amsc" and isinstance(graph, Snapshot):  # its weights have been through a weight scale
        parameters = {"weights": "linear", **parameters}
    chosen.checked(parameters)
    seed, snapshot = checked_seed(seed), as_snapshot(graph, weight)
    return Communities(chosen.run(snapshot, parameters, seed).named(snapshot.names))


def checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise ValueError(f"seed must be a whole number from 0 up, not {quoted(seed)}")
    return int(seed)


def as_snapshot(graph: Any, weight: str | None) -> Snapshot:
    snapshot = _snapshot(graph, weight)
    if weight is None:
        return Snapshot(snapshot.names, snapshot.indptr, snapshot.neighbours, np.ones(len(snapshot.weights)))
    return snapshot


def _snapshot(graph: Any, weight: str | None) -> Snapshot:
    from scipy import sparse

    if isinstance(graph, Snapshot):
        return graph.reordered(graph.natural_order())
    if sparse.issparse(graph):
        if graph.ndim != 2 or graph.shape[0] != graph.shape[1] or graph.dtype.kind == "c":
            raise ValueError(f"an adjacency matrix is square and real, and this is {graph.shape} of {graph.dtype}")
        matrix = sparse.csr_array(graph.astype(np.float64))
        arcs = sparse.coo_array(sparse.triu(matrix) if (matrix != matrix.T).nnz == 0 else matrix)
        return _of_arcs(range(graph.shape[0]), arcs.row, arcs.col, arcs.data if weight else 1.0 * (arcs.data != 0))
    if hasattr(graph, "is_multigraph"):
        return _of_networkx(graph, weight)
    raise TypeError(
        f"a graph is a tracker's snapshot(), a networkx graph or a scipy.sparse matrix, not {type(graph).__name__}"
    )


def _of_networkx(graph: Any, weight: str | None) -> Snapshot:
    names = list(graph)
    if all(isinstance(name, str) for name in names):
        names.sort(key=natural_key)
    elif all(isinstance(name, Integral) for name in names):
        names.sort()
    index = {name: place for place, name in enumerate(names)}
    arcs = np.ones((graph.number_of_edges(), 3))
    for row, (src, dst, attributes) in enumerate(graph.edges(data=True)):
        try:
            arcs[row] = index[src], index[dst], float(attributes.get(weight, 1))
        except (TypeError, ValueError, OverflowError):
            raise _bad_weight(src, dst, attributes[weight]) from None
    return _of_arcs(names, arcs[:, 0].astype(np.int32), arcs[:, 1].astype(np.int32), arcs[:, 2])


def _of_arcs(
    names: Sequence[Hashable], src: NDArray[np.int32], dst: NDArray[np.int32], weights: NDArray[np.float64]
) -> Snapshot:
    kept = (src != dst) & (weights != 0)
    for arc in np.flatnonzero(kept & ~((weights >= MIN_WEIGHT) & (weights <= MAX_WEIGHT)))[:1]:
        raise _bad_weight(names[src[arc]], names[dst[arc]], weights[arc].item())
    return Snapshot.of_edges(names, src[kept], dst[kept], weights[kept])


def _bad_weight(src: object, dst: object, weight: object) -> ValueError:
    return ValueError(
        f"the edge from {quoted(src)} to {quoted(dst)} has the weight {quoted(weight)}: "
        f"weights lie between {MIN_WEIGHT:g} and {MAX_WEIGHT:g}"
    )
