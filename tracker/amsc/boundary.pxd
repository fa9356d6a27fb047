cimport cython
from libc.stdint cimport int64_t
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from .graph cimport Graph
from .homes cimport Homes
from .optimiser cimport Optimiser


cdef struct Arrivals:  # since the last regrouping
    int64_t count
    int64_t links
    int64_t home_links


@cython.final
cdef class Boundary:
    cdef Graph graph
    cdef Homes homes
    cdef Optimiser optimiser
    cdef double cohesion
    cdef vector[int] nodes
    cdef vector[unsigned char] rounds_left  # for each node slot; 0 unless it is in `nodes`
    cdef vector[int] unit_of
    cdef Arrivals arrivals
    cdef vector[pair[int, int]] grouped  # (label, node), sorted: what the last regrouping found

    cdef int add(self, int node) except -1 nogil
    cdef bint is_due(self) noexcept nogil
    cdef int regroup(self) except -1 nogil
