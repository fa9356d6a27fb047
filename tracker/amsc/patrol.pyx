"""Wears out communities at which nothing happens, while the graph around them grows or shrinks.

Chance depends on the whole graph: a group that was cut up while it stood alone is one among many others. So the
communities are visited in turn, at a pace that the change in the number of edges pays for. One is let off for
some rounds after a release: for fewer if it is much of the graph, as chance then weighs more.
"""

cimport cython
from libc.stdlib cimport llabs

from tracker.constants cimport PATROL_LINKS_PER_EDGE, PATROL_ROUNDS, RELEASE_SHARE

from .containers cimport dump, load
from .homes cimport volume, wear_out

import numpy as np

POSITION = np.dtype([("community", "<i8"), ("edges", "<i8")])
ROUNDS = np.dtype("u1")


cdef inline double paid_links(Patrol patrol) noexcept nogil:
    return PATROL_LINKS_PER_EDGE * llabs(<int64_t>patrol.homes.graph.edge_table.count - patrol.position.edges)


@cython.final
cdef class Patrol:
    def __cinit__(self, Homes homes):
        self.homes = homes

    cdef int note_release(self, int community) except -1 nogil:
        self.rounds_off.resize(self.homes.communities.size())
        cdef double share = max(volume(self.homes, community) / self.homes.graph.volume.value, 1e-9)
        self.rounds_off[community] = <int>min(max(RELEASE_SHARE / share, 1.0), <double>PATROL_ROUNDS)
        return 0

    cdef int begin(self) except -1 nogil:
        """All communities have just been found."""
        self.rounds_off.assign(self.homes.communities.size(), PATROL_ROUNDS)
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
        self.rounds_off.resize(self.homes.communities.size())
        if self.rounds_off[community]:
            self.rounds_off[community] = self.rounds_off[community] - 1
        else:
            wear_out(self.homes, community)
        self.position = Position((community + 1) % self.homes.communities.size(), self.homes.graph.edge_table.count)
        return 0

    def state(self):
        self.rounds_off.resize(self.homes.communities.size())
        return {
            "patrol": dump(&self.position, 1, POSITION),
            "released": dump(self.rounds_off.data(), self.rounds_off.size(), ROUNDS),
        }

    def restore(self, state):
        self.rounds_off.resize(self.homes.communities.size())
        load(&self.position, 1, POSITION, state["patrol"])
        load(self.rounds_off.data(), self.rounds_off.size(), ROUNDS, state["released"])
