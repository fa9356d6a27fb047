"""The first communities of a graph that was loaded at once: found by the optimiser, or around groups that are given."""

cimport cython
from libcpp.unordered_map cimport unordered_map

from tracker.constants cimport FIRST_PASSES, STAYING_SHARE

from .containers cimport dump
from .graph cimport Link, find_node, name_of, strength
from .objective cimport NO_MAX_SIZE, Mass, Objective, luck
from .optimiser cimport arc, empty_layer

import numpy as np


@cython.final
cdef class GivenGroups:
    """`groups` has for each of the `nodes` the place of its group's id among `ids`, where 0 asks for a new one.

    Once they are adopted, `is_unknown` tells of each node, and `pieces` and `is_too_large` of each group.
    """

    def __cinit__(self, nodes, groups, ids, bint are_circles, max_size):
        self.nodes, self.groups, self.ids = nodes, np.ascontiguousarray(groups, np.int32), ids.tolist()
        self.are_circles, self.max_size = are_circles, max_size if are_circles and max_size else NO_MAX_SIZE
        if len(nodes) != len(groups) or (len(groups) and not 0 <= groups.min() <= groups.max() < len(ids)):
            raise ValueError("the given nodes and their groups do not fit each other")

    cdef int find(self, Graph graph, Optimiser optimiser, int64_t last_id) except -1:
        """Cuts each group into connected pieces that keep the limit. The largest has the id, unless that was used."""
        cdef const int64_t[::1] offsets = self.nodes.offsets
        cdef const int[::1] groups = self.groups
        cdef bytes data = self.nodes.data
        cdef vector[int] group_of = vector[int](graph.node_table.count, -1), members
        cdef size_t count = self.ids.size(), done
        cdef int node, group, index, other
        self.is_unknown, self.is_too_large = np.zeros(len(groups), bool), np.zeros(count, bool)
        for index in range(groups.shape[0]):
            node = find_node(
                graph, name_of(graph, <const char*>data + offsets[index], offsets[index + 1] - offsets[index], 0)
            )
            if node < 0:
                self.is_unknown[index] = True
            else:
                group_of[node] = groups[index]
        given_ids = dump(self.ids.data(), count, np.int64)
        self.piece_of.assign(group_of.size(), -1)
        self.ids.clear()
        for node in range(<int>group_of.size()):
            group = group_of[node]
            if group < 0 or self.piece_of[node] != -1:
                continue
            members.assign(1, node)
            self.piece_of[node], done = self.ids.size(), 0
            while done < members.size():
                for index in range(graph.rows[members[done]].degree):
                    other = graph.rows[members[done]].links[index].node
                    if group_of[other] == group and self.piece_of[other] == -1:
                        self.piece_of[other] = self.ids.size()
                        members.push_back(other)
                done += 1
            self.ids.push_back(0)
            if <int>members.size() > self.max_size:
                self.is_too_large[group] = True
                self.divide(graph, optimiser, members)
        pieces = dump(self.piece_of.data(), self.piece_of.size(), np.int32)
        owners = dump(group_of.data(), group_of.size(), np.int32)
        self._name_pieces(pieces, owners, np.where(given_ids > last_id, given_ids, 0))
        return 0

    def _name_pieces(self, piece_of, group_of, given_ids):
        placed = np.flatnonzero(piece_of >= 0)
        pieces, firsts, sizes = np.unique(piece_of[placed], return_index=True, return_counts=True)
        owners = group_of[placed[firsts]]
        by_size = np.argsort(-sizes, kind="stable")
        groups, largest = np.unique(owners[by_size], return_index=True)
        ids, first_nodes = np.zeros(len(pieces), np.int64), np.full(len(given_ids), -1)
        ids[by_size[largest]] = given_ids[groups]
        first_nodes[groups] = placed[firsts[by_size[largest]]]
        self.ids, self.first_nodes = ids.tolist(), first_nodes.tolist()
        self.piece_of = np.where(piece_of >= 0, np.searchsorted(pieces, piece_of), -1).tolist()
        self.pieces = np.bincount(owners, minlength=len(given_ids))

    cdef int divide(self, Graph graph, Optimiser optimiser, const vector[int]& members) except -1 nogil:
        """The last piece, as a graph of its own. A node that finds no room is left to settle."""
        cdef unordered_map[int, int] unit_of
        cdef vector[int] sizes
        cdef const Link* link
        cdef int unit, index, first = self.ids.size() - 1
        cdef double inside = 0, total = 0
        for unit in range(<int>members.size()):
            unit_of[members[unit]] = unit
        empty_layer(optimiser.base)
        for unit in range(<int>members.size()):
            for index in range(graph.rows[members[unit]].degree):
                link = &graph.rows[members[unit]].links[index]
                if self.piece_of[link.node] == first:
                    optimiser.base.arcs.push_back(arc(unit_of[link.node], link.weight))
                    inside += link.weight
            optimiser.base.starts.push_back(optimiser.base.arcs.size())
            optimiser.base.masses.push_back(Mass(strength(graph, members[unit]), 0, 0, 1))
            total += strength(graph, members[unit])
        optimiser.begin(Objective(inside / total / total, 0, 0, 0, self.max_size))
        optimiser.separate()
        sizes.resize(optimiser.improve(True))
        for unit in range(<int>members.size()):
            sizes[optimiser.base.labels[unit]] += 1
        for unit in range(<int>members.size()):
            index = optimiser.base.labels[unit]
            self.piece_of[members[unit]] = first + index if sizes[index] > 1 else -2
        self.ids.resize(first + sizes.size(), 0)
        return 0


cdef int group_all(
    Graph graph, Optimiser optimiser, double cohesion, GivenGroups given, vector[int]& labels
) except -1 nogil:
    """Each node's community, for a graph that is in order. Returns how many labels there are.

    Given circles move as wholes. Given communities stay as they are, and have the last labels.
    """
    cdef int node, count = graph.node_table.count, units = 0, fixed = 0, _pass, found = 0
    cdef double links = 0, squares = 0, degree
    cdef vector[int] unit_of
    empty_layer(optimiser.base)
    optimiser.base.rows = graph.rows.data()
    optimiser.base.starts.reserve(count + 1)
    optimiser.base.masses.reserve(count)
    for node in range(count):
        degree = graph.rows[node].degree
        links, squares = links + degree, squares + degree * degree
        optimiser.base.starts.push_back(<int64_t>links)
        optimiser.base.masses.push_back(Mass(strength(graph, node), 0, graph.rows[node].degree, 1))
    cdef double chance_volume = graph.volume.value * (1 + luck(count, links / 2, squares))
    # Live, parts are together or not by their history if their pull lies between the bars to stay and to join.
    # Without a history the middle decides.
    cdef double middle = (1 + STAYING_SHARE) / 2
    optimiser.begin(Objective(1 / chance_volume, middle * cohesion, STAYING_SHARE / middle, 0, NO_MAX_SIZE))
    optimiser.separate()
    if given is not None:
        for node in range(count):
            units += given.piece_of[node] < 0
            unit_of.push_back(units - 1)
        for node in range(count):
            if given.piece_of[node] >= 0:
                unit_of[node] = units + given.piece_of[node]
        fixed = 0 if given.are_circles else given.ids.size()
        optimiser.take_as_units(unit_of, units + given.ids.size(), fixed)
    for _pass in range(FIRST_PASSES):
        found = optimiser.improve(True)
    labels.resize(count)
    for node in range(count):
        labels[node] = optimiser.base.labels[node if given is None else unit_of[node]]
    optimiser.base.rows = NULL
    optimiser.free_memory()
    return found
