"""Measures of how well two covers of the same nodes agree. Only pairs of sets that meet are formed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array

from tracker.graph.cover import Cover

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Agreement:
    """``nmi`` is McDaid's max form, ``f1`` the best-match F. ``overlap_f1`` is None if neither cover overlaps."""

    nmi: float
    nmi_lfk: float
    f1: float
    overlap_f1: float | None


def agreement(one: Cover, other: Cover) -> Agreement:
    if not len(one) or not len(other):
        same = float(len(one) == len(other))
        return Agreement(same, same, 0.0, _overlap_f(one, other))
    shared = coo_array(one.matrix @ other.matrix.T)
    scores = 2 * shared.data / (one.sizes[shared.row] + other.sizes[shared.col])
    best, best_back = np.zeros(len(one)), np.zeros(len(other))
    np.maximum.at(best, shared.row, scores)
    np.maximum.at(best_back, shared.col, scores)
    f1 = float(best.mean() + best_back.mean()) / 2
    nmi, nmi_lfk = (1.0, 1.0) if f1 == 1 else _nmi(one, other, shared)
    return Agreement(nmi, nmi_lfk, f1, _overlap_f(one, other))


def _nmi(one: Cover, other: Cover, shared: coo_array) -> tuple[float, float]:
    entropy, unexplained = _entropies(one, other, shared)
    entropy_back, unexplained_back = _entropies(other, one, shared.T)
    larger = max(entropy.sum(), entropy_back.sum())
    mutual = (entropy.sum() - unexplained.sum() + entropy_back.sum() - unexplained_back.sum()) / 2
    lfk = 1 - (_mean_ratio(unexplained, entropy) + _mean_ratio(unexplained_back, entropy_back)) / 2
    return float(mutual / larger) if larger else 0.0, lfk


def _entropies(one: Cover, other: Cover, shared: coo_array) -> tuple[Floats, Floats]:
    """H(X) for each set of one cover, and the least H(X|Y) over the sets of the other."""
    nodes = one.node_count

    def h(count: ArrayLike) -> Floats:
        share = np.maximum(np.asarray(count) / nodes, 1e-300)
        return np.where(share > 1e-300, -share * np.log2(share), 0)

    def conditional(size: ArrayLike, other_size: ArrayLike, both: ArrayLike) -> Floats:
        x, y, i = np.asarray(size), np.asarray(other_size), np.asarray(both)
        same, different = h(i) + h(nodes - x - y + i), h(x - i) + h(y - i)
        return np.where(same >= different, same + different - h(y) - h(nodes - y), np.inf)

    entropy = h(one.sizes) + h(nodes - one.sizes)
    least = entropy.copy()
    np.minimum.at(least, shared.row, conditional(one.sizes[shared.row], other.sizes[shared.col], shared.data))
    # Two sets that do not meet tell of each other only if they make up half of the nodes.
    by_row, by_column = shared.tocsr(), shared.T.tocsr()
    for row in np.flatnonzero(4 * one.sizes >= nodes):
        least[row] = min(least[row], conditional(one.sizes[row], other.sizes, by_row[[row]].toarray()[0]).min())
    for column in np.flatnonzero(4 * other.sizes >= nodes):
        least = np.minimum(least, conditional(one.sizes, other.sizes[column], by_column[[column]].toarray()[0]))
    return entropy, np.maximum(least, 0)


def _mean_ratio(unexplained: Floats, entropy: Floats) -> float:
    return float(np.divide(unexplained, entropy, out=np.ones(len(entropy)), where=entropy > 0).mean())


def _overlap_f(one: Cover, other: Cover) -> float | None:
    found, true = one.membership_counts > 1, other.membership_counts > 1
    count = int(found.sum() + true.sum())
    return 2 * int((found & true).sum()) / count if count else None
