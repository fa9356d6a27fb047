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


cdef inline double paid_links(Patrol patrol) noexcept nogil:
    return PATROL_LINKS_PER_EDGE * llabs(<int64_t>patrol.homes.graph.edge_table.count - patrol.position.edges)


@cython.final
cdef class Patrol:
    def __cinit__(self, Homes homes):
        self.homes = homes

    cdef int note_release(self, int community) except -1 nogil:
        self.was_released.resize(self.homes.communities.size())
        self.was_released[community] = True
        return 0

    cdef int begin(self) except -1 nogil:
        """All communities have just been found."""
        self.was_released.assign(self.homes.communities.size(), True)
        self.position = Position(0, self.homes.graph.edge_table.count)
        return 0

    cdef int advance(self) except -1 nogil:
        return self.visit() if paid_links(self) >= self.homes.members[self.position.community].links else 0

    cdef int catch_up(self) except -1 nogil:
        """After many events, as far as they have paid for."""
        cdef double links = paid_links(self)
        cdef size_t _visit
        for _visit in range(self.homes.communities.size()):
            links -= self.homes.members[self.position.community].links
            if links < 0:
                break
            self.visit()
        return 0

    cdef int visit(self) except -1 nogil:
        cdef int64_t community = self.position.community
        self.was_released.resize(self.homes.communities.size())
        if not self.was_released[community]:
            wear_out(self.homes, community)
        self.was_released[community] = False
        self.position = Position((community + 1) % self.homes.communities.size(), self.homes.graph.edge_table.count)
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
