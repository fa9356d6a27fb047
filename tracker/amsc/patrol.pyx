"""Wears out communities at which nothing happens, while the graph around them grows or shrinks.

Chance depends on the whole graph: a group that was cut up while it stood alone is one among many others. So the
communities are visited in turn, at a pace that the change in the number of edges pays for.
"""

cimport cython
from libc.stdlib cimport llabs

from tracker.constants cimport PATROL_LINKS_PER_EDGE

from .containers cimport dump, load
from .homes cimport wear_out

import numpy as np

POSITION = np.dtype([("community", "<i8"), ("edges", "<i8")])
FLAG = np.dtype("u1")


@cython.final
cdef class Patrol:
    def __cinit__(self, Homes homes):
        self.homes = homes

    cdef int note_release(self, int community) except -1 nogil:
        self.was_released.resize(self.homes.communities.size())
        self.was_released[community] = True
        return 0

    cdef int advance(self) except -1 nogil:
        cdef int64_t edges = self.homes.graph.edge_table.count, community = self.position.community
        if PATROL_LINKS_PER_EDGE * llabs(edges - self.position.edges) < self.homes.members[community].links:
            return 0
        self.was_released.resize(self.homes.communities.size())
        if not self.was_released[community]:
            wear_out(self.homes, community)
        self.was_released[community] = False
        self.position = Position((community + 1) % self.homes.communities.size(), edges)
        return 0

    def state(self):
        self.was_released.resize(self.homes.communities.size())
        return {
            "patrol": dump(&self.position, 1, POSITION),
            "released": dump(self.was_released.data(), self.was_released.size(), FLAG),
        }

    def restore(self, state):
        self.was_released.resize(self.homes.communities.size())
        load(&self.position, 1, POSITION, state["patrol"])
        load(self.was_released.data(), self.was_released.size(), FLAG, state["released"])
