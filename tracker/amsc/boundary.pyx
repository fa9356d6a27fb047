"""Finds groups among the nodes that their homes hold loosely.

A sparse group that arrives after others is handed out to them node by node, as each member's first link leads there.
No release sees it, since it lies in many communities at once. But its members are all on their homes' boundaries.
"""

cimport cython
from libcpp.algorithm cimport sort

from tracker.constants cimport BOUNDARY_ARRIVALS, BOUNDARY_DEGREES, BOUNDARY_DUE_SHARE, BOUNDARY_ROUNDS, STAYING_SHARE

from .containers cimport dump, load
from .graph cimport Link, Row, prefetch_ahead, strength
from .objective cimport NO_MAX_SIZE, Mass, Objective
from .optimiser cimport arc, empty_layer

import numpy as np

ROUNDS = np.dtype("u1")
ARRIVALS = np.dtype([("count", "<i8"), ("links", "<i8"), ("home_links", "<i8")])


@cython.final
cdef class Boundary:
    def __cinit__(self, Homes homes, Optimiser optimiser, double cohesion):
        self.graph = homes.graph
        self.homes = homes
        self.optimiser = optimiser
        self.cohesion = cohesion

    cdef int add(self, int node) except -1 nogil:
        """Call for a node that has just settled, which pays for the reading of its links here."""
        self.rounds_left.resize(self.graph.nodes.size())
        cdef double mean_degree = 2.0 * self.graph.edge_table.count / self.graph.node_table.count
        if self.rounds_left[node] < BOUNDARY_ROUNDS and self.graph.rows[node].degree <= BOUNDARY_DEGREES * mean_degree:
            if not self.rounds_left[node]:
                self.nodes.push_back(node)
            self.rounds_left[node] = BOUNDARY_ROUNDS
            self.arrivals.count += 1
            self.arrivals.links += self.graph.rows[node].degree
            self.arrivals.home_links += self.homes.members[self.homes.home[node]].links
        return 0

    cdef bint is_due(self) noexcept nogil:
        """Once the arrivals could be a good part of a community like their own."""
        cdef Arrivals new = self.arrivals
        if new.count < BOUNDARY_ARRIVALS:
            return False
        return <double>new.links * new.count >= BOUNDARY_DUE_SHARE * new.home_links

    cdef int regroup(self) except -1 nogil:
        cdef int node, unit, index, count = 0, kept = 0
        cdef const Link* link
        cdef Row row
        self.rounds_left.resize(self.graph.nodes.size())
        self.unit_of.resize(self.graph.nodes.size())
        sort(self.nodes.begin(), self.nodes.end())
        for node in self.nodes:
            self.unit_of[node], self.nodes[count] = count, node
            self.rounds_left[node] *= self.graph.rows[node].degree > 0  # it may have left the graph
            count += self.rounds_left[node] > 0
        empty_layer(self.optimiser.base)
        for unit in range(count):
            node = self.nodes[unit]
            prefetch_ahead(self.graph, &self.nodes[unit], count - unit)
            row = self.graph.rows[node]
            for index in range(row.degree):
                link = &row.links[index]
                if self.rounds_left[link.node]:
                    self.optimiser.base.arcs.push_back(arc(self.unit_of[link.node], link.weight))
            self.optimiser.base.starts.push_back(self.optimiser.base.arcs.size())
            self.optimiser.base.masses.push_back(Mass(strength(self.graph, node), 0, row.degree, 1))
        self.optimiser.begin(Objective(1 / self.homes.chance_volume, self.cohesion, STAYING_SHARE, 0, NO_MAX_SIZE))
        self.optimiser.separate()
        self.optimiser.improve(True)
        self.grouped.resize(count)
        for unit in range(count):
            node = self.nodes[unit]
            self.grouped[unit] = pair[int, int](self.optimiser.base.labels[unit], node)
            self.rounds_left[node] -= 1
            self.nodes[kept] = node
            kept += self.rounds_left[node] > 0
        self.nodes.resize(kept)
        sort(self.grouped.begin(), self.grouped.end())
        self.arrivals = Arrivals(0, 0, 0)
        self.optimiser.release_memory()
        return 0

    def state(self):
        self.rounds_left.resize(self.graph.nodes.size())
        return {
            "boundary_rounds": dump(self.rounds_left.data(), self.rounds_left.size(), ROUNDS),
            "boundary_arrivals": dump(&self.arrivals, 1, ARRIVALS),
        }

    def restore(self, state):
        cdef int node
        self.rounds_left.resize(self.graph.nodes.size())
        load(self.rounds_left.data(), self.rounds_left.size(), ROUNDS, state["boundary_rounds"])
        load(&self.arrivals, 1, ARRIVALS, state["boundary_arrivals"])
        for node in range(<int>self.rounds_left.size()):
            if self.rounds_left[node]:
                self.nodes.push_back(node)
