"""AMSC as published: MSC finds the communities of a first graph, and calibration repairs them after each difference.

It is written to be read beside the paper, in plain Python, and is far slower and less accurate than the tracker. It
knows no modularity and no homes. ``tracker.static.msc`` defines tendencies, stable links, basic communities and
homology. A community is a union of basic communities, which is where overlap comes from.

Steps
-----
1. On the first graph, every basic community joins a *pool*, which is then merged as in MSC.
2. A difference is taken in three parts: reweights by algorithm 3, adds by algorithm 4, and deletes by algorithm 5.
   ``calibration.py`` has a function for each, with a branch for each of its cases.
3. An algorithm may *release* a community: its basic communities go back into the pool. It ends by merging the pool.

As a rerun it goes on from its last round. ``detect`` has just one graph, so there each edge is a difference of its
own, in an order drawn from the seed. That takes minutes from some ten thousand edges on.

Parameters
----------
There are none.

Where we depart from the paper
------------------------------
Order within a difference
    The paper: Not given. Here: Reweights, then adds, then deletes, with a merge after each kind.
A triangle that opens
    The paper: The formula adds the end to the basic community, and the text removes it. Here: It leaves.

Examples
--------
The leaves of a star have bonded in two groups. Nobody points to the hub any more, so both groups hold it.

>>> import networkx as nx
>>> from tracker import detect
>>> graph = nx.star_graph(6)
>>> graph.add_edges_from([(1, 2), (1, 3), (2, 3), (4, 5), (4, 6), (5, 6)], weight=5)
>>> sorted(map(sorted, detect(graph, "amsc-paper")))
[[0, 1, 2, 3], [0, 4, 5, 6]]

References
----------
Yang, Zhang and Yang, "Identifying Online Communities by Calibrating Structure Stability", Acta Automatica Sinica
40(10), 2014.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.static.amsc_paper.calibration import Amsc, Edge


@dataclass(frozen=True)
class Parameters:
    """AMSC has none."""


def amsc_paper(graph: Snapshot, parameters: Parameters, seed: int) -> Cover:
    amsc, edges = Amsc(), list(_edges(graph))
    for place in np.random.default_rng(seed).permutation(len(edges)).tolist():
        amsc.calibrate([edges[place]])
    return _cover(amsc, graph)


def go_on(graph: Snapshot, earlier: Amsc | None) -> tuple[Cover, Amsc]:
    """``earlier`` has the graph of the last round, and is changed."""
    if earlier is None:
        amsc = Amsc(_edges(graph))
    else:
        amsc, former = earlier, {frozenset(ends): weight for *ends, weight in earlier.edges()}
        difference = [edge for edge in _edges(graph) if former.pop(frozenset(edge[:2]), None) != edge[2]]
        gone = [(one, other, 0.0) for one, other, _ in amsc.edges() if frozenset((one, other)) in former]
        amsc.calibrate(difference + gone)
    return _cover(amsc, graph), amsc


def _edges(graph: Snapshot) -> Iterator[Edge]:
    names, once = list(graph.names), graph.sources < graph.neighbours
    columns = (column[once].tolist() for column in (graph.sources, graph.neighbours, graph.weights))
    return ((names[one], names[other], weight) for one, other, weight in zip(*columns, strict=True))


def _cover(amsc: Amsc, graph: Snapshot) -> Cover:
    place: dict[Hashable, int] = {name: node for node, name in enumerate(graph.names)}
    found = sorted({tuple(sorted(map(place.__getitem__, members))) for members in amsc.members()})
    return Cover.of(graph.node_count, [*found, *([node] for node in np.flatnonzero(graph.degrees == 0).tolist())])
