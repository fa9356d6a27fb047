"""Under a size limit, groups the nodes that found no room with those that hang from the same neighbour."""

cimport cython

from tracker.amsc.containers cimport dump, load
from tracker.amsc.graph cimport Row
from tracker.constants cimport FREE_LINKS, LEAF_DEGREE

from .partition cimport Group, hub_of

import numpy as np

SLOT = np.dtype("<i4")


@cython.final
cdef class Leftovers:
    def __cinit__(self, Forest forest, int max_size):
        self.graph = forest.graph
        self.homes = forest.homes
        self.partition = forest.partition
        self.forest = forest
        self.max_size = max_size

    cdef bint is_placed(self, int node) noexcept nogil:
        """A leaf that has company looks no further, or leaves would take turns in their hub's circle."""
        cdef int hub = hub_of(self.partition, node), size = self.partition.groups[self.partition.group_of[node]].size
        if hub < 0 or not 1 < size <= self.max_size <= self.homes.members[self.homes.home[node]].size:
            return False
        return self.only_neighbour(node) == hub

    cdef int only_neighbour(self, int node) noexcept nogil:
        """In its community; or -1."""
        cdef Row row = self.graph.rows[node]
        cdef int index, count = 0, neighbour = -1
        for index in range(row.degree if row.degree <= LEAF_DEGREE else 0):
            if self.homes.home[row.links[index].node] == self.homes.home[node]:
                count, neighbour = count + 1, row.links[index].node
        return neighbour if count == 1 else -1

    cdef int place(self, int node) except -1 nogil:
        """A lone node joins a neighbour's leftovers, or takes the last place beside one, or waits at the strongest."""
        cdef Row row = self.graph.rows[node]
        cdef int index, other, circle, hub = -1, last_place = -1, own = self.partition.group_of[node]
        cdef double strongest = 0
        self.newest_at.resize(self.graph.nodes.size(), -1)
        for index in range(row.degree):
            other = row.links[index].node
            if self.homes.home[other] != self.homes.home[node]:
                continue
            circle = self.newest_at[other]
            if circle >= 0 and circle != own and self.has_room(circle, other, node):
                return self.forest.transfer(node, circle)
            if self.has_room(self.partition.group_of[other], -1, node):
                last_place = self.partition.group_of[other]
            if row.links[index].weight * self.graph.rows[other].degree > strongest:
                hub, strongest = other, row.links[index].weight * self.graph.rows[other].degree
        if last_place >= 0:
            return self.forest.transfer(node, last_place)
        if hub < 0:
            return 0
        self.forest.set_hub(node, hub)
        self.newest_at[hub] = own
        return self.take_leaf(hub, own)

    cdef bint has_room(self, int circle, int hub, int node) noexcept nogil:
        cdef Group group = self.partition.groups[circle]
        return group.hub == hub and group.size < self.max_size and self.homes.home[group.first] == self.homes.home[node]

    cdef int take_leaf(self, int hub, int circle) except -1 nogil:
        """For company, out of the hub's own circle. A large hub will have more leftovers anyway."""
        cdef Row row = self.graph.rows[hub]
        cdef int index, other
        for index in range(row.degree if row.degree <= FREE_LINKS and self.max_size > 2 else 0):
            other = row.links[index].node
            if self.partition.group_of[other] == self.partition.group_of[hub] and self.only_neighbour(other) == hub:
                if self.partition.groups[self.partition.group_of[hub]].size > 2:
                    return self.forest.transfer(other, circle)
        return 0

    def state(self):
        cdef vector[int] hubs = [group.hub for group in self.partition.groups]
        if self.newest_at.size():
            self.newest_at.resize(self.graph.nodes.size(), -1)
        return {
            "circle_hubs": dump(hubs.data(), hubs.size(), SLOT),
            "newest_leftovers": dump(self.newest_at.data(), self.newest_at.size(), SLOT),
        }

    def restore(self, state):
        cdef vector[int] hubs = vector[int](self.partition.groups.size())
        cdef size_t circle
        load(hubs.data(), hubs.size(), SLOT, state["circle_hubs"])
        for circle in range(hubs.size()):
            self.partition.groups[circle].hub = hubs[circle]
        self.newest_at.resize(len(state["newest_leftovers"]))
        load(self.newest_at.data(), self.newest_at.size(), SLOT, state["newest_leftovers"])
