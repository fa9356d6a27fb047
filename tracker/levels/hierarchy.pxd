cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Worklist
from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes
from tracker.amsc.whole_graph cimport GivenGroups

from .circles cimport Circles
from .regions cimport Regions


cdef struct Seen:  # of a node
    int home  # at the end of the last event, or -1
    int changes  # of its links since it last settled, in parts of a link


@cython.final
cdef class Hierarchy:
    cdef Graph graph
    cdef Homes homes
    cdef Circles circles
    cdef Regions regions
    cdef vector[Seen] seen
    cdef vector[double] wear  # for each community, the links that have changed since it was last regrouped
    cdef Worklist worn
    cdef int64_t unstocked_changes
    cdef vector[int] moved, members
    cdef vector[char] has_given_circles  # for each community, only while they are being adopted

    cdef int reserve(self) except -1 nogil
    cdef int edge_changed(self, int first, int second, double old, double new) except -1 nogil
    cdef inline int link_changed(self, int node, int other, double share, bint is_gone) except -1 nogil
    cdef inline int add_wear(self, int community, double links) except -1 nogil
    cdef int node_leaving(self, int node) except -1 nogil
    cdef int close_event(self) except -1 nogil
    cdef int follow_homes(self) except -1 nogil
    cdef int count_moved(self) except -1 nogil
    cdef int build(self, GivenGroups given) except -1 nogil
    cdef int regroup_worn(self) except -1 nogil
    cdef int regroup(self, int community) except -1 nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
