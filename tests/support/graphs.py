"""Static graphs and their known communities: small ones written out, generated ones, and published ones."""

from functools import cache
from itertools import combinations

import networkx
import numpy as np
import pytest

from tests.support.lfr import lfr_like
from tests.support.needs import DATA, data_path
from tracker.events.model import EventBatch
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.live import LiveGraph
from tracker.names import Names
from tracker.settings import Settings
from tracker.static.registry import ALGORITHMS


def graph_of(edges, node_count=None):
    """From ``(src, dst[, weight])`` over node numbers."""
    rows = np.array([(*edge, 1)[:3] for edge in edges], float).reshape(-1, 3)
    src, dst = rows[:, :2].T.astype(np.int32)
    return Snapshot.of_edges(range(node_count or int(rows[:, :2].max()) + 1), src, dst, rows[:, 2])


def clique(nodes):
    return list(combinations(nodes, 2))


def tied(node, others):
    return [(node, other) for other in others]


@cache
def data_graph(name):
    """Nodes in order of their numeric ids."""
    packed = (DATA / f"{name}.edges.gz").exists()
    rows = np.loadtxt(data_path(f"{name}.edges{'.gz' * packed}"))
    names, ends = np.unique(rows[:, :2].astype(np.int64), return_inverse=True)
    src, dst = ends.reshape(-1, 2).T.astype(np.int32)
    return Snapshot.of_edges(names.tolist(), src, dst, rows[:, 2] if rows.shape[1] > 2 else np.ones(len(rows)))


@cache
def data_truth(name):
    index = {str(node): place for place, node in enumerate(data_graph(name).names)}
    lines = data_path(f"{name}.communities").read_text().splitlines()
    groups = ([index[node] for node in line.split() if node in index] for line in lines)
    return Cover.of(len(index), filter(None, groups))


@cache
def named_graph(name):
    """``generated/RECIPE``, ``networkx/NAME`` (``networkx/karate`` without its weights), or a path in the test data."""
    source, _, which = name.partition("/")
    if source == "generated":
        return lfr_like(which)[0]
    if name == "networkx/karate":
        return graph_of(networkx.karate_club_graph().edges)
    if source == "networkx":
        shipped = networkx.convert_node_labels_to_integers(getattr(networkx, f"{which}_graph")())
        return graph_of(shipped.edges(data="weight", default=1))
    return data_graph(name)


def named_truth(name):
    source, _, which = name.partition("/")
    if source == "generated":
        return lfr_like(which)[1]
    if name in ("networkx/karate", "networkx/karate_club"):
        clubs = networkx.get_node_attributes(networkx.karate_club_graph(), "club")
        return Cover.of(len(clubs), networkx.utils.groups(clubs).values())
    return data_truth(name)


def cases(rows):
    """Test parameters that start with a graph's name, marked ``published`` where it needs the test data."""
    return [
        pytest.param(*row, marks=() if row[0].startswith(("generated/", "networkx/")) else pytest.mark.published)
        for row in rows
    ]


def found(algorithm, graph, seed=0, **parameters):
    return ALGORITHMS[algorithm].run(graph, parameters, seed)


def in_turn(events, live=None):
    live = live or LiveGraph(Settings())
    live.apply(events)
    return live


def loaded(events, live=None):
    live = live or LiveGraph(Settings())
    live.begin_batch()
    live.apply(events)
    live.end_batch()
    return live


def streamed(graph, seed=0, track=in_turn):
    """The communities after the edges have come in an order drawn from the seed."""
    order = np.random.default_rng(seed).permutation(np.flatnonzero(graph.sources < graph.neighbours))
    columns = graph.sources[order], graph.neighbours[order], graph.weights[order], np.full(len(order), np.nan)
    view = track(
        EventBatch(np.zeros(len(order), np.uint8), *columns, Names.of(map(str, range(graph.node_count))))
    ).view()
    nodes = np.array(list(map(int, view.snapshot.names)), np.int32)
    return Cover.of_pairs(graph.node_count, nodes[view.cover.members], view.cover.rows)


def as_sets(cover):
    return sorted(members.tolist() for members in cover)
