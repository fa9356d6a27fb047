"""Families of graphs with planted groups, and the orders in which a stream may bring their edges."""

from typing import NamedTuple

import igraph
import numpy as np

from tests.support.labelled import batch_of
from tests.support.peers import leiden
from tracker.live import LiveGraph
from tracker.settings import Settings

NO_GROUP = -1


class Planted(NamedTuple):
    """``ends`` has each edge once, the lower node first."""

    ends: np.ndarray
    weights: np.ndarray
    groups: np.ndarray


def _unweighted(groups, *parts):
    ends = np.unique(np.sort(np.concatenate(parts)), axis=0)
    ends = ends[ends[:, 0] < ends[:, 1]]
    return Planted(ends, np.ones(len(ends)), groups)


def _groups_of(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def _draw(random, nodes, activity, count):
    return random.choice(nodes, round(count), p=activity[nodes] / activity[nodes].sum())


def blocks(random, sizes, inner, outer, tail=None, two_sided=False):
    """A node draws `inner` links in its group and `outer` anywhere, on average.

    With `tail`, degrees follow a power law of that exponent. In a two-sided graph even nodes link to odd ones only.
    """
    groups = _groups_of(sizes)
    activity = np.minimum(1 + random.pareto(tail - 1, len(groups)), 30) if tail else np.ones(len(groups))

    def among(nodes, degree):
        sides = (nodes[::2], nodes[1::2]) if two_sided else (nodes, nodes)
        return np.stack([_draw(random, side, activity, degree * len(nodes) / 2) for side in sides], axis=1)

    inside = [among(np.flatnonzero(groups == group), inner) for group in range(len(sizes))]
    return _unweighted(groups, *inside, among(np.arange(len(groups)), outer))


def all_pairs(random, sizes, inner, outer, spread=0.3):
    """A matrix of similarities, each within `spread` of its mean."""
    groups = _groups_of(sizes)
    ends = np.argwhere(np.triu(np.ones((len(groups),) * 2), 1))
    means = np.where(groups[ends[:, 0]] == groups[ends[:, 1]], inner, outer)
    return Planted(ends, means * (1 + spread * random.uniform(-1, 1, len(ends))), groups)


def with_hubs(random, graph, hubs, reach):
    """Each hub is in no group, and is linked to that share of the other nodes."""
    spokes = np.argwhere(random.random((len(graph.groups), hubs)) < reach)
    spokes[:, 1] += len(graph.groups)
    return _unweighted(np.r_[graph.groups, [NO_GROUP] * hubs], graph.ends, spokes)


def ring_of_cliques(count, size):
    firsts = size * np.arange(count)
    cliques = np.argwhere(np.triu(np.ones((size, size)), 1)) + firsts[:, None, None]
    return _unweighted(_groups_of([size] * count), *cliques, np.c_[firsts + 1, np.roll(firsts, -1)])


def sparse_and_dense(random):
    """Two graphs on the same nodes, whose groups have nothing to do with each other."""
    sparse, dense = blocks(random, [120] * 5, 5, 0.5), blocks(random, [75] * 8, 50, 10)
    order = random.permutation(len(dense.groups))
    return sparse, _unweighted(dense.groups[order], np.argsort(order)[dense.ends])


def overgrown(random):
    sparse, dense = sparse_and_dense(random)
    return _unweighted(dense.groups, sparse.ends, dense.ends)


SHAPES = {
    "small groups": lambda random: blocks(random, [16] * 120, 9, 2.5),
    "mixed sizes": lambda random: blocks(random, [900, 400, 200] + [50] * 8 + [12] * 20, 8, 1.5),
    "large groups": lambda random: blocks(random, [400] * 8, 11, 4),
    "many sparse groups": lambda random: blocks(random, [300] * 16, 4, 0.6),
    "few sparse groups": lambda random: blocks(random, [400] * 5, 4.5, 0.6),
    "groups apart": lambda random: blocks(random, [1000] * 5, 7, 0),
    "two groups": lambda random: blocks(random, [300] * 2, 8, 2),
    "dense": lambda random: blocks(random, [60] * 5, 45, 30),
    "dense over sparse": overgrown,
    "all pairs": lambda random: all_pairs(random, [40, 25, 15], 0.8, 0.2),
    "all pairs, faint": lambda random: all_pairs(random, [20] * 6, 0.6, 0.35),
    "with hubs": lambda random: with_hubs(random, blocks(random, [30] * 30, 5, 0.5), 5, 0.4),
    "two-sided": lambda random: blocks(random, [80] * 25, 7, 1.5, two_sided=True),
    "ring of cliques": lambda random: ring_of_cliques(150, 5),
    "power-law degrees": lambda random: blocks(random, [400, 200, 200] + [100] * 6 + [40] * 15, 8, 2, tail=2.5),
}


def _noise_first(graph, random):
    is_inside = np.equal(*graph.groups[graph.ends].T)
    return np.argsort(is_inside + random.random(len(is_inside)))


ORDERS = {
    "shuffled": lambda graph, random: random.permutation(len(graph.ends)),
    "row by row": lambda graph, random: np.lexsort(graph.ends.T[::-1]),
    "node by node": lambda graph, random: np.lexsort(graph.ends.T),
    "noise first": _noise_first,
}


def events_of(graph, order, random):
    rows = ORDERS[order](graph, random)
    return batch_of(graph.ends[rows], graph.weights[rows], np.zeros(len(rows)))


def nmi(graph, nodes, homes):
    """Of a partition, over the nodes that are in a group."""
    counted = graph.groups[nodes] != NO_GROUP
    found = np.unique(np.asarray(homes)[counted], return_inverse=True)[1]
    return igraph.compare_communities(found.tolist(), graph.groups[nodes][counted].tolist(), "nmi")


def nmi_of_homes(graph, live):
    view = live.view()
    return nmi(graph, np.array(list(map(int, view.snapshot.names))), view.home_ids)


def nmi_of_leiden(graph):
    peer, nodes = igraph.Graph(len(graph.groups), graph.ends), np.unique(graph.ends)
    peer.es["weight"] = graph.weights.tolist()
    return nmi(graph, nodes, np.array(leiden(peer))[nodes])


def sweep(shape, seed, orders=ORDERS):
    """The tracker's NMI in each order, and Leiden's."""
    random, scores = np.random.default_rng(seed), {}
    graph = SHAPES[shape](random)
    for order in orders:
        live = LiveGraph(Settings())
        live.apply(events_of(graph, order, random))
        scores[order] = nmi_of_homes(graph, live)
    return scores, nmi_of_leiden(graph)
