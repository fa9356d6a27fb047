cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Tally, Worklist

from .level cimport Level


cdef struct Wear:
    double changes  # of links, since it was last regrouped
    int64_t links  # as they were last counted


cdef struct Border:
    int community
    int other
    double weight


@cython.final
cdef class Regions(Level):
    cdef vector[double] outside_shares  # of each community's weight, as last measured
    cdef vector[Wear] wear
    cdef Worklist worn
    cdef double resolution
    cdef Tally neighbours
    cdef vector[int] communities, nodes
    cdef vector[Border] borders

    cdef int node_arrived(self, int community, int former) except -1 nogil
    cdef int node_left(self, int node, int community) except -1 nogil
    cdef void edge_added(self, int node, int home, int other, int other_home) noexcept nogil
    cdef int take_stock(self) except -1 nogil
    cdef int tally_neighbours(self, int community, const vector[int]& members) except -1 nogil
    cdef int settle(self, int community, const vector[int]& members, double changes) except -1 nogil
    cdef int regroup_worn(self) except -1 nogil
    cdef int regroup(self, int region) except -1 nogil
    cdef int gather(self, int region) except -1 nogil
    cdef int merge_outward(self, bint has_split) except -1 nogil
    cdef int merge(self, int one, int other) except -1 nogil
