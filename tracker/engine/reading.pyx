"""Copies out of an engine what readers ask for. Nothing here changes a later result."""

from libc.stdint cimport int64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from tracker.amsc.containers cimport dump
from .engine cimport Engine
from .timed_edges cimport edge_between
from tracker.amsc.graph cimport Edge, Graph, Link, Row, find_edge, find_node, gain_of, link_weight, name_of, strength
from tracker.amsc.homes cimport volume
from tracker.amsc.stable_links cimport is_core

import numpy as np

from tracker.graph.snapshot import Snapshot


cdef double shown_factor(Engine engine) noexcept:
    """Takes the unit and the present gain out of a link's weight."""
    return engine.graph.scale.scaled_unit() / engine.edges.gain_at(engine.edges.now)


def snapshot(Engine engine):
    """The graph and each node's home id. Nodes come in the order of their slots."""
    cdef Graph graph = engine.graph
    cdef Py_ssize_t node_count = graph.node_table.count, link_count = 2 * graph.edge_table.count
    indptr, neighbours = np.zeros(node_count + 1, np.int64), np.empty(link_count, np.int32)
    weights, home_ids = np.empty(link_count), np.empty(node_count, np.int64)
    cdef int64_t[::1] ends = indptr[1:], ids = home_ids
    cdef vector[int] slots = vector[int](node_count)
    cdef int[::1] targets = neighbours
    cdef int[::1] index_of = np.empty(graph.rows.size(), np.int32)
    cdef double[::1] link_weights = weights
    cdef int slot, node = 0, position
    cdef int64_t at = 0
    cdef double factor = shown_factor(engine)
    cdef Row row
    with nogil:
        for slot in range(<int>graph.rows.size()):
            if graph.rows[slot].degree:
                slots[node] = slot
                index_of[slot] = node
                node += 1
        for node in range(node_count):
            row = graph.rows[slots[node]]
            for position in range(row.degree):
                targets[at + position] = index_of[row.links[position].node]
                link_weights[at + position] = factor * row.links[position].weight
            at += row.degree
            ends[node] = at
            ids[node] = engine.editor.homes.communities[engine.editor.homes.home[slots[node]]].id
    return Snapshot(graph.names_of(slots), indptr, neighbours, weights), home_ids


def surroundings(Engine engine, bytes name, int reach, int hub_degree):
    """The rows of the nodes fewer than `reach` links from the named one, which is node 0; None if it is absent.

    The nodes just beyond come with empty rows. So do hubs, except for a neighbour's links to other neighbours.
    Only the neighbours come with names. Returns the fields of `Surroundings`.
    """
    cdef Graph graph = engine.graph
    cdef int centre = find_node(graph, name_of(graph, name, len(name), 0)), node, position, edge
    if centre < 0:
        return None
    cdef vector[int] nodes, neighbours
    cdef vector[int64_t] indptr
    cdef vector[double] weights
    cdef unordered_map[int, int] index_of
    cdef size_t done = 0, ring_end
    cdef int degree = graph.rows[centre].degree
    cdef Link* link
    cdef double factor = shown_factor(engine)
    nodes.push_back(centre)
    index_of[centre] = 0
    indptr.push_back(0)
    for _ in range(reach):
        ring_end = nodes.size()
        while done < ring_end:
            node = nodes[done]
            if node == centre or graph.rows[node].degree <= hub_degree:
                for position in range(graph.rows[node].degree):
                    link = &graph.rows[node].links[position]
                    if not index_of.count(link.node):
                        index_of[link.node] = nodes.size()
                        nodes.push_back(link.node)
                    neighbours.push_back(index_of[link.node])
                    weights.push_back(factor * link.weight)
            elif <int>done <= degree < graph.rows[node].degree:
                for position in range(1, degree + 1):
                    edge = find_edge(graph, node, nodes[position])
                    if edge >= 0:
                        neighbours.push_back(position)
                        weights.push_back(factor * link_weight(graph, edge))
            elif <int>done <= degree:
                for position in range(graph.rows[node].degree):
                    link = &graph.rows[node].links[position]
                    if index_of.count(link.node) and index_of[link.node] <= degree:
                        neighbours.push_back(index_of[link.node])
                        weights.push_back(factor * link.weight)
            indptr.push_back(neighbours.size())
            done += 1
    indptr.resize(nodes.size() + 1, neighbours.size())
    cdef Py_ssize_t count = nodes.size(), index
    cdef double[::1] strengths = np.empty(count), volumes = np.empty(count)
    cdef int64_t[::1] serials = np.empty(count, np.int64), ids = np.empty(count, np.int64)
    cdef int64_t[::1] degrees = np.empty(count, np.int64)
    for index in range(count):
        node = nodes[index]
        degrees[index] = graph.rows[node].degree
        strengths[index], serials[index] = factor * strength(graph, node), graph.nodes[node].serial
        ids[index] = engine.editor.homes.communities[engine.editor.homes.home[node]].id
        volumes[index] = factor * volume(engine.editor.homes, engine.editor.homes.home[node])
    nodes.resize(degree + 1)
    rows = Snapshot(
        graph.names_of(nodes),
        dump(indptr.data(), indptr.size(), np.int64),
        dump(neighbours.data(), neighbours.size(), np.int32),
        dump(weights.data(), weights.size(), np.float64),
    )
    return rows, *map(np.asarray, (degrees, strengths, serials, ids, volumes)), factor * graph.volume.value


def neighbours(Engine engine, bytes name, offset, limit):
    """Their number, and of one page the names, the weights before the weight scale, and the home ids; or None.

    The heaviest come first, and among equals those that have been in the graph longest.
    """
    cdef Graph graph = engine.graph
    cdef int node = find_node(graph, name_of(graph, name, len(name), 0)), position, edge
    if node < 0:
        return None
    cdef Row row = graph.rows[node]
    cdef double gain = engine.edges.gain_at(engine.edges.now)
    cdef double[::1] weights = np.empty(row.degree)
    cdef int64_t[::1] serials = np.empty(row.degree, np.int64)
    for position in range(row.degree):
        edge = row.links[position].edge
        weights[position] = graph.edges[edge].weight * (gain_of(graph, edge) / gain)
        serials[position] = graph.nodes[row.links[position].node].serial
    page = np.lexsort((serials, np.negative(weights)))[offset:][:limit].tolist()
    cdef vector[int] nodes = [row.links[position].node for position in page]
    homes = [engine.editor.homes.communities[engine.editor.homes.home[node]].id for node in nodes]
    return row.degree, graph.names_of(nodes), [weights[position] for position in page], homes


def weights(Engine engine, pairs):
    """Of each pair of names, before the weight scale; None where there is no such edge."""
    cdef Graph graph = engine.graph
    cdef double gain = engine.edges.gain_at(engine.edges.now)
    cdef bytes src, dst
    cdef int edge
    found = []
    for src, dst in pairs:
        edge = edge_between(graph, name_of(graph, src, len(src), 0), name_of(graph, dst, len(dst), 0))
        found.append(None if edge < 0 else graph.edges[edge].weight * (gain_of(graph, edge) / gain))
    return found


def edges(Engine engine):
    """Each edge once, with its present weight before the weight scale."""
    cdef Graph graph = engine.graph
    cdef const Edge* edge
    cdef double gain = engine.edges.gain_at(engine.edges.now), weight
    cdef size_t slot
    found = []
    for slot in range(graph.edges.size()):
        edge = &graph.edges[slot]
        if edge.first >= 0:
            weight = edge.weight * (gain_of(graph, slot) / gain)
            found.append((graph.names[edge.first].decode("utf-8"), graph.names[edge.second].decode("utf-8"), weight))
    return found


def stable_links_of_copy(Engine copy):
    """Each stable link as (node, neighbour, is core, common neighbours), from each end that holds it.

    This catches up on all that was put off, so the engine must be a copy that is thrown away.
    """
    cdef Graph graph = copy.graph
    cdef int node, position
    cdef Link* link
    with nogil:
        copy.editor.stable.refresh_all()
    names = [name.decode("utf-8") for name in graph.names]
    found = []
    for node in range(<int>graph.rows.size()):
        for position in range(graph.rows[node].degree):
            link = &graph.rows[node].links[position]
            core = is_core(copy.editor.stable, node, link)
            if core or link.node == copy.editor.stable.nodes[node].quasi_stable:
                copy.editor.stable.find_common(node, link.node)
                common = [names[each.node] for each in copy.editor.stable.common]
                found.append((names[node], names[link.node], core, common))
    return found
