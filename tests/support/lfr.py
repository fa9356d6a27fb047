"""Seeded graphs with planted communities, after Lancichinetti and Fortunato (Phys. Rev. E 80, 016118, 2009).

They have that benchmark's degrees, sizes, mixing, overlap and strengths. The wiring and the fitting of weights are
ours, so a score here is close to one on the authors' graphs, and must not be set beside a paper's.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot

_STRENGTH_EXPONENT = 1.5
_ROUNDS = 20

_WEIGHTED = {"degree": 20, "sizes": (10, 50), "mixing": 0.3, "weight_mixing": 0.1}
_SPARSE = {"nodes": 5000, "degree": 10, "sizes": (20, 100), "overlapping": 0.1}
_SMALL = {"nodes": 1000, "degree": 20, "overlapping": 0.1}
# The arguments of `lfr` that match the flags in tests/DATA.md.
RECIPES = {
    **{
        f"w-n{nodes}-on{percent}": {**_WEIGHTED, "nodes": nodes, "overlapping": percent / 100}
        for nodes in (1000, 5000)
        for percent in (0, 10, 30, 50)
    },
    **{
        f"b-mu{tenths}-om{memberships}": {**_SPARSE, "mixing": tenths / 10, "memberships": memberships}
        for tenths in (1, 3)
        for memberships in (2, 4, 8)
    },
    "a-1k": {"nodes": 1000, "degree": 15, "sizes": (10, 50), "mixing": 0.3, "overlapping": 0.01},
    "a-10k": {"nodes": 10_000, "degree": 15, "sizes": (10, 50), "mixing": 0.3, "overlapping": 0.01},
    "ds": {**_SMALL, "mixing": 0.1, "sizes": (10, 50)},
    "dl": {**_SMALL, "mixing": 0.1, "sizes": (20, 100)},
    "ss": {**_SMALL, "mixing": 0.3, "sizes": (10, 50)},
    "sl": {**_SMALL, "mixing": 0.3, "sizes": (20, 100)},
}


@cache
def lfr_like(name, seed=0):
    """The graph of one of the ``RECIPES``, and its true communities."""
    return lfr(**RECIPES[name], seed=seed)


def lfr(
    nodes=1000,
    *,
    degree=20,
    max_degree=50,
    sizes=(10, 50),
    mixing=0.3,
    weight_mixing=None,
    overlapping=0.0,
    memberships=2,
    seed=0,
):
    """A ``Snapshot`` and the ``Cover`` that was planted in it.

    Degrees follow a power law of exponent 2 with the mean ``degree``, and sizes one of exponent 1. The share ``mixing``
    of a node's links, and ``weight_mixing`` of its weight, go to nodes with which it shares no community. Without
    ``weight_mixing`` every weight is 1. The share ``overlapping`` of the nodes are in ``memberships`` communities.
    """
    random = np.random.default_rng(seed)
    degrees = _degrees(random, nodes, degree, max_degree)
    outer_degrees = _rounded(random, degrees * mixing)
    counts = np.ones(nodes, int)
    counts[random.choice(nodes, round(overlapping * nodes), replace=False)] = memberships
    # A seat is one node's place in one community. A node's inner links are dealt out evenly over its seats.
    holders = np.repeat(np.arange(nodes), counts)
    turn = np.arange(len(holders)) - np.searchsorted(holders, holders)
    links = ((degrees - outer_degrees)[holders] + turn) // counts[holders]
    communities = _seated(random, holders, links, _sizes(random, len(holders), *sizes))
    truth = Cover.of_pairs(nodes, holders, communities + 1)
    inner = _inner_edges(random, holders, links, communities)
    outer = _outer_edges(random, outer_degrees, truth)
    weights = np.ones(len(inner) + len(outer))
    if weight_mixing is not None:
        strengths = degrees**_STRENGTH_EXPONENT
        weights = np.r_[_fitted(inner, strengths * (1 - weight_mixing)), _fitted(outer, strengths * weight_mixing)]
    return Snapshot.of_edges(range(nodes), *np.r_[inner, outer].T.astype(np.int32), weights), truth


def _rounded(random, values):
    """Up or down by chance, which keeps the mean."""
    return (values + random.random(len(values))).astype(int)


def _degrees(random, count, mean, most):
    least = brentq(lambda least: least * most * np.log(most / least) / (most - least) - mean, 1e-3, most - 1e-3)
    return _rounded(random, 1 / random.uniform(1 / most, 1 / least, count))


def _sizes(random, seats, least, most):
    """Sizes within the bounds that add up to ``seats``."""
    drawn = (least * ((most + 1) / least) ** random.random(seats // least + 1)).astype(int)
    sizes = drawn[: np.searchsorted(np.cumsum(drawn), seats) + 1]
    spare = np.repeat(np.arange(len(sizes)), sizes - least)
    return sizes - np.bincount(random.choice(spare, sizes.sum() - seats, replace=False), minlength=len(sizes))


def _seated(random, holders, links, sizes):
    """Each seat's community: one that is large enough for its links, or else the largest that has room."""
    room, communities = sizes.copy(), np.full(len(holders), -1)
    taken = [[] for _ in range(holders[-1] + 1)]
    # Nodes with several seats choose first, while there are still different communities to choose from.
    for seat in np.lexsort((random.random(len(links)), -links, -np.bincount(holders)[holders])).tolist():
        free = room.copy()
        free[taken[holders[seat]]] = 0
        if not free.any():
            raise ValueError("there are too few communities for so many memberships")
        odds = np.cumsum(free * (sizes > links[seat]))
        chosen = odds.searchsorted(random.random() * odds[-1], "right") if odds[-1] else np.argmax(sizes * (free > 0))
        communities[seat] = chosen
        room[chosen] -= 1
        taken[holders[seat]].append(chosen)
    return communities


def _inner_edges(random, holders, links, communities):
    """The busiest member picks first, by the links that the others have left: pairing at random fails when dense."""
    edges = []
    for community in range(communities.max() + 1):
        members, left = holders[communities == community], links[communities == community]
        while left.any():
            picker = left.argmax()
            wanted, left[picker] = left[picker], 0
            picked = np.argsort(-left / random.exponential(size=len(left)), kind="stable")[:wanted]
            picked = picked[left[picked] > 0]
            left[picked] -= 1
            edges += [(members[picker], other) for other in members[picked].tolist()]
    return np.unique(np.sort(edges, axis=1), axis=0)


def _outer_edges(random, degrees, truth):
    """Loose ends are paired at random, and those of a repeated edge or one inside a community are paired again."""
    of_node, edges = truth.matrix.T.tocsr(), np.zeros((0, 2), int)
    for _ in range(_ROUNDS):
        ends = random.permutation(
            np.repeat(np.arange(len(degrees)), degrees - np.bincount(edges.ravel(), minlength=len(degrees)))
        )
        if len(ends) < 2:
            break
        pairs = np.sort(ends[: len(ends) // 2 * 2].reshape(-1, 2), axis=1)
        apart = of_node[pairs[:, 0]].multiply(of_node[pairs[:, 1]]).sum(axis=1) == 0
        keys = np.union1d(edges @ [len(degrees), 1], pairs[apart] @ [len(degrees), 1])
        edges = np.column_stack(np.divmod(keys, len(degrees)))
    return edges


def _fitted(edges, strengths):
    """Weights that add up to about each node's strength, by scaling them in turns."""
    weights = np.ones(len(edges))
    for _ in range(_ROUNDS):
        reached = np.bincount(edges.ravel(), np.repeat(weights, 2), len(strengths))
        weights *= np.sqrt((strengths[edges] / reached[edges]).prod(axis=1))
    return weights
